"""The date of a map, or a warning that its readings have several."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hlr_explorer.data.layers.dates import date_in_name
from hlr_explorer.data.reading import labels, names
from hlr_explorer.data.reading.selection import Selection
from hlr_explorer.data.reading.store import Variable
from hlr_explorer.errors import InputError

_TIME = re.compile(
    r"(sampl(e|ing)|obs(ervation)?|measure(d|ment)|acq(uisition)?|survey|reading|collection|valid"
    r"|utc|local|gps)?(date|time|datetime|timestamp|day|doy|datum|fecha)(utc|local|time)?"
)
_DATE = re.compile(
    r"(19|20)\d\d([-/.]\d\d?[-/.]\d|[01]\d[0-3]\d(\b|T))|\d\d?[-/. ]\w{1,9}[-/. ]\d\d"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4}|\d{4}-\d\d-\d\d"
)
_CLOCK = re.compile(r"[T ]+\d\d?:\d\d.*")
# Attributes that date a map, each with the one that gives the end of its period.
_ATTRIBUTES = {
    "date": "",
    "time": "",
    "datetime": "",
    "acquisition_date": "",
    "time_coverage_start": "time_coverage_end",
    "time_begin": "time_end",
    "RangeBeginningDate": "RangeEndingDate",
}
# So many different times are enough to tell one date from several.
_MOST = 1000
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Dating:
    """The ISO `date` of all the readings, if they have one, or else perhaps a `warning`.

    A `notice` tells of a date that is only inferred.
    """

    date: str | None = None
    warning: str | None = None
    notice: str | None = None


def dating(selection: Selection, kept: Callable[[Variable], np.ndarray]) -> Dating:
    """When some readings were taken. `kept` gives another variable's stored values at them."""
    for clock in _clocks(selection):
        is_one = not set(clock.along(selection.variable) or ()) & set(selection.spatial)
        stored = selection.read(clock).ravel() if is_one else kept(clock)
        if found := _of_times(clock, stored):
            return found
    variable = selection.variable
    if any(names.is_time(choice.name) and len(choice.labels) > 1 for choice in selection.choices):
        return Dating()  # What dates the whole file does not date one of its times.
    periods = [(variable.text("heading"), ""), (variable.name, "")] + [
        (holder.text(start), holder.text(end) if end else "")
        for holder in (variable, selection.store.header)
        for start, end in _ATTRIBUTES.items()
    ]
    for period in (ends for ends in periods if _DATE.match(ends[0])):
        if dates := _dates(list(period), ""):
            return Dating(_short(dates[0]) if _span(dates) <= _DAY else None)
    if date := date_in_name(selection.source.path):
        return Dating(date, notice=f"Took the date, {date}, from the file's name.")
    return Dating()


def _clocks(selection: Selection) -> list[Variable]:
    """The variables that may say when, best first: a map's own time before each cell's."""
    variable = selection.variable
    found = [
        other
        for other in selection.store.variables
        if other is not variable
        and (labels.is_dated(other) or _TIME.fullmatch(names.plain(other.name)))
        and other.along(variable) is not None
    ]
    return sorted(
        found,
        key=lambda other: (
            other.group != variable.group,
            labels.is_run(other),
            bool(set(other.along(variable) or ()) & set(selection.spatial)),
            not _TIME.fullmatch(names.plain(other.name)),
        ),
    )


def _of_times(clock: Variable, stored: np.ndarray) -> Dating | None:
    texts, is_all = _some_labels(clock, stored)
    is_count = clock.kind == "number" and not labels.is_dated(clock)
    is_serial = is_count and "date" in names.plain(clock.name)
    texts = [text for text in texts if text]
    written = [t for t in texts if _DATE.match(t) or (is_serial and re.match(r"[2-6]\d{4}\b", t))]
    if dates := _dates(written, clock.name):
        if len(dates) == 1 or _span(dates) < _DAY:
            # A satellite's pass may run over midnight.
            return Dating(_short(dates[0]) if len(dates) == 1 else dates[len(dates) // 2][:10])
        days = sorted({date[:10] for date in dates})
        period = f" ({days[0]} to {days[-1]})"
    else:
        is_days = is_count and re.search("day|doy|date", names.plain(clock.name))
        numbered = [text.partition(".")[0] for text in texts if is_days]
        days, period = list(dict.fromkeys(numbered or (_CLOCK.sub("", t) for t in written))), ""
    if len(days) < 2:
        return None
    return Dating(
        warning=f"Readings of {'' if is_all else 'at least '}{len(days):,} dates{period} are "
        f"pooled into one map. For one date, use --select {clock.name}={days[0]}; "
        "to keep the dates apart, use --all-times."
    )


def _some_labels(clock: Variable, stored: np.ndarray) -> tuple[list[str], bool]:
    """The different times, or an even sample of them with both ends; and whether that is all."""
    import pandas as pd

    values = pd.unique(stored.ravel()) if clock.kind == "text" else np.unique(stored)
    some = np.linspace(0, len(values) - 1, min(len(values), _MOST)).astype(int)
    return labels.as_labels(clock, np.asarray(values)[some]), len(values) <= _MOST


def _dates(texts: list[str], name: str) -> list[str]:
    """The different dates in order; none if their day and month cannot be told apart."""
    try:
        return sorted(set(labels.as_dates([t for t in texts if t], name)) - {""})
    except InputError:
        return []


def _span(dates: list[str]) -> np.timedelta64:
    try:
        return np.datetime64(dates[-1]) - np.datetime64(dates[0])
    except ValueError:  # A model's calendar may have a 30th of February.
        return 2 * _DAY * (dates[0][:10] != dates[-1][:10])


def _short(date: str) -> str:
    return date.removesuffix("T00:00:00")
