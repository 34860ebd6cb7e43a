"""A kriging problem as the solvers see it: Gaussian residuals at isotropic positions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.jitter import jittered
from hlr_explorer.likelihood.lookup import covariances
from hlr_explorer.likelihood.readings import Readings, pool
from hlr_explorer.likelihood.threads import run_parallel, thread_count
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.prediction.places import Places

_ENTRIES_TOGETHER = 2**18


@dataclass(frozen=True, eq=False)
class Sites:
    """Places in the data's coordinates, with their isotropic positions and trend columns."""

    x: Floats
    y: Floats
    positions: Floats
    design: Floats

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Integers | Booleans) -> "Sites":
        """Some of the places."""
        return Sites(self.x[rows], self.y[rows], self.positions[rows], self.design[rows])


@dataclass(frozen=True, eq=False)
class KrigingProblem:
    """Predict the residuals from the fitted trend at the targets, given those observed.

    Attributes
    ----------
    covariance
        Isotropic at the sites' positions, with the fit's jitter in its nugget.
    observed, residuals, noise
        The distinct places, the mean of each one's readings, and the variance of that mean's error.
        `noise` is None where it is the nugget everywhere.
    place
        The positions of any x and y.
    tree
        Of the observed positions.
    """

    covariance: Covariance
    observed: Sites
    residuals: Floats
    noise: Floats | None
    targets: Sites
    trend_covariance: Floats
    place: Callable[[Floats, Floats], Floats]
    tree: KDTree

    @classmethod
    def of(cls, fit: Fit, field: Field, targets: Places) -> "KrigingProblem":
        """The problem that a fit poses for these readings and targets."""
        origin = fit.metric.positions(field.x[:1], field.y[:1])
        stretch = fit.covariance.stretch(origin.shape[1])

        def place(x: Floats, y: Floats) -> Floats:
            return (fit.metric.positions(x, y) - origin) @ stretch.T

        covariance = jittered(fit.covariance, fit.jitter).replace(azimuth=0.0, ratio=1.0)
        design = fit.recipe.design(field.x, field.y, field.covariates)
        residuals = fit.recipe.forward(field) - design @ np.array(fit.trend, dtype=float)
        columns = np.column_stack([residuals, design])
        rows, means, noise = pool(field, fit.recipe, columns, covariance.nugget)
        x, y, size = field.x[rows], field.y[rows], len(fit.trend)
        observed = Sites(x, y, place(x, y), means[:, 1:])
        x, y = targets.x, targets.y
        return cls(
            covariance,
            observed,
            means[:, 0],
            noise,
            Sites(x, y, place(x, y), fit.recipe.design(x, y, targets.covariates)),
            np.array(fit.trend_covariance, dtype=float).reshape(size, size),
            place,
            KDTree(observed.positions, balanced_tree=False, compact_nodes=False),
        )

    def diagonal(self, nugget: float) -> Floats | float:
        """The observations' noise, if the nugget were raised to this."""
        return nugget if self.noise is None else self.noise + nugget - self.covariance.nugget

    @cached_property
    def known(self) -> Floats | None:
        """The variance that each observation has on top of the nugget, if any does."""
        return None if self.noise is None else self.noise - self.covariance.nugget

    @property
    def readings(self) -> Readings:
        """The residuals and the trend's columns, with their noise, as the likelihood takes them."""
        return Readings(np.column_stack([self.residuals, self.observed.design]), self.known)

    def nearest(self, positions: Floats, count: int = 1) -> tuple[Floats, Integers]:
        """The distances and rows of the observations nearest each position, a column for each."""
        ranks = list(range(1, min(count, len(self.observed)) + 1))
        return self.tree.query(positions, ranks, workers=thread_count())

    def towards(self, positions: Floats) -> Floats:
        """Covariances without the nugget: a row for each position, a column an observation."""
        observed = self.observed.positions
        matrix = np.empty((len(positions), len(observed)))
        step = 1 + _ENTRIES_TOGETHER // len(observed)

        def fill(start: int) -> None:
            rows = slice(start, start + step)
            matrix[rows] = covariances(self.covariance, cdist(positions[rows], observed))

        run_parallel(fill, range(0, len(positions), step))
        return matrix


def trend_variance(unexplained: Floats, trend_covariance: Floats) -> Floats:
    """uᵀ Cov(γ) u, where a row u is a target's trend columns less their kriged values."""
    return np.einsum("ij,ij->i", unexplained @ trend_covariance, unexplained)
