"""Measure how much happens on each day."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.series.archive import Archive
from hlr_explorer.series.covariance import Activity, SpaceTime
from hlr_explorer.series.likelihood import Hierarchies

# Of the logarithms. It keeps a few well-covered days from having all the say.
_LEAST_VARIANCE = 0.3


def roughness(alone: Hierarchies, covariance: SpaceTime) -> Activity:
    """Each day's mean of w²/v, from hierarchies that hold that day alone.

    If all days are alike it varies only by chance, and so it is shrunk towards 1 by as much as
    chance explains.
    """
    archive = alone.archive
    w, v = alone.residuals(covariance, Activity())
    day, squares = archive.day_of(alone.readings), np.nan_to_num(w * w / v)
    counts = np.bincount(day, minlength=archive.days) + 1
    logs = np.log((np.bincount(day, squares, archive.days) / squares.mean() + 1) / counts)
    chance = 2 / counts
    logs -= np.average(logs, weights=1 / (chance + _LEAST_VARIANCE))
    real = max(np.average(logs**2 - chance, weights=(chance + _LEAST_VARIANCE) ** -2), 0.0)
    return _activity(archive, np.exp(logs * real / (real + chance)), covariance.duration)


def departure(archive: Archive, half_life: float) -> Activity:
    """Each day's mean square of the anomalies. It also sees rain that wets a whole swath."""
    squares = np.add.reduceat(archive.values**2, archive.firsts[:-1])
    levels = (squares + 5 * np.mean(archive.values**2)) / (np.diff(archive.firsts) + 5)
    return _activity(archive, levels, half_life)


def _activity(archive: Archive, levels: Floats, half_life: float) -> Activity:
    relative = levels / levels.mean()
    return Activity(tuple(archive.ends.tolist()), tuple(relative.tolist()), half_life)
