"""Times, depths and categories as text, and finding the one that the user names."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from hlr_explorer.arrays import Booleans
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.cleaning import unpacked
from hlr_explorer.data.reading.store import Choice, Variable
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_ISO = re.compile(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?))?(?:[T _]+(\d\d?)((?::\d\d)*)(?:\.\d*)?Z?)?")
_DAY_OR_MONTH_FIRST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{2,4}\b")


def folded(text: object) -> str:
    """Text without the differences that people do not mean: case, width and outer spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split()).strip("\0.")


def is_dated(variable: Variable) -> bool:
    """Whether a variable declares itself to hold times."""
    return variable.kind == "time" or " since " in variable.units


def is_run(variable: Variable) -> bool:
    """Whether a variable holds the times at which forecasts were made, not those they are for."""
    return variable.text("standard_name") == "forecast_reference_time"


def as_labels(variable: Variable, stored: np.ndarray) -> list[str]:
    """Stored values as people would write them; times as in ISO 8601."""
    if variable.kind == "text":
        texts = (v.decode("utf-8", "replace") if isinstance(v, bytes) else v for v in stored)
        return ["" if text is None else str(text).strip(" \0") for text in texts]
    if variable.kind == "time":
        return _iso(stored)
    numbers = unpacked(variable, stored)
    if is_dated(variable):
        from xarray.coding.times import decode_cf_datetime

        # Times in units that no calendar knows are still labelled, by their numbers.
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            calendar = variable.text("calendar") or "standard"
            known = np.isfinite(numbers)
            times = iter(_iso(decode_cf_datetime(numbers[known], variable.units, calendar)))
            return [next(times) if is_known else "" for is_known in known]
    digits = 7 if stored.dtype == np.float32 else 15
    return ["" if np.isnan(number) else f"{number:.{digits}g}" for number in numbers]


def _iso(times: np.ndarray) -> list[str]:
    if times.dtype.kind != "M":
        return [time.isoformat()[:19] for time in times]
    rounded = (times + np.timedelta64(500, "ms")).astype("datetime64[s]")
    return ["" if text == "NaT" else text for text in np.datetime_as_string(rounded).tolist()]


def iso_date(text: str) -> str | None:
    """A year-first date or time in the form of the labels, as far as it was given."""
    found = _ISO.fullmatch(text.strip())
    if not found:
        return None
    year, month, day, hour, rest = found.groups()
    date = f"{year}-{month:0>2}" + (f"-{day:0>2}" if day else "")
    return date + (f"T{hour:0>2}{rest}" if hour else "")


def as_dates(labels: Sequence[str], name: str) -> list[str]:
    """Labels in any usual spelling of dates, as ISO text; empty where they are no dates."""
    import pandas as pd

    pairs = [found.groups() for found in map(_DAY_OR_MONTH_FIRST.match, labels) if found]
    day_first = any(int(first) > 12 for first, _ in pairs)
    if not day_first and all(int(b) <= 12 for _, b in pairs) and any(a != b for a, b in pairs):
        raise InputError(
            f"In {name}, dates such as {next(filter(_DAY_OR_MONTH_FIRST.match, labels))} could "
            "have the day or the month first. Give the date just as the file writes it."
        )

    def date(label: str) -> str:
        if iso := iso_date(label):
            return iso + "0000-01-01T00:00:00"[len(iso) :]
        if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", label):
            # Spreadsheets count days from here.
            time = pd.Timestamp("1899-12-30") + pd.Timedelta(days=float(label))
            return str(time.round("s").isoformat())
        with warnings.catch_warnings(action="ignore"):
            time = pd.to_datetime(label, dayfirst=day_first, errors="coerce")
        return "" if pd.isna(time) else str(time.isoformat()[:19])

    return [date(label) for label in labels]


def matching(labels: Sequence[str], wanted: str, name: str) -> Booleans:
    """Which labels the user means. A date means every time within it."""
    text = folded(wanted)
    same = np.array([folded(label) == text for label in labels], bool)
    if iso := iso_date(wanted):
        return same | np.array([date.startswith(iso) for date in as_dates(labels, name)], bool)
    if same.any():
        return same
    if names.is_time(name) and len(text) >= 4:
        return np.array([bool(re.match(rf"{re.escape(text)}\D", label)) for label in labels], bool)
    return np.isclose([number(label) for label in labels], number(wanted), rtol=1e-7, atol=0)


def number(text: str) -> float:
    """Text as a number; NaN if it is none."""
    try:
        return float(text)
    except ValueError:
        return np.nan


def as_index(wanted: str, count: int) -> int | None:
    """A whole number as an index among `count` things, from the end if it is negative."""
    is_index = re.fullmatch(r"-?[0-9]{1,18}", wanted) and -count <= int(wanted) < count
    return int(wanted) % count if is_index else None


def position(labels: Sequence[str], wanted: str, name: str) -> int:
    """The place of a slice, given as an index from 0 or else as a label."""
    if (index := as_index(wanted, len(labels))) is not None:
        return index
    if (found := matching(labels, wanted, name)).any():
        return int(found.argmax())
    raise InputError(
        f"There is no {name} {wanted!r}. Give an index from 0 to {len(labels) - 1}, "
        f"or one of: {summary(labels)}."
    )


def choose(name: str, labels: Sequence[str], source: Source, default: int = 0) -> Choice:
    """The sheet, band or file that a source selects."""
    wanted = {key.casefold(): value for key, value in source.select}.get(name)
    return Choice(
        name, tuple(labels), default if wanted is None else position(labels, wanted, name)
    )


def summary(labels: Sequence[str]) -> str:
    """Labels for a message: all, or the first few and the last."""
    return names.listed(labels if len(labels) <= 20 else [*labels[:5], "…", labels[-1]])
