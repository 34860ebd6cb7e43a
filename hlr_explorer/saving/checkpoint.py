"""Keep a long fit's last estimates on disk, so that it can go on after an interruption."""

import dataclasses
import hashlib
import json
from pathlib import Path

from hlr_explorer.data.atomic import replacing
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Step
from hlr_explorer.model.matern import Matern

_FORMAT = {"format": "hlr-explorer checkpoint", "version": 1}


class Checkpoint:
    """A small file beside a model that is still being fitted. It serves that fit alone."""

    def __init__(self, model: Path, analysis: Analysis, fingerprint: str) -> None:
        self.path = model.with_name(model.name + ".checkpoint")
        description = json.dumps([dataclasses.asdict(analysis), fingerprint], sort_keys=True)
        self._heading = _FORMAT | {"fit": hashlib.sha256(description.encode()).hexdigest()}

    def read(self) -> Step | None:
        """The last step, unless the file is missing, damaged, or of other data or settings."""
        try:
            content = json.loads(self.path.read_bytes())
            step = content.pop("step")
            if content != self._heading:
                return None
            return Step(**step | {"covariance": Matern(**step["covariance"])})
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None

    def write(self, step: Step) -> None:
        """Replace the file, atomically."""
        content = self._heading | {"step": dataclasses.asdict(step)}
        with replacing(self.path) as temporary:
            temporary.write_text(json.dumps(content, indent=1), encoding="utf-8")

    def remove(self) -> None:
        """Delete the file, once the model is saved."""
        self.path.unlink(missing_ok=True)
