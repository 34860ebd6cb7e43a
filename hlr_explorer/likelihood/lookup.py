"""Any covariance as a table, which is faster than SciPy's Bessel function and suits the kernels."""

import functools

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.kernels.lanes import LANES
from hlr_explorer.likelihood.kernels.table import KNOTS, correlation_table, look_up_all, tabulate
from hlr_explorer.model.covariance import Covariance


def table_of(covariance: Covariance) -> tuple[Floats, float]:
    """The table of its correlation, and the decay: at distance h, look up (decay · h)²."""
    parts = covariance.parts
    decay = min(part.decay for part in parts)
    if len(parts) == 1:
        return correlation_table(parts[0].smoothness), decay
    shape = [(part.sill / covariance.sill, part.decay / decay, part.smoothness) for part in parts]
    return _table_of_sum(tuple(shape)), decay


@functools.lru_cache(maxsize=16)
def _table_of_sum(parts: tuple[tuple[float, float, float], ...]) -> Floats:
    total = np.zeros_like(KNOTS)
    for share, decay, smoothness in parts:
        total += share * _looked_up(correlation_table(smoothness), KNOTS * decay**2)
    return tabulate(total)


def covariances(covariance: Covariance, distances: Floats) -> Floats:
    """`covariance(distances)`, to rounding error. It releases the GIL."""
    table, decay = table_of(covariance)
    values = _looked_up(table, np.square(np.ravel(distances) * decay))
    values *= covariance.sill
    return values.reshape(np.shape(distances))


def _looked_up(table: Floats, squares: Floats) -> Floats:
    """Overwrite a contiguous array of squares with their correlations."""
    look_up_all(table, squares.reshape(-1), np.zeros(2 * LANES))
    return squares
