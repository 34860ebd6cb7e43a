"""From a source to a Series, and telling whether it is one."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from hlr_explorer.data.access import opened
from hlr_explorer.data.memory import is_held
from hlr_explorer.data.opening import amended
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.conditions import parse_conditions
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.progress import Report, silent
from hlr_explorer.series.reading.assembly import assembled
from hlr_explorer.series.reading.batches import TimesReader, batches_of
from hlr_explorer.series.reading.clocks import dated_variables
from hlr_explorer.series.reading.files import absolute, batches_in_files, is_several
from hlr_explorer.series.series import Series
from hlr_explorer.series.timeline import NoDatesError

# A survey that took fewer days, and came back to no place, is one map.
_SURVEY_DAYS = 5


def asks_for_series(source: Source) -> bool:
    """Whether a source can only be meant as a series."""
    return source.all_times or source.time is not None or is_several(source.path)


def read_series(source: Source, region: Region | None = None, report: Report = silent) -> Series:
    """The series that a source describes, within a region if one is given."""
    if source.layer or source.classes:
        raise InputError("A series takes no layers or classes. Leave them out, or select one time.")
    is_passing = is_held(source.path)
    source, notices = absolute(source), list[str]()
    if is_several(source.path):
        batches = list(batches_in_files(source, region, notices, report))
    else:
        with opened(source) as store:
            batches = list(batches_of(store, source, region))
        if batches[0].timeline is None:
            raise InputError(
                f"Found no times for {batches[0].readings.variable}. Name their column or "
                "dimension with --time, or leave out --all-times."
            )
    series = _narrowed(assembled(batches, notices), source, region)
    places = series.places
    if places.n < 3 or np.ptp(series.values) == 0:
        raise InputError(
            f"A series needs readings that vary, at three places or more. {places.variable} has "
            f"{series.n:,} from {series.values.min():g} to {series.values.max():g}, at "
            f"{places.n:,}. Choose other data."
        )
    places = dataclasses.replace(places, source=None if is_passing else source)
    return dataclasses.replace(series, places=places)


def _narrowed(series: Series, source: Source, region: Region | None) -> Series:
    """Without the places and the times that the user leaves out."""
    if region is not None or source.exclude:
        numbered = dataclasses.replace(series.places, values=np.arange(float(series.places.n)))
        left = amended(numbered.within(region), source)
        number = np.full(series.places.n, -1, np.int32)
        number[left.values.astype(int)] = np.arange(left.n)
        kept = np.flatnonzero(number[series.place] >= 0)
        kept = kept[np.lexsort((number[series.place[kept]], series.step[kept]))]
        series = dataclasses.replace(
            series,
            places=dataclasses.replace(left, values=series.places.values[left.values.astype(int)]),
            place=number[series.place[kept]],
            step=series.step[kept],
            values=series.values[kept],
            noise_sd=None if series.noise_sd is None else series.noise_sd[kept],
        )
    chosen = [*dict(source.select), *(each.name for each in parse_conditions(source.where))]
    if not any(map(names.is_time, chosen)):
        return series
    first, last = series.step[[0, -1]]
    said = tuple(notice for notice in series.notices if not notice.startswith("Kept "))
    places = dataclasses.replace(series.places, notices=said)
    times = series.times[first : last + 1]
    return dataclasses.replace(series, places=places, times=times, step=series.step - first)


def has_clock(source: Source) -> bool:
    """Whether a source may hold several times, of which it selects none. It reads no values."""
    if is_several(source.path):
        return True
    try:
        with opened(source) as store:
            if dated_variables(store, source.variable):
                return True
            reader = TimesReader(store, source, None)
    except InputError as error:
        # Whatever else is wrong, the reader of single maps will say.
        if "day or the month" in str(error):
            raise
        return False
    if reader.clock is None:
        return False
    own = {reader.clock.name, *reader.dimensions}
    if any(name in own or names.is_time(name) for name in dict(source.select)):
        return False
    if reader.dimensions:
        return any(reader.variable.sizes[name] > 1 for name in reader.dimensions)
    # A map whose cells each have a time of their own is still one map.
    return reader.places.grid is None and reader.places.uneven_grid is None


def count_times(source: Source, region: Region | None = None, surveys: bool = True) -> int:
    """How many times a source offers: 1 if it has none, or selects one. A cube is not read.

    Without `surveys`, a table that `series_if_any` takes for one map has one time too.
    """
    try:
        if not has_clock(source):
            return 1
        with opened(source) as store:
            if dated := dated_variables(store, source.variable):
                return len(dated)
            reader = TimesReader(store, source, None)
        if reader.dimensions:
            return math.prod(reader.variable.sizes[name] for name in reader.dimensions)
        read = read_series if surveys else series_if_any
        series = read(dataclasses.replace(source, layer=(), classes=()), region)
        return 1 if series is None else len(series.times)
    except InputError:
        return 1


def series_if_any(
    source: Source, region: Region | None = None, timed_targets: Callable[[], bool] = bool
) -> Series | None:
    """The series that a source asks for, or plainly is; None for one map."""
    if asks_for_series(source):
        return read_series(source, region)
    if not has_clock(source):
        return None
    try:
        series = read_series(dataclasses.replace(source, layer=(), classes=()), region)
    except NoDatesError:
        return None
    read = series.times[series.coverage > 0]
    are_shared = series.n >= 3 * len(read)
    if series.timeline.calendar is None:
        is_long, is_brief = are_shared and len(read) >= _SURVEY_DAYS, False
    else:
        is_long, is_brief = len(np.unique(np.floor(read))) >= _SURVEY_DAYS, bool(np.ptp(read) < 1)
    comes_back = are_shared and series.n > 1.2 * series.places.n
    if len(read) < 2 or not (is_long or comes_back or (not is_brief and timed_targets())):
        return None
    return read_series(source, region) if source.layer or source.classes else series
