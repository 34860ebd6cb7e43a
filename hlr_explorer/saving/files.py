"""Models and whole analyses as small versioned JSON files, which name their data but hold none."""

import dataclasses
import json
import os
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.earlier import UNSTEADY_SAMPLE, as_first_read
from hlr_explorer.data.field import Field
from hlr_explorer.data.layers.joining import changed_layer
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.limits import TooLargeError
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.families import FAMILIES

VERSION = 2
MODEL = "hlr-explorer model"
ANALYSIS = "hlr-explorer analysis"
MAX_BYTES = 50_000_000

FilePath = str | os.PathLike[str]


class DataMismatch(InputError):
    """The data of a saved fit have moved or changed. The remedy is to point to the file."""


@dataclass(frozen=True)
class Entry:
    """A fit, with its scores on held-out readings if it has any."""

    fit: Fit
    scores: dict[str, float] | None = None


@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
@dataclass(frozen=True)
class Project:
    """A whole analysis: the settings on screen, the fingerprint of their data, and every fit."""

    settings: Analysis
    entries: tuple[Entry, ...] = ()
    fingerprint: str | None = None


def pointed_at(analysis: Analysis, path: FilePath) -> Analysis:
    """The same settings, for data that are now at `path`."""
    source = analysis.source or Source("")
    if os.fspath(path) == UNSTEADY_SAMPLE != source.path:  # No fingerprint of it is checked.
        raise DataMismatch(f"This model was not fitted to {path}. Point to its own data.")
    source = dataclasses.replace(source, path=os.fspath(path))
    return dataclasses.replace(analysis, source=source)


def save_fit(fit: Fit, path: FilePath) -> None:
    """Write a model file. An older file stays whole until the new one is."""
    with replacing(path) as temporary:
        temporary.write_text(model_text(fit), encoding="utf-8")


def model_text(fit: Fit) -> str:
    """The contents of a model file."""
    return _text(MODEL, fit)


def project_text(project: Project) -> str:
    """The contents of an analysis file."""
    return _text(ANALYSIS, project)


def load_fit(path: FilePath) -> Fit:
    """Read a model file, or an analysis of one fit. Data that moved along with it are found."""
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    entries = parse_project(content, os.fspath(path)).entries
    if len(entries) != 1:
        raise InputError(
            f"{path} is a whole analysis with {len(entries)} fits, not one model. "
            "Open it in the Models tab, select a fit and save that as a model."
        )
    fit = entries[0].fit
    if fit.analysis.source is None:
        return fit
    folder, source = Path(path).expanduser().resolve().parent, fit.analysis.source
    source = source.with_layers_at((each.name, _found(each.path, folder)) for each in source.layer)
    analysis = dataclasses.replace(fit.analysis, source=source)
    return dataclasses.replace(fit, analysis=pointed_at(analysis, _found(source.path, folder)))


def parse_project(content: bytes, name: str) -> Project:
    """The contents of either kind of file. A model is an analysis of one fit."""
    kind, body = _unwrapped(content, name)
    if kind == MODEL:
        shared = {"settings": body.get("analysis"), "fingerprint": str(body.get("fingerprint"))}
        body = shared | {"entries": [{"fit": body}]}
    try:
        project = TypeAdapter(Project).validate_python(body)
    except ValidationError as error:
        fault = error.errors()[-1]
        kinds = {family.kind.__name__ for family in FAMILIES.values()}
        place = ".".join(str(key) for key in fault["loc"] if key not in kinds)
        place = place.removeprefix("entries.0.fit." * (kind == MODEL))
        raise _damaged(name, f"{place}: {fault['msg'].removeprefix('Value error, ')}") from None
    for entry in project.entries:
        fit = entry.fit
        sizes = {len(fit.trend), len(fit.trend_covariance), *map(len, fit.trend_covariance)}
        if sizes != {fit.recipe.trend.size} or fit.n < 1:
            raise _damaged(name, "the numbers of points and of trend terms do not add up")
    return project


def field_of(fit: Fit, path: FilePath | None = None) -> Field:
    """Read a fit's data again, from `path` if they have moved, and check that they are the same."""
    analysis = fit.analysis if path is None else pointed_at(fit.analysis, path)
    return read_unchanged(analysis, fit.fingerprint)


def read_unchanged(analysis: Analysis, fingerprint: str | None) -> Field:
    """The field of an analysis, or `DataMismatch` if it is gone or has another fingerprint."""
    source = analysis.source
    if source is None:
        raise DataMismatch(
            "This model was fitted to data in memory, so it names no file. "
            "Point to a file that holds the same readings."
        )
    if not source.path.startswith("sample:") and not _exists(Path(source.path)):
        raise DataMismatch(
            f"The data are not at {source.path}: they have moved or been deleted. "
            "Point to the file where it is now."
        )
    if fault := changed_layer(source):
        raise DataMismatch(f"{fault} Put the original back, or fit again.")
    asked = source, analysis.region, analysis.preparation.covariates
    try:
        field = read_field(*asked)
    except TooLargeError:
        raise
    except InputError as error:
        if earlier := as_first_read(*asked, fingerprint):
            return earlier
        raise DataMismatch(
            f"The data in {source.path} have changed, and cannot be read as before. "
            f"Point to the original file. ({error})"
        ) from None
    if fingerprint not in (None, field.fingerprint):
        if earlier := as_first_read(*asked, fingerprint):
            return earlier
        raise DataMismatch(
            f"The data in {source.path} have changed: they are not the readings that were fitted. "
            "Point to the original file, or fit the new data."
        )
    return field


def _text(kind: str, content: Fit | Project) -> str:
    body = json.loads(TypeAdapter(type(content)).dump_json(content))
    return json.dumps({"format": kind, "version": VERSION, **body}, indent=1) + "\n"


def _unwrapped(content: bytes, name: str) -> tuple[str, dict[str, Any]]:
    """The kind of file and the rest of its keys, if it is ours and of a version that we know."""
    foreign = InputError(
        f"{name} is not a saved model or analysis. "
        "Choose a file written by `hlr-explorer fit --out` or by the Models tab."
    )
    if len(content) > MAX_BYTES:
        raise foreign
    try:
        body = json.loads(content)
    except (ValueError, RecursionError) as error:
        if content.strip() and b"hlr-explorer" not in content[:200]:
            raise foreign from None
        raise _damaged(name, f"it is cut short or is not JSON ({error})") from None
    if not isinstance(body, dict) or body.get("format") not in (MODEL, ANALYSIS):
        raise foreign
    version = body.pop("version", None)
    if type(version) is not int or version < 1:
        raise _damaged(name, "it has no format version")
    if version > VERSION:
        raise InputError(
            f"{name} was saved by a newer HLR Explorer, in format version {version}; "
            f"this one reads up to version {VERSION}. Upgrade HLR Explorer."
        )
    return body.pop("format"), body


def _damaged(name: str, fault: str) -> InputError:
    return InputError(f"{name} is damaged: {fault.rstrip('.')}. Use another copy, or fit again.")


def _found(data: str, folder: Path) -> str:
    """Where a missing data file is now, if its path's end is found in or next to `folder`."""
    if data.startswith("sample:"):
        return data
    # Windows paths split at either slash, and the file may come from either system.
    parts = PureWindowsPath(data).parts
    places = [Path(data), *(folder.joinpath(*parts[-count:]) for count in (1, 2))]
    places.append(folder.parent.joinpath(*parts[-2:]))
    return next((str(place) for place in places if _exists(place)), data)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # Such as another person's home folder.
        return False
