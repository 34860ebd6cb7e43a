"""Find what says when each reading was taken, and read it."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.reading import labels, names
from hlr_explorer.data.reading.cleaning import unpacked
from hlr_explorer.data.reading.conditions import distinct
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.errors import InputError
from hlr_explorer.series.timeline import Timeline, days_of, iso_dates

_NAME = re.compile(
    r"(sampl(e|ing)|obs(ervation)?|measure(d|ment)|acq(uisition)?|survey|valid|utc|local)?"
    r"(date|time|datetime|timestamp|day|doy|dayofyear|datum|fecha)s?(utc|local|time|step|index)?"
    r"|t|week|month|year"
)
_HOUR_ONLY = re.compile(r"(?i)\d\d?:\d\d[\d:.]*\s*([ap]m)?")
_YEAR_FIRST = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_./]?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])"
    r"(?:[T ](\d\d):(\d\d)(?::\d\d)?)?"
)
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-_./])(\d\d?)\2((?:19|20)\d\d)(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"[-_ ,]*(?P<year>(?:19|20)\d\d)(?!\d)"
_DAY_THEN_NAME = re.compile(rf"(?i)(?<!\d)(?P<day>\d\d?)[-_. ]*{_NAMED}{_YEAR}")
_NAME_THEN_DAY = re.compile(rf"(?i)(?<![a-z]){_NAMED}[-_ ]*(?P<day>\d\d?)(?!\d){_YEAR}")
_DAY_OF_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([0-3]\d\d)(?!\d)")
_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])(?!\d)")


@dataclass(frozen=True)
class Clock:
    """The variable of the times; or those of a year, and of its day or its month and day."""

    parts: tuple[Variable, ...]

    @property
    def name(self) -> str:
        """What the times are called."""
        return self.parts[0].name if len(self.parts) == 1 else "date"

    def read(self, stored: Callable[[Variable], np.ndarray]) -> tuple[Timeline, Floats]:
        """The times, from a function that gives a variable's stored values; NaN for none."""
        first, *others = self.parts
        if not others:
            return _times(first, stored(first))
        year, *rest = np.broadcast_arrays(*(unpacked(part, stored(part)) for part in self.parts))
        if names.plain(others[0].name) == "month":
            month, day = rest[0], rest[1] if len(rest) > 1 else 1
        else:
            month, day = np.ones_like(year), rest[0]
        months = np.nan_to_num((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        return Timeline("date"), days_of(months) + day - 1 + 0 * (year + month)


def may_be_clock(variable: Variable, name: str | None) -> bool:
    """Whether a column is named as the time or like one, and so holds no readings."""
    own = names.plain(variable.name)
    return len(variable.shape) == 1 and (
        own == (name and names.plain(name)) or bool(_NAME.fullmatch(own))
    )


def find_clock(store: Store, variable: Variable, name: str | None) -> Clock | None:
    """The clock that the user names, or else the likeliest of those that go with a variable."""
    if name is not None:
        if name in variable.dimensions and not store.named(name, variable):
            return _counter(variable, name)
        chosen = store.find(name, "--time", variable)
        if chosen.along(variable) is None:
            raise InputError(f"{chosen.name} does not go with {variable.name}. Name another time.")
        return Clock((chosen,))
    along = [v for v in store.variables if v is not variable and v.along(variable) is not None]
    called = {names.plain(other.name): other for other in along}
    found = [v for v in along if labels.is_dated(v) or _NAME.fullmatch(names.plain(v.name))]
    found = [other for other in found if other.kind != "text" or _holds_dates(other)]
    if not any(labels.is_dated(other) or other.kind == "text" for other in found):
        for keys in (("month", "day"), ("doy",), ("dayofyear",), ("month",)):
            if all(key in called for key in ("year", *keys)):
                return Clock(tuple(called[key] for key in ("year", *keys)))
    if not found:
        counted = [d for d in variable.dimensions if _NAME.fullmatch(names.plain(d))]
        return _counter(variable, counted[0]) if counted else None

    def rank(other: Variable) -> tuple[bool, ...]:
        return (
            other.group != variable.group,
            not any(size > 1 for size in other.shape),
            "reference" in other.text("standard_name"),
            not labels.is_dated(other) and other.kind != "text",
            len(other.shape) > 1,
            names.plain(other.name) in ("week", "month", "year"),
            not _NAME.fullmatch(names.plain(other.name)),
        )

    return Clock((min(found, key=rank),))


def _counter(variable: Variable, dimension: str) -> Clock:
    steps = np.arange(float(variable.sizes[dimension]))
    return Clock((Variable(dimension, (dimension,), steps.shape, "number", steps.__getitem__),))


def _holds_dates(variable: Variable) -> bool:
    some = variable.read(tuple(slice(0, 200) for _ in variable.shape)).ravel()
    texts = [text for text in labels.as_labels(variable, some) if re.search(r"\d", text)]
    return bool(texts) and not all(map(_HOUR_ONLY.fullmatch, texts))


def _times(variable: Variable, stored: np.ndarray) -> tuple[Timeline, Floats]:
    timeline = Timeline.dated(variable.name, variable.text("calendar"))
    if variable.kind == "time":
        return timeline, timeline.numbers(stored)
    if variable.kind == "number" and not labels.is_dated(variable):
        numbers = unpacked(variable, stored).astype(float)
        known = numbers[np.isfinite(numbers)]
        is_compact = ((known > 19000100) & (known < 21001232) & (known % 100 < 32)).all()
        is_serial = "date" in names.plain(variable.name) and ((known > 2e4) & (known < 7e4)).all()
        if is_compact or is_serial:
            return timeline, timeline.numbers(numbers)
        return Timeline(variable.name, None), numbers
    texts, codes = distinct(variable, stored)
    if variable.kind == "number" and not any(map(labels.iso_date, texts)):
        # In units that no calendar knows, such as months since a date.
        timeline = Timeline(variable.name, None)
    return timeline, timeline.numbers(texts)[codes]


def written_dates(text: str) -> tuple[list[str], str]:
    """The different dates within a name, as far as they can be spelt alone; and the rest of it.

    Examples
    --------
    >>> written_dates("kona_15_jul_2019"), written_dates("June 9, 2012 (%)")
    ((['2019-07-15'], 'kona'), (['2012-06-09'], '(%)'))
    """
    spellings: dict[re.Pattern[str], Callable[[re.Match[str]], str]] = {
        _YEAR_FIRST: lambda m: f"{m[1]}-{m[3]}-{m[4]}" + (f"T{m[5]}:{m[6]}" if m[5] else ""),
        _YEAR_LAST: lambda m: f"{m[1]}/{m[3]}/{m[4]}",
        _DAY_THEN_NAME: _with_named_month,
        _NAME_THEN_DAY: _with_named_month,
        _DAY_OF_YEAR: lambda m: str(np.datetime64(f"{m[1]}-01-01") + int(m[2]) - 1),
        _MONTH: lambda m: f"{m[1]}-{m[2]}",
    }
    for pattern, spelt in spellings.items():
        if dates := list(dict.fromkeys(map(spelt, pattern.finditer(text)))):
            return dates, pattern.sub("", text).strip(" _-.")
    return [], text


def _with_named_month(found: re.Match[str]) -> str:
    month = _MONTHS.index(found["month"].lower()) + 1
    return f"{found['year']}-{month:02}-{int(found['day']):02}"


def dated_variables(store: Store, wanted: str | None) -> dict[Variable, float]:
    """The columns or bands that are named for a date each, with their times; or none.

    Of several such sets, as in sm_2020-01-01 and temp_2020-01-01, `wanted` chooses by its stem.
    """
    sets: dict[str, dict[Variable, str]] = defaultdict(dict)
    for variable in (v for v in store.variables if v.kind == "number" and v.shape):
        for text in (variable.text("heading"), variable.name):
            dates, stem = written_dates(text)
            if len(dates) == 1:
                sets[stem][variable] = dates[0]
                break
    stems = [s for s in sets if len(sets[s]) > 1 and wanted in (None, s)]
    if not stems:
        return {}
    best = [stem for stem in stems if names.promise(stem) == max(map(names.promise, stems))]
    if len(best) > 1:
        raise InputError(
            f"More than one set of dated columns could be meant: {names.listed(best)}. "
            "Choose one with --variable."
        )
    chosen = sets[best[0]]
    return dict(zip(chosen, times_in_names(list(chosen.values()), "the headings"), strict=True))


def times_in_names(dates: list[str], where: str) -> list[float]:
    """The times of dates from `written_dates`. Together they may tell the day from the month."""
    try:
        return Timeline(where).numbers(iso_dates(dates, where)).tolist()
    except InputError:
        example = next((date for date in dates if "/" in date), dates[0])
        raise InputError(
            f"In {where}, a date such as {example} could have the day or the month first, or is "
            "no date. Write them as 2020-05-31."
        ) from None
