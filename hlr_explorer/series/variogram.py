"""How much a place changes over a lag in time."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.series.series import Series

_MOST_CELLS = 2_000_000
_LAGS = 24


def variogram_in_time(series: Series) -> tuple[Floats, Floats]:
    """Lags, and half the mean squared change of a place over each. Empty if none is read twice."""
    steps, every = len(series.times), 1 + series.places.n * len(series.times) // _MOST_CELLS
    table = np.full((steps, series.places.n // every + 1), np.nan)
    some = series.place % every == 0
    table[series.step[some], series.place[some] // every] = series.values[some]
    shifts = np.unique(np.geomspace(1, max(steps // 3, min(steps - 1, 5), 1), _LAGS).round())
    points = []
    for shift in shifts.astype(int):
        squares = (table[shift:] - table[:-shift]) ** 2
        if (pairs := np.isfinite(squares).sum(axis=1)).any():
            lag = np.average(series.times[shift:] - series.times[:-shift], weights=pairs)
            points.append((lag, np.nansum(squares) / pairs.sum() / 2))
    lags, semivariances = np.reshape(points, (-1, 2)).T
    return lags, semivariances
