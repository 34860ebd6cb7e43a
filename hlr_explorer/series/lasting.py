"""Each place's lasting level, from all its readings: more than any hierarchy could hold."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.series.archive import Archive
from hlr_explorer.series.covariance import Activity, SpaceTime
from hlr_explorer.series.series import Series

_ENOUGH_READINGS = 8
_CLEAR_CORRELATION = 0.35
# A day's variance leans on that of all days, as if on so many readings.
_BORROWED = 20
_WIDTH = 32


def has_lasting_pattern(series: Series) -> bool:
    """Whether places are read often, and rank alike in the first third and in the last."""
    if np.median(np.bincount(series.place)) < _ENOUGH_READINGS:
        return False
    departures = series.values - _means(series.step, series.values)[series.step]
    size, third = series.places.n, series.n // 3
    early, late = (
        _means(series.place[part], departures[part], size)
        for part in (slice(third), slice(-third, None))
    )
    both = np.isfinite(early + late)
    if both.sum() < 3 or not (early[both].std() and late[both].std()):
        return True
    return bool(np.corrcoef(early[both], late[both])[0, 1] > _CLEAR_CORRELATION)


def _means(groups: np.ndarray, values: Floats, size: int = 0) -> Floats:
    """The mean of each group; NaN for an empty one."""
    with np.errstate(invalid="ignore"):
        return np.bincount(groups, values, size) / np.bincount(groups, minlength=size)


def levels_of(series: Series, centre: float) -> Archive:
    """Each place's level above the centre, with its error variance, as readings of one day.

    A level is the place's mean, less that of the days on which it was read. Calm days count for
    more, since they show the pattern best.
    """
    place, step, values = series.place, series.step, series.values - centre
    levels = _means(place, values)
    for _ in range(6):
        days = _means(step, values - levels[place])[step]
        days -= days.mean()
        rest = values - days - levels[place]
        spread = np.mean(rest**2) + 1e-12 * values.var()
        counts = np.bincount(step)
        daily = (np.bincount(step, rest**2) + _BORROWED * spread) / (counts + _BORROWED)
        weights = 1 / (daily + spread / 10)[step]
        levels = np.bincount(place, weights * (values - days)) / np.bincount(place, weights)
    counts = np.bincount(place)
    # What neighbours share shifts their levels alike, unless one was read on fewer days.
    lacking = np.maximum(1 / counts - 1 / np.quantile(counts, 0.75), 0)
    errors = _unshared(series, rest, spread) / counts + spread * lacking
    first = np.zeros(len(levels), np.int32)
    sites = series.places.positions()
    return Archive.of(sites, np.zeros(1), np.arange(len(levels)), first, levels, errors)


def _unshared(series: Series, rest: Floats, spread: float) -> float:
    """Half the mean squared difference of a reading's rest from that of the nearest place."""
    sites = series.places.positions()
    nearest = KDTree(sites).query(sites, [2])[1][:, 0]
    some = np.arange(0, series.n, 1 + series.n // 200_000)
    keys = series.step.astype(np.int64) * len(sites) + series.place
    wanted = keys[some] - series.place[some] + nearest[series.place[some]]
    other = np.minimum(np.searchsorted(keys, wanted), series.n - 1)
    paired: Booleans = keys[other] == wanted
    if not paired.any():
        return spread
    return min(float(np.mean((rest[some] - rest[other])[paired] ** 2) / 2), spread)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The lasting pattern anywhere, kriged from the places' levels."""

    levels: Archive
    covariance: SpaceTime

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """Its mean and its variance."""
        times = np.zeros(len(positions))
        neighbours = self.levels.neighbours(positions, times, _WIDTH)
        return self.levels.condition(self.covariance, Activity(), positions, times, neighbours)
