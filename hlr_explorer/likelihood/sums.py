"""The few numbers that an evaluation returns, and all that follows from them in closed form."""

import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """The terms before they are added: w / √v of every column, and v. `least_pivot` is as below."""

    whitened: Floats
    variances: Floats
    least_pivot: float

    def sums(self, weights: Floats) -> "Sums":
        """Their total, if each counts so many times."""
        gram = weighted_products(np.ascontiguousarray(self.whitened.T), weights)
        log_determinant = float(np.sum(weights * np.log(self.variances)))
        return Sums(float(weights.sum()), log_determinant, gram, self.least_pivot)


@dataclass(frozen=True, eq=False)
class Sums:
    """Totals over some hierarchies. They add across threads and machines.

    Attributes
    ----------
    n
        The number of points.
    log_determinant
        Σ log v.
    gram
        The Gram matrix of the whitened columns: the data first, then the trend's.
    least_pivot
        The smallest variance met while factoring, as a share of the sill.
    """

    n: float
    log_determinant: float
    gram: Floats
    least_pivot: float

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.n + other.n,
            self.log_determinant + other.log_determinant,
            self.gram + other.gram,
            min(self.least_pivot, other.least_pivot),
        )

    def weighted(self, weight: float) -> "Sums":
        """The sums if every hierarchy stood for `weight` like it."""
        return Sums(
            self.n * weight, self.log_determinant * weight, self.gram * weight, self.least_pivot
        )

    def scaled(self, factor: float) -> "Sums":
        """The sums if the sill and the nugget were both multiplied by `factor`."""
        log_determinant = self.log_determinant + self.n * math.log(factor)
        return Sums(self.n, log_determinant, self.gram / factor, self.least_pivot)

    @property
    def trend(self) -> Floats:
        """γ, by generalised least squares."""
        return self.trend_covariance @ self.gram[1:, 0]

    @property
    def trend_covariance(self) -> Floats:
        """The covariance of γ."""
        return np.linalg.inv(self.gram[1:, 1:]).astype(float)

    @property
    def squares(self) -> float:
        """Σ w² / v of the data less that trend."""
        return float(self.gram[0, 0] - self.gram[0, 1:] @ self.trend)

    def freedom(self, restricted: bool) -> float:
        """The degrees of freedom: under REML the trend uses one for each of its columns."""
        return self.n - (len(self.gram) - 1 if restricted else 0)

    def loglik(self, restricted: bool = False) -> float:
        """The log-likelihood at that trend, or the restricted one up to a constant."""
        total = self.squares + self.log_determinant
        if restricted:
            total += np.linalg.slogdet(self.gram[1:, 1:])[1]
        return -0.5 * float(total + self.freedom(restricted) * math.log(2 * math.pi))


def weighted_products(rows: Floats, weights: Floats) -> Floats:
    """Σ weight · x xᵀ over the columns x. BLAS would leave threads spinning beside the kernels."""
    return np.einsum("ik,jk->ij", rows * weights, rows)
