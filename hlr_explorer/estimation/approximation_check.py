"""Whether the chosen method and rank are good enough, measured against a far richer `nn`."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.objective import SampleObjective
from hlr_explorer.estimation.problem import FitProblem
from hlr_explorer.estimation.quasi_newton import inward
from hlr_explorer.estimation.result import Remedy
from hlr_explorer.estimation.sample import Sample
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.defaults import DEFAULT_RANK, resolve_for
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.wording import number

# Of a larger field, this many places in the middle are measured.
MEASURED_PLACES = 4000
_RICH_RANK, _RICH_BLOCK = 120, 16
# Up to so many places, the exact likelihood costs less than that.
_EXACT_IS_QUICKER = 600
# A smaller loss of KL in all cannot move an estimate by half a standard error.
_NEGLIGIBLE_LOSS = 0.125
# Information that is added to every coordinate, so that one which the data leave open is still.
_STEADYING = 0.25
_STEP = 1e-4


@dataclass(frozen=True)
class Shortfall:
    """The KL that an approximation loses a point, and the `step` that would mend the estimates.

    The step is in standard errors. There is a `remedy` if it might be more than one.
    """

    loss: float = 0.0
    step: float = 0.0
    remedy: Remedy | None = None


@dataclass(frozen=True, eq=False)
class _Trial:
    """One approximation of the measured places, at the estimates."""

    objective: SampleObjective
    point: Floats

    @functools.cached_property
    def _steps(self) -> Floats:
        return inward(self.point, np.full(len(self.point), _STEP), self.objective.space.box[1])

    @functools.cached_property
    def variance(self) -> Floats:
        """Of the coordinates, by Fisher's information."""
        information = self.objective.derivatives(self.point, self._steps).information
        return np.linalg.inv(information + _STEADYING * np.eye(len(self.point))).astype(float)

    @property
    def slope(self) -> Floats:
        values = [self.objective(self.point + offset)[0] for offset in np.diag(self._steps)]
        return (np.array(values) - self.objective(self.point)[0]) / self._steps

    @property
    def log_determinant(self) -> float:
        """Σ log v, at a sill that is the same for every approximation."""
        covariance, sums = self.objective.at(self.point)
        return sums.scaled(1 / covariance.sill).log_determinant

    def loss(self, reference: "_Trial") -> float:
        """The difference in KL, which is exact."""
        return max(0.0, (self.log_determinant - reference.log_determinant) / 2)

    def moves(self, reference: "_Trial") -> tuple[float, float]:
        """How many standard errors an estimate is from the reference's, and how many it may be.

        The first is Newton's step towards the reference's top. Other data would give another, so
        the second is at least twice the spread that the lost information implies.
        """
        if self.loss(reference) < _NEGLIGIBLE_LOSS or not len(self.point):
            return 0.0, 0.0
        errors = np.sqrt(reference.variance.diagonal())
        spread = np.sqrt(np.maximum(self.variance.diagonal() / errors**2 - 1, 0.0)).max()
        step = np.abs(reference.variance @ (reference.slope - self.slope) / errors).max()
        return float(step), float(max(step, 2 * spread))


def rich_approximation(places: int, rank: int = _RICH_RANK) -> Approximation:
    """One that is exact, or as good as exact, for so many places."""
    return Approximation("nn", rank, places if places <= _EXACT_IS_QUICKER else _RICH_BLOCK)


def check_approximation(
    problem: FitProblem,
    covariance: Covariance,
    places: Field,
    readings: Readings,
    pilot: Covariance | None = None,
) -> Shortfall:
    """Measure it on some places at the estimates, and find a better setting if one is needed.

    With a rank tolerance, `pilot` is the covariance at which the ranks were fixed.
    """
    analysis, chosen = problem.analysis, problem.analysis.approximation
    if max(chosen.rank or 0, chosen.block or 0) >= places.n:
        return Shortfall()
    point = problem.space.point(covariance)
    whole = places.n if places.n < MEASURED_PLACES else problem.n

    def trial(approximation: Approximation) -> _Trial:
        resolved = resolve_for(approximation, whole, places.grid is not None)
        hierarchies = build_hierarchies(places, resolved, analysis.seed)
        terms = Terms(adapt_ranks(hierarchies, pilot or covariance), readings)
        sample = Sample.whole(terms, analysis.seed)
        return _Trial(SampleObjective(sample, problem.space, not analysis.ml), point)

    rank = max(_RICH_RANK, 3 * METHODS[chosen.method].reads(chosen.rank) // 2)
    richest = rich_approximation(places.n, rank)
    reference, used = trial(richest), trial(chosen)
    loss, (step, move) = used.loss(reference) / places.n, used.moves(reference)
    if move <= 1:
        return Shortfall(loss, step)
    enough = (each for each in _richer(chosen, rank) if trial(each).moves(reference)[1] < 0.8)
    better = next(enough, richest)
    setting = f"{better.method} at rank {better.rank}"
    if better.block:
        setting += f" with a block of {better.block}"
    reordered = ", in the automatic order," if chosen.order in ("given", "raster") else ""
    warning = (
        f"The approximation is not good enough here: {chosen.method} at rank {chosen.rank} loses "
        f"{number(loss, 2)} of log-likelihood a point, which could move an estimate by "
        f"{move:,.1f} standard errors. The method {setting}{reordered} would do."
    )
    return Shortfall(loss, step, Remedy(warning, f"Use {setting}", approximation=better))


def _richer(chosen: Approximation, limit: int) -> Iterator[Approximation]:
    """Settings to suggest: the same method at a higher rank, then `nn`, which costs least."""
    rank = max(2 * (chosen.rank or 0), DEFAULT_RANK)
    if chosen.method not in ("ind", "nn") and rank <= 2 * DEFAULT_RANK:
        yield Approximation(chosen.method, rank)
    rank = rank if chosen.method == "nn" else DEFAULT_RANK
    while rank < limit:
        yield Approximation("nn", rank)
        rank *= 2
