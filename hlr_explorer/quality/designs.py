"""Simulated locations and fields to try the methods on."""

import math

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.exact import cholesky_factor

JITTER = 0.4


def paper_design(n: int, seed: int = 0) -> Field:
    """One jittered point in each of n square cells of the unit square, listed cell by cell.

    The values are zero: what an approximation loses depends on the locations alone.
    """
    side = math.isqrt(max(n, 0))
    if side < 2 or side * side != n:
        raise InputError(f"The paper's design needs a square number of points, like 900, not {n}.")
    cells = np.column_stack(np.divmod(np.arange(n), side))
    x, y = ((cells + 0.5 + _generator(seed, 0).uniform(-JITTER, JITTER, (n, 2))) / side).T
    return Field.from_points(x, y, np.zeros(n))


def clustered_design(n: int, seed: int = 0) -> Field:
    """Points around the unit square: a quarter spread evenly, the rest in six tight clusters."""
    generator = _generator(seed, 0)
    centres = generator.uniform(0.15, 0.85, (6, 2))
    points = centres[generator.integers(len(centres), size=n)] + generator.normal(0, 0.02, (n, 2))
    points[: n // 4] = generator.uniform(size=(n // 4, 2))
    return Field.from_points(points[:, 0], points[:, 1], np.zeros(n))


def simulate(design: Field, covariance: Matern, replicates: int, seed: int = 0) -> Floats:
    """Independent zero-mean fields, one a column. More replicates only add columns."""
    noise = _generator(seed, 1).standard_normal((replicates, design.n))
    return cholesky_factor(design.positions(), covariance) @ noise.T


def _generator(seed: int, stream: int) -> np.random.Generator:
    """Separate streams, so that a design and its fields can share one seed."""
    if seed < 0:
        raise InputError(f"The seed must be zero or more, not {seed}.")
    return np.random.default_rng([seed, stream])
