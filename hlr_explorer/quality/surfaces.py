"""Maximum-likelihood estimates for many fields on one design, with the smoothness known.

Write Σ = c · ((1 − s) R + s I), where R is the correlation matrix at the range and s is the
nugget's share of the variance c. Given the range and s, the best c is zᵀQz / n, with Q the
precision matrix at c = 1. One factorisation therefore gives every field's likelihood at one
node of a grid over the range and s. A spline through a field's values then finds its maximum.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, optimize

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.exact import covariance_matrix

ESTIMATED = ("sill", "range", "nugget")
RANGE_FACTOR = 10.0
LARGEST_SHARE = 0.8
# The likelihood bends fastest near a zero nugget, so nodes are even in log(s + this).
SHARE_OFFSET = 0.02
RANGE_NODES, SHARE_NODES = 37, 25
SPLINE_DEGREE = 5

# From unit-variance covariances of one range to each one's −log|Q|, and zᵀQz for every field.
Evaluator = Callable[[list[Matern]], tuple[Floats, Floats]]


def exact_evaluator(design: Field, fields: Floats) -> Evaluator:
    """The exact likelihood. One eigendecomposition of R serves every nugget."""
    positions = design.positions()

    def evaluate(covariances: list[Matern]) -> tuple[Floats, Floats]:
        shape = Matern(1.0, covariances[0].range, covariances[0].smoothness)
        values, vectors = linalg.eigh(covariance_matrix(positions, shape), driver="evd")
        spectra = np.array([each.sill * values + each.nugget for each in covariances])
        return np.log(spectra).sum(axis=1), (1 / spectra) @ (vectors.T @ fields) ** 2

    return evaluate


def approximate_evaluator(design: Field, fields: Floats, approximation: Approximation) -> Evaluator:
    """An approximate likelihood, from its sparse factor W."""
    terms = Terms(build_hierarchies(design, approximation))
    fields = np.ascontiguousarray(fields)

    def evaluate(covariances: list[Matern]) -> tuple[Floats, Floats]:
        log_variances, squares = [], []
        for covariance in covariances:
            factor = terms.factor(covariance)
            whitened = factor @ fields
            log_variances.append(-2 * np.log(factor.diagonal()).sum())
            squares.append(np.einsum("ij,ij->j", whitened, whitened))
        return np.array(log_variances), np.array(squares)

    return evaluate


@dataclass(frozen=True)
class SearchGrid:
    """Ranges from a tenth to ten times that of `centre`, and nugget shares from zero up."""

    centre: Matern

    @property
    def axes(self) -> tuple[Floats, Floats]:
        """The nodes, as log range and log(s + offset)."""
        steps = math.log(RANGE_FACTOR) * np.linspace(-1, 1, RANGE_NODES)
        shares = np.geomspace(SHARE_OFFSET, LARGEST_SHARE + SHARE_OFFSET, SHARE_NODES)
        return math.log(self.centre.range) + steps, np.log(shares)

    def covariance(self, point: tuple[float, float], variance: float = 1.0) -> Matern:
        """The covariance at a point between the `axes`."""
        share = max(math.exp(point[1]) - SHARE_OFFSET, 0.0)
        sill, nugget = variance * (1 - share), variance * share
        return Matern(sill, math.exp(point[0]), self.centre.smoothness, nugget)

    def rows(self) -> Iterator[list[Matern]]:
        """The unit-variance covariances of the nodes, one range at a time."""
        log_ranges, log_shares = self.axes
        for log_range in log_ranges:
            yield [self.covariance((log_range, log_share)) for log_share in log_shares]

    def maximum(self, mean_log_variance: Floats, mean_square: Floats) -> Matern:
        """One field's estimate, from its −log|Q| / n and zᵀQz / n at the nodes."""
        first, second = self.axes
        deviance = mean_log_variance + np.log(mean_square)
        row, column = np.unravel_index(deviance.argmin(), deviance.shape)
        spline = self._spline(deviance)
        slopes = spline.partial_derivative(1, 0), spline.partial_derivative(0, 1)
        best = optimize.minimize(
            lambda point: (spline.ev(*point), np.array([s(*point)[0, 0] for s in slopes])),
            [first[row], second[column]],
            jac=True,
            method="L-BFGS-B",
            bounds=[first[[0, -1]], second[[0, -1]]],
            options={"ftol": 1e-14, "gtol": 1e-9},
        ).x
        variance = math.exp(self._spline(np.log(mean_square)).ev(*best))
        return self.covariance(tuple(best), variance)

    def _spline(self, values: Floats) -> interpolate.RectBivariateSpline:
        return interpolate.RectBivariateSpline(
            *self.axes, values, kx=SPLINE_DEGREE, ky=SPLINE_DEGREE
        )
