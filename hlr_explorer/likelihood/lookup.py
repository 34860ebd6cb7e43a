"""The covariance at many distances, faster than SciPy's Bessel function gives it."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.kernels.lanes import LANES
from hlr_explorer.likelihood.kernels.table import correlation_table, look_up_all
from hlr_explorer.model.matern import Matern


def covariances(covariance: Matern, distances: Floats) -> Floats:
    """`covariance(distances)`, to rounding error. It releases the GIL."""
    values = np.square(np.ravel(distances) / covariance.range) * (2 * covariance.smoothness)
    look_up_all(correlation_table(covariance.smoothness), values, np.zeros(2 * LANES))
    values *= covariance.sill
    return values.reshape(np.shape(distances))
