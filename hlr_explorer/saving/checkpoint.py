"""Keep a long fit's last estimates on disk, so that it can go on after an interruption."""

import contextlib
import dataclasses
import hashlib
import json
import warnings
from pathlib import Path

from hlr_explorer.data.atomic import replacing
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Step

_FORMAT = {"format": "hlr-explorer checkpoint", "version": 1}


class Checkpoint:
    """A small file beside a model that is still being fitted. It serves that fit alone."""

    def __init__(self, model: Path, analysis: Analysis, fingerprint: str) -> None:
        self.path = model.with_name(model.name + ".checkpoint")
        self._kind, self._warned = analysis.kind, False
        description = json.dumps([dataclasses.asdict(analysis), fingerprint], sort_keys=True)
        self._heading = _FORMAT | {"fit": hashlib.sha256(description.encode()).hexdigest()}

    def read(self) -> Step | None:
        """The last step, unless the file is missing, damaged, or of other data or settings."""
        try:
            content = json.loads(self.path.read_bytes())
            step = content.pop("step")
            if content != self._heading:
                return None
            return Step(**step | {"covariance": self._kind.of(step["covariance"])})
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None

    def write(self, step: Step) -> None:
        """Replace the file, atomically. If that fails, warn once; the fit can do without it."""
        content = self._heading | {"step": dataclasses.asdict(step)}
        try:
            with replacing(self.path) as temporary:
                temporary.write_text(json.dumps(content, indent=1), encoding="utf-8")
        except (OSError, InputError) as error:
            if not self._warned:
                notice = f"The fit goes on without a checkpoint, so it cannot be resumed. {error}"
                warnings.warn(notice, stacklevel=2)
            self._warned = True

    def remove(self) -> None:
        """Delete the file, if it can be, once the model is saved."""
        with contextlib.suppress(OSError):
            self.path.unlink()
