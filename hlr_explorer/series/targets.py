"""Where and when to predict: some places at every time, or rows that each have a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.access import content_of
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.lattice import lattice_of
from hlr_explorer.data.reading import labels
from hlr_explorer.data.reading.store import Store
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.masks import Mask, gridded
from hlr_explorer.prediction.places import Places, grid_of
from hlr_explorer.prediction.request import Request
from hlr_explorer.series.reading.clocks import Clock, find_clock
from hlr_explorer.series.series import Series

# Places that are read on a smaller share of the days are a survey's points, and not stations.
_STATION_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each of the `places` at each of the `times`; or, if `paired`, each at its own.

    When the series' own gaps are filled, `own` is each target's number among the series' places,
    or −1, and readings stand in the result as they are.
    """

    places: Places
    times: Floats
    grid: Grid | None = None
    paired: bool = False
    own: Integers | None = None

    @classmethod
    def of(cls, series: Series, request: Request, days: Sequence[object] = ()) -> "Schedule":
        """What a request asks of a series, on all its days or on some."""
        field, times = series.places, _chosen(series, days)
        if request.at is not None:
            places, stamps = request.targets(field), times_of(series, request.at)
            if stamps is None:
                return cls(places, times, grid_of(field, places))
            if days:
                raise InputError("The targets have times of their own. Leave out --day.")
            return cls(places, stamps, paired=True)
        is_sparse = series.n < _STATION_SHARE * field.n * np.count_nonzero(series.coverage)
        if request.spacing is not None or request.on_layer is not None:
            places = request.targets(field)
        elif gridded(field) is None and not is_sparse and request.mask is None:
            return cls(Places(field.x, field.y), times, own=np.arange(field.n))
        else:
            places = request.targets(field)
        if not places.filling:
            return cls(places, times, places.grid)
        own: Integers = np.arange(field.n)
        if places.clipped is not None:
            own = own[Mask(str(request.mask), field, lattice_of(field)).keeps(field.x, field.y)[0]]
        notices = tuple(notice for notice in places.notices if "no holes" not in notice)
        x, y = np.append(field.x[own], places.x), np.append(field.y[own], places.y)
        own = np.append(own, np.full(len(places.x), -1))
        return cls(replace(places, x=x, y=y, notices=notices), times, places.grid, own=own)


def _chosen(series: Series, days: Sequence[object]) -> Floats:
    """The series' times within each of some dates or months; a date beyond them stands as it is."""
    if not days:
        return series.times
    timeline, chosen = series.timeline, []
    offered = timeline.labels(series.times)
    for day in days:
        within = labels.matching(offered, str(day), timeline.name)
        chosen.append(series.times[within] if within.any() else timeline.numbers([str(day)]))
    times = np.unique(np.concatenate(chosen))
    if np.isnan(times).any():
        raise InputError("A day is empty. Write it as 2020-05-31.")
    return times


def has_times(targets: object, name: str | None = None) -> bool:
    """Whether a table of targets has a column of times."""
    try:
        with content_of(targets) as store:
            return _clock_of(store, name) is not None
    except InputError:
        return False


def times_of(series: Series, targets: object) -> Floats | None:
    """The time of each row of a table of targets, if it has any."""
    with content_of(targets) as store:
        if (clock := _clock_of(store, series.timeline.name)) is None:
            return None
        timeline, times = clock.read(lambda part: part.read())
    if timeline.calendar != series.timeline.calendar:
        times = series.timeline.numbers(timeline.labels(times))
    return series.aligned(times)


def _clock_of(store: Store, name: str | None) -> Clock | None:
    if not (store.is_table and store.variables):
        return None
    if name is not None and (named := store.named(name)):
        return Clock((named[0],))
    # Any column stands for the rows. A copy of it, so that it may be the clock itself.
    return find_clock(store, replace(store.variables[0]), None)
