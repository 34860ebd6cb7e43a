"""The model of a series as a small JSON file, which names its data but holds none."""

import dataclasses
import json
import os
from pathlib import Path

from pydantic import TypeAdapter

from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.saving.files import DataMismatch
from hlr_explorer.series.reading.opening import read_series
from hlr_explorer.series.result import SeriesFit
from hlr_explorer.series.series import Series

FORMAT, VERSION = "hlr-explorer series model", 1

FilePath = str | os.PathLike[str]


def model_text(fit: SeriesFit, indent: int | None = 1) -> str:
    """The contents of a model file."""
    body = json.loads(TypeAdapter(SeriesFit).dump_json(fit))
    return json.dumps({"format": FORMAT, "version": VERSION, **body}, indent=indent)


def save_series_fit(fit: SeriesFit, path: FilePath) -> None:
    """Write a model file. An older file stays whole until the new one is."""
    with replacing(path) as temporary:
        temporary.write_text(model_text(fit) + "\n", encoding="utf-8")


def is_series_model(path: FilePath) -> bool:
    """Whether a file says that it holds the model of a series."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return FORMAT.encode() in file.read(200)
    except OSError:
        return False


def load_series_fit(path: FilePath) -> SeriesFit:
    """Read a model file. Data that moved along with it are found."""
    file = Path(path).expanduser()
    try:
        body = json.loads(file.read_bytes())
        if body["version"] > VERSION:
            raise InputError(f"{path} was saved by a newer HLR Explorer. Upgrade HLR Explorer.")
        fit = TypeAdapter(SeriesFit).validate_python(body)
    except (ValueError, KeyError, TypeError) as error:
        if isinstance(error, InputError) and "newer" in str(error):
            raise
        fault = " ".join(str(error).split())[:160]
        raise InputError(f"{path} is damaged: {fault}. Use another copy, or fit again.") from None
    if fit.source is None or os.path.exists(fit.source.path):  # noqa: PTH110 (never raises)
        return fit
    beside = file.resolve().parent / Path(fit.source.path).name
    return pointed_at(fit, beside) if os.path.exists(beside) else fit  # noqa: PTH110


def pointed_at(fit: SeriesFit, path: FilePath) -> SeriesFit:
    """The same model, for data that are now at `path`."""
    source = dataclasses.replace(fit.source or Source(""), path=os.fspath(path))
    return dataclasses.replace(fit, source=source)


def series_of(fit: SeriesFit) -> Series:
    """Read a model's data again, and check that they are the same."""
    if fit.source is None:
        raise DataMismatch(
            "This model was fitted to data in memory, so it names no file. "
            "Point to a file that holds the same readings."
        )
    try:
        series = read_series(fit.source, fit.region)
    except InputError as error:
        raise DataMismatch(
            f"The data in {fit.source.path} have moved or changed. Point to the original. ({error})"
        ) from None
    return checked(fit, series)


def checked(fit: SeriesFit, series: Series) -> Series:
    """A series, if it is the one that was fitted."""
    if series.fingerprint != fit.fingerprint:
        raise DataMismatch(
            "The data have changed: they are not the readings that were fitted. "
            "Point to the original, or fit the new data."
        )
    return series
