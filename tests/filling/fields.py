"""Simulated fields with gaps, large enough to choose a model on."""

import numpy as np
from scipy import fft
from scipy.spatial import KDTree

from hlr_explorer.data.field import Field
from hlr_explorer.prediction.places import Places


def simulated(covariance, side, seed=0):
    """The x, y and values of a square lattice of unit cells, by circulant embedding."""
    rng, lags = np.random.default_rng(seed), fft.fftfreq(4 * side, 1 / (4 * side))
    lattice = np.column_stack([axis.ravel() for axis in np.meshgrid(lags, lags)])
    row = covariance.between(np.zeros((1, 2)), lattice).reshape(4 * side, -1)
    root = np.sqrt(np.maximum(fft.fft2(row).real, 0))
    values = fft.ifft2(root * fft.fft2(rng.standard_normal(row.shape))).real[:side, :side]
    y, x = np.indices((side, side), dtype=float).reshape(2, -1)
    return x, y, values.ravel() + np.sqrt(covariance.nugget) * rng.standard_normal(side**2)


def with_gaps(x, y, values, size=30, count=20, seed=0):
    """The field without some discs, their places, and their values."""
    places, hidden = np.column_stack([x, y]), np.zeros(len(x), bool)
    centres = places[np.random.default_rng(seed).choice(len(x), count)]
    hidden[KDTree(places).query(centres, size)[1]] = True
    field = Field(x[~hidden], y[~hidden], values[~hidden])
    return field, Places(x[hidden], y[hidden]), values[hidden]
