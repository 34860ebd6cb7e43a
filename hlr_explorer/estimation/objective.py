"""What the fit maximises: the likelihood, with the trend and, if it can be, the sill solved for."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.parameter_space import ParameterSpace
from hlr_explorer.estimation.sample import Sample
from hlr_explorer.likelihood.jitter import jittered, with_least_jitter
from hlr_explorer.likelihood.sums import Rows, Sums, weighted_products
from hlr_explorer.model.covariance import Covariance

# Always added to the nugget while searching, as a share of the sill. Jitter that switched on
# only when needed would put a cliff in the objective.
FLOOR = 1e-9


class Summable(Protocol):
    """Hierarchies that can be evaluated, here or elsewhere."""

    def sums(self, covariance: Covariance) -> Sums: ...

    def as_nearest(self) -> "Summable": ...


class Objective:
    """The likelihood over a parameter space, restricted or not. No point is evaluated twice.

    A call returns the value, followed by the covariance's parameters.
    """

    def __init__(
        self,
        terms: Summable,
        space: ParameterSpace,
        restricted: bool,
        working: Callable[[], None] = lambda: None,
    ) -> None:
        self.terms, self.space, self.restricted = terms, space, restricted
        self.floor = FLOOR
        self._working = working
        self._seen: dict[bytes, tuple[Covariance, Sums]] = {}

    def __call__(self, point: Floats) -> Floats:
        covariance, sums = self.at(point)
        return np.array([sums.loglik(self.restricted), *covariance.values.values()])

    def at(self, point: Floats) -> tuple[Covariance, Sums]:
        """The covariance at a point, sill included, and its sums."""
        if point.tobytes() not in self._seen:
            self._working()
            covariance = self.space.covariance(point)
            sums = self._sums(point, jittered(covariance, self.floor * covariance.sill))
            if self.space.profiled:
                sill = sums.squares / sums.freedom(self.restricted)
                covariance, sums = covariance.scaled(sill), sums.scaled(sill)
            self._seen[point.tobytes()] = covariance, sums
        return self._seen[point.tobytes()]

    @property
    def least_pivot(self) -> float:
        """The least of any evaluation so far."""
        return min(sums.least_pivot for _, sums in self._seen.values())

    def _sums(self, point: Floats, covariance: Covariance) -> Sums:
        return with_least_jitter(self.terms.sums, covariance)[0]


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Each term's w / √v, and its slopes along each coordinate: of w over √v, and of log v."""

    residuals: Floats
    errors: Floats
    log_variances: Floats
    weights: Floats

    @property
    def scores(self) -> Floats:
        """The slopes of each term of the likelihood, weighted."""
        squares = self.residuals**2
        return self.weights * (
            (squares - 1) * self.log_variances / 2 - self.residuals * self.errors
        )

    @property
    def information(self) -> Floats:
        """Fisher's: the curvature that is expected of each term, given its neighbours."""
        of_variances = weighted_products(self.log_variances, self.weights) / 2
        return weighted_products(self.errors, self.weights) + of_variances


class SampleObjective(Objective):
    """An objective that is held here, and so can be taken apart into its terms."""

    def __init__(
        self,
        sample: Sample,
        space: ParameterSpace,
        restricted: bool,
        working: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(sample, space, restricted, working)
        self.sample = sample
        self._rows: dict[bytes, Rows] = {}

    def reweighted(self, factors: Floats) -> "SampleObjective":
        """The same terms, with their weights multiplied. The two share their evaluations."""
        sample = dataclasses.replace(self.sample, factors=self.sample.factors * factors)
        other = SampleObjective(sample, self.space, self.restricted, self._working)
        other._rows = self._rows
        return other

    def derivatives(self, centre: Floats, steps: Floats) -> Derivatives:
        """From one more evaluation for each coordinate, a short step away."""
        residuals, logs = here = self._terms_at(centre)
        slopes = np.empty((2, len(centre), len(logs)))
        for i, offset in enumerate(np.diag(steps)):
            slopes[:, i] = np.subtract(self._terms_at(centre + offset), here) / steps[i]
        errors = slopes[0] + residuals * slopes[1] / 2
        return Derivatives(residuals, errors, slopes[1], self.sample.weights)

    def rows(self, point: Floats) -> Rows:
        """The terms at a point, with the sill that `at` gives it."""
        covariance, _ = self.at(point)
        own = self.space.covariance(point)
        if point.tobytes() not in self._rows:
            self._sums(point, jittered(own, self.floor * own.sill))
        rows, factor = self._rows[point.tobytes()], covariance.sill / own.sill
        return Rows(rows.whitened / factor**0.5, rows.variances * factor, rows.least_pivot)

    def _terms_at(self, point: Floats) -> tuple[Floats, Floats]:
        """w / √v of the data less their trend, and log v."""
        rows, trend = self.rows(point), self.at(point)[1].trend
        return np.einsum("ij,j->i", rows.whitened, np.append(1.0, -trend)), np.log(rows.variances)

    def _sums(self, point: Floats, covariance: Covariance) -> Sums:
        if (rows := self._rows.get(point.tobytes())) is None:
            # Enough for a point, its derivatives, and one more step along each coordinate.
            if len(self._rows) > 2 * len(point) + 1:
                del self._rows[next(iter(self._rows))]
            rows = self._rows[point.tobytes()] = with_least_jitter(self.sample.rows, covariance)[0]
        return rows.sums(self.sample.weights)
