"""Which of a layer's times go with the readings."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hlr_explorer.arrays import Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.labels import iso_date
from hlr_explorer.data.source import LayerFile
from hlr_explorer.errors import InputError
from hlr_explorer.wording import date_text

_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])")


def date_in_name(path: str) -> str | None:
    """The day in a file's name, if it names just one, as in sm_2020-01-10.nc or A20200110.h5."""
    days = {f"{year}-{month}-{day}" for year, _, month, day in _DAY.findall(Path(path).name)}
    return days.pop() if len(days) == 1 else None


def date_for(layer: LayerFile, field: Field) -> str | None:
    """The date written after the layer's @; or that of the readings, or in their file's name."""
    _, mark, written = (layer.part or "").rpartition("@")
    if mark and (date := iso_date(written)):
        return date
    return field.date or (field.source and date_in_name(field.source.path)) or None


def matched(labels: Sequence[str], date: str | None, name: str) -> tuple[Integers, str]:
    """The positions among ISO `labels` to average, and a phrase that says which they are.

    A day takes all its times. Otherwise it is the nearest time, if within the layer's own step.
    """
    times = np.array([label or "NaT" for label in labels], "datetime64[s]")
    known = np.unique(times[~np.isnat(times)])
    span = f"{date_text(known[0])} to {date_text(known[-1])}"
    if date is None:
        raise InputError(
            f"The layer {name} has {len(known):,} times, from {span}, but the readings have no "
            "one date. Select one with --select, or give the layer's as FILE#NAME@DATE."
        )
    try:
        day = np.datetime64(date)
    except ValueError:
        raise InputError(f"There is no such date as {date}. Write another after the @.") from None
    if "T" not in date and (within := times.astype(day.dtype) == day).any():
        count = len(np.unique(times[within]))
        phrase = f"as the mean of its {count} times of" if count > 1 else "on"
        return np.flatnonzero(within), f"{phrase} {date_text(date)}"
    nearest = known[np.abs(known - day).argmin()]
    if abs(nearest - day) >= np.median(np.diff(known)):
        raise InputError(
            f"The layer {name} has nothing near {date_text(date)}, the date of the readings: it "
            f"runs from {span}. Use another file."
        )
    return np.flatnonzero(times == nearest), f"on {date_text(nearest)}"
