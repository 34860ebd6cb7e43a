"""What the server remembers of a browser tab, through reloads and restarts."""

import contextlib
import hashlib
import logging
import os
import re
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import platformdirs
from pydantic import ConfigDict, TypeAdapter, with_config
from pydantic_core import from_json, to_json

from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.choosing import Candidate
from hlr_explorer.jobs.job import Job
from hlr_explorer.prediction.product import Product

NAME = re.compile(r"[0-9a-f]{24}")
MOST_RECENT = 12
UPLOAD_LIFE_SECONDS = 7 * 24 * 3600
log = logging.getLogger("hlr_explorer")


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass(frozen=True)
class SavedWorkspace:
    """The part of a workspace that is written to disk. `scores` go by `fit_key`."""

    local: bool
    analysis: Analysis | None = None
    fits: tuple[Fit, ...] = ()
    selected: Fit | None = None
    scores: dict[str, dict[str, float]] = field(default_factory=dict)
    uploads: str = field(default_factory=lambda: secrets.token_hex(12))
    recent: tuple[Source, ...] = ()
    version: int = 2


CONTENTS = TypeAdapter(SavedWorkspace)
_FIT = TypeAdapter(Fit)


@dataclass(frozen=True)
class Run:
    """A fit that was asked for, with the settings as they stood at that moment.

    One that `chooses` finds settings of its own.
    """

    analysis: Analysis
    job: Job
    units: str
    distance_unit: str
    chooses: bool = False

    @property
    def candidates(self) -> list[Candidate]:
        """The models that it has tried so far."""
        return [report for report in self.job.reports[:] if isinstance(report, Candidate)]


def fit_key(fit: Fit) -> str:
    """A name for a fit that stays the same when it is saved and read back.

    Defaults are left out, so a field that a later release adds does not change it.
    """
    return _digest(_FIT.dump_json(fit, exclude_defaults=True))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def read_workspace(content: bytes) -> SavedWorkspace:
    """A workspace of any version. Version 1 named a fit by all its fields, defaults too."""
    saved = CONTENTS.validate_json(content)
    if saved.version > 1:
        return saved
    written = from_json(content).get("fits", ())
    old_keys = (_digest(to_json(fit, inf_nan_mode="null")) for fit in written)
    pairs = zip(old_keys, saved.fits, strict=True)
    scores = {fit_key(fit): saved.scores[key] for key, fit in pairs if key in saved.scores}
    return replace(saved, scores=scores, version=SavedWorkspace.version)


def workspaces_folder() -> Path:
    """Where workspaces are kept between runs of the server."""
    folder = os.environ.get("HLR_EXPLORER_STATE") or platformdirs.user_state_dir("hlr-explorer")
    return Path(folder) / "workspaces"


class Workspace:
    """One tab's settings, fits and running jobs. Its name stands in the tab's address.

    The last prediction that was started and the last that finished outlive only a reload. So
    does the last `filling` of a series, which is kept with that series' fingerprint.
    """

    def __init__(self, name: str, contents: SavedWorkspace) -> None:
        self.name, self.contents = name, contents
        self.runs: list[Run] = []
        self.predicting: Job | None = None
        self.product: Product | None = None
        self.filling: tuple[str, Job] | None = None
        self.page: Callable[[], Any] = lambda: None
        self._path = workspaces_folder() / f"{name}.json"
        self._lock = threading.RLock()
        _in_memory[name] = self

    @property
    def uploads(self) -> Path:
        """The folder for files dropped on this tab."""
        return self._path.with_name(f"uploads-{self.contents.uploads}")

    def in_use(self) -> bool:
        """Whether a browser is connected to the session that `page` refers to."""
        session = self.page()
        return session is not None and session.connection_count > 0

    def update(self, **changes: Any) -> None:
        """Change the contents. They are written down from the first change to the fits on."""
        with self._lock:
            self.contents = replace(self.contents, **changes)
            if "fits" in changes or self._path.exists():
                self._write()

    def remember(self, analysis: Analysis) -> None:
        """Keep the settings, and their source among the recent ones."""
        recent = {source.path: source for source in self.contents.recent}
        if analysis.source is not None:
            recent[analysis.source.path] = analysis.source
        self.update(analysis=analysis, recent=tuple(recent.values())[-MOST_RECENT:])

    def add(self, fit: Fit, select: bool = True) -> None:
        """Keep a finished fit. The runner's thread calls this too."""
        with self._lock:
            selected = fit if select else self.contents.selected
            self.update(fits=(*self.contents.fits, fit), selected=selected)

    def remove(self, fit: Fit) -> None:
        """Forget a fit; if it was selected, select the newest of the rest."""
        with self._lock:
            fits = tuple(other for other in self.contents.fits if other != fit)
            selected = self.contents.selected
            if selected == fit:
                selected = fits[-1] if fits else None
            self.update(fits=fits, selected=selected)

    def copy(self) -> "Workspace":
        """The same settings and finished fits under a new name, for a duplicated tab."""
        twin = Workspace(secrets.token_hex(12), self.contents)
        twin.product = self.product
        if twin.contents.fits:
            twin._write()
        return twin

    def _write(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with replacing(self._path) as temporary:
                temporary.write_bytes(CONTENTS.dump_json(self.contents))
        except (OSError, ValueError) as error:
            log.warning("Fits will not survive a restart: %s", error)


_in_memory: WeakValueDictionary[str, Workspace] = WeakValueDictionary()


def open_workspace(name: str, local: bool) -> Workspace:
    """The workspace that a tab names, or a new one.

    On the server's own machine, a new one starts with the fits that were last left there.
    """
    if not NAME.fullmatch(name):
        name = secrets.token_hex(12)
    elif workspace := _find(name):
        return workspace
    left = next(_left_behind(), None) if local else None
    return Workspace(
        name,
        SavedWorkspace(local, fits=left.fits, scores=left.scores)
        if left
        else SavedWorkspace(local),
    )


def sweep_uploads() -> None:
    """Delete old uploads that no workspace on disk could ever open again."""
    folder = workspaces_folder()
    with contextlib.suppress(OSError):
        for uploads in folder.glob("uploads-*"):
            name = uploads.name.removeprefix("uploads-").encode()
            old = time.time() - uploads.stat().st_mtime > UPLOAD_LIFE_SECONDS
            if old and not any(name in path.read_bytes() for path in folder.glob("*.json")):
                shutil.rmtree(uploads)


def _find(name: str) -> Workspace | None:
    if workspace := _in_memory.get(name):
        return workspace
    path = workspaces_folder() / f"{name}.json"
    try:
        return Workspace(name, read_workspace(path.read_bytes()))
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        log.warning("Cannot read %s, which is set aside: %s", path, error)
        with contextlib.suppress(OSError):
            path.replace(path.with_suffix(".unreadable"))
        return None


def _left_behind() -> Iterator[SavedWorkspace]:
    files = sorted(workspaces_folder().glob("*.json"), key=lambda path: -path.stat().st_mtime)
    for workspace in filter(None, (_find(path.stem) for path in files)):
        if workspace.contents.local and not workspace.in_use():
            yield workspace.contents
