"""Simulated fields with gaps, fits at known parameters, and textbook kriging to compare with."""

import dataclasses

import numpy as np
from scipy import ndimage

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.preparation import Preparation


def cloudy(covariance, shape=(36, 44), seed=0, cloud=0.35):
    """A simulated grid with wide gaps and lost cells, and the x and y of its empty cells."""
    rng = np.random.default_rng(seed)
    grid = Grid(500.0, -20.0, 1.0, 1.25, shape[1], shape[0])
    x, y = grid.centres(*np.indices(shape).reshape(2, -1))
    values = 20 + 0.05 * y + draw(covariance, np.column_stack([x, y]), rng)
    sky = ndimage.gaussian_filter(rng.standard_normal(shape), shape[0] / 9).ravel()
    seen = (sky > np.quantile(sky, cloud)) & (rng.random(len(x)) > 0.03)
    return Field(x[seen], y[seen], values[seen], grid=grid), x[~seen], y[~seen]


def draw(covariance, positions, rng):
    matrix = covariance.matrix(positions) + 1e-12 * covariance.sill * np.eye(len(positions))
    return np.linalg.cholesky(matrix) @ rng.standard_normal(len(positions))


def known_fit(field, covariance, method="hlr", holdout=None, rank=None, **preparation):
    """A fit that estimates the trend alone."""
    fixed = dataclasses.asdict(covariance)
    if covariance.ratio == 1:
        del fixed["azimuth"], fixed["ratio"]
    analysis = Analysis(
        source=field.source,
        region=field.region,
        preparation=Preparation(**preparation),
        fixed=tuple(fixed.items()),
        anisotropic="ratio" in fixed,
        approximation=Approximation(method, rank, block=1),
        holdout=holdout,
    )
    return fit_field(field, analysis)


def textbook(covariance, field, x, y, trend="constant", extra=()):
    """Universal kriging by its bordered system: the mean and the whole error covariance."""
    east, north = np.r_[field.x, x] - field.x.mean(), np.r_[field.y, y] - field.y.mean()
    columns = [east**0, east, north][: {"none": 0, "constant": 1, "linear": 3}[trend]]
    design = np.reshape([*columns, *extra], (-1, len(east))).T
    matrix = covariance.matrix(field.metric.positions(np.r_[field.x, x], np.r_[field.y, y]))
    n, q = field.n, design.shape[1]
    system = np.block([[matrix[:n, :n], design[:n]], [design[:n].T, np.zeros((q, q))]])
    right = np.vstack([matrix[:n, n:], design[n:].T])
    weights = np.linalg.solve(system, right)
    return weights[:n].T @ field.values, matrix[n:, n:] - weights.T @ right


def misses(table, mean, errors):
    """Errors of the mean in standard deviations, and relative errors of those."""
    sd = np.sqrt(np.diag(errors))
    return np.abs(np.asarray(table["mean"]) - mean) / sd, np.abs(np.asarray(table["sd"]) / sd - 1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
