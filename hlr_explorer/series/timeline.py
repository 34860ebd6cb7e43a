"""Times as numbers: days since 1970 in some calendar, or plain numbers as they were given."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Floats
from hlr_explorer.data.reading import labels
from hlr_explorer.errors import InputError
from hlr_explorer.wording import date_text, number

STANDARD = "proleptic_gregorian"
SECONDS = 86400
_USUAL = ("", "standard", "gregorian", STANDARD)
_ZONED = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*[+-]\d\d(:?\d\d)?")


class NoDatesError(InputError):
    """What was taken for times holds none, or too few to tell a day from a month."""


@dataclass(frozen=True)
class Timeline:
    """What the times of a series are called, and their `calendar`; None for plain numbers."""

    name: str = "time"
    calendar: str | None = STANDARD

    @classmethod
    def dated(cls, name: str, calendar: str = "") -> "Timeline":
        """The timeline of dates in a calendar, as CF names it."""
        return cls(name, STANDARD if calendar.lower() in _USUAL else calendar.lower())

    def labels(self, times: Floats) -> list[str]:
        """Times in ISO 8601, without the hour if all are at midnight; empty for NaN."""
        if self.calendar is None:
            return ["" if np.isnan(time) else f"{time:.15g}" for time in times]
        seconds = np.rint(np.nan_to_num(times) * SECONDS).astype(np.int64)
        if self.calendar == STANDARD:
            texts = np.datetime_as_string(seconds.astype("datetime64[s]")).tolist()
        else:
            dates = cftime.num2date(seconds, "seconds since 1970-01-01", self.calendar)
            texts = [date.isoformat() for date in dates]
        end = None if (seconds % SECONDS).any() else 10
        return ["" if np.isnan(t) else text[:end] for t, text in zip(times, texts, strict=True)]

    def spoken(self, time: float) -> str:
        """One time, for people."""
        label = self.labels(np.array([time]))[0]
        return date_text(label) if self.calendar else f"{self.name} {label}"

    def span(self, length: float) -> str:
        """A length of time, for people."""
        if self.calendar is None:
            return f"{number(length, 2)} units of {self.name}"
        count, unit = (length, "day") if length >= 1 else (24 * length, "hour")
        return f"{number(count, 2)} {unit}{'' if number(count, 2) == '1' else 's'}"

    def numbers(self, given: ArrayLike) -> Floats:
        """The numbers of dates in any usual form, or of plain times; NaN where one is missing."""
        import pandas as pd

        array = np.asarray(given)
        codes, distinct = pd.factorize(array.ravel())
        if self.calendar is None:
            found = self._plain(np.asarray(distinct))
        elif array.dtype.kind == "M":
            found = days_of(np.asarray(distinct))
            if self.calendar != STANDARD:
                found = self._dates(Timeline().labels(found))
        else:
            found = self._dates([_as_text(time) for time in distinct])
        return np.append(found, np.nan)[codes].reshape(array.shape)

    def _plain(self, given: np.ndarray) -> Floats:
        try:
            if given.dtype.kind == "M":
                raise TypeError
            return np.array([np.nan if time == "" else float(time) for time in given])
        except (TypeError, ValueError):
            raise InputError(
                f"In the data, {self.name} is a plain number, so a time cannot be {given[0]}. "
                "Give numbers here too."
            ) from None

    def _dates(self, texts: Sequence[str]) -> Floats:
        found = [self._day(date) for date in iso_dates(texts, self.name)]
        wrong = [text for text, day in zip(texts, found, strict=True) if np.isnan(day)]
        # Words such as "unknown" mark a missing date.
        if wrong := [text for text in wrong if re.search(r"\d", text)]:
            calendar = "" if self.calendar == STANDARD else f" in the {self.calendar} calendar"
            raise NoDatesError(
                f"In {self.name}, {wrong[0]!r} is no date{calendar}. Write it as 2020-05-31."
            )
        return np.array(found)

    def _day(self, date: str) -> float:
        try:
            if self.calendar == STANDARD:
                return float(days_of(np.array(date or "NaT", "datetime64[s]")))
            parts: list[Any] = [int(part) for part in re.split("[-T:]", date)]
            keywords: dict[str, Any] = {"calendar": self.calendar}
            moment = cftime.datetime(*parts, **keywords)
            return int(cftime.date2num(moment, "seconds since 1970-01-01")) / SECONDS
        except ValueError:
            return np.nan


def days_of(dates: np.ndarray) -> Floats:
    """NumPy's dates as days since 1970, to the second."""
    milliseconds = dates.astype("datetime64[ms]").astype(np.int64)
    return np.where(np.isnat(dates), np.nan, np.rint(milliseconds / 1000) / SECONDS)


def iso_dates(texts: Sequence[str], name: str) -> list[str]:
    """Dates in any usual spelling as ISO text, in UTC; empty where a text is no date."""

    def prepared(text: str) -> str:
        if re.fullmatch(r"(19|20)\d{6}", text):
            return f"{text[:4]}-{text[4:6]}-{text[6:]}"
        if _ZONED.fullmatch(text):
            return _as_text(datetime.datetime.fromisoformat(text))
        # A small number is a count of something, whatever a lenient parser would make of it.
        return "" if abs(labels.number(text)) < 1000 else text

    try:
        return labels.as_dates([prepared(text) for text in texts], name)
    except InputError:
        written = sorted(set(filter(None, texts)))
        raise (InputError if len(written) > 1 else NoDatesError)(
            f"In {name}, dates such as {written[0]} could have the day or the month first. "
            "Write them as 2020-05-31."
        ) from None


def _as_text(time: object) -> str:
    if isinstance(time, datetime.datetime) and time.tzinfo is not None:
        time = time.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(time, float):
        return f"{time:.15g}"
    return str(time.isoformat() if hasattr(time, "isoformat") else time).strip()
