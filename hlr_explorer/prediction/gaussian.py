"""New readings before the transform is undone: of one model, or of an average of several."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.blend import Member, Spread
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.jitter import jitter_notice
from hlr_explorer.likelihood.readings import known_variances
from hlr_explorer.prediction import solvers
from hlr_explorer.prediction.distribution import Distribution
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.limits import Limits
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.reduction import ReducedProblem, pose
from hlr_explorer.prediction.surroundings import factors, predictors, roughness
from hlr_explorer.progress import Progress, Report, part, silent


@dataclass(frozen=True, eq=False)
class Gaussian:
    """The centre and the variance of each target's transformed value; NaN where it has none.

    `stretch` is its standard deviation over that of the leading model by itself.
    """

    centre: Floats
    variance: Floats
    solver: str = "dense"
    description: str = "Exact kriging."
    notices: tuple[str, ...] = ()
    stretch: Floats | float = 1.0

    def distribution(self, fit: Fit, places: Places | Field, limits: Limits) -> Distribution:
        """In the data's units."""
        with np.errstate(invalid="ignore"):
            offset = fit.recipe.offset(places.x, places.y, places.covariates)
        spread = np.sqrt(self.variance)
        return Distribution(self.centre, spread, fit.recipe.transform, offset, limits)

    def of_readings(self, fit: Fit, readings: Field) -> "Gaussian":
        """With the known errors of the readings that are being predicted."""
        known = known_variances(readings, fit.recipe)
        return self if known is None else dataclasses.replace(self, variance=self.variance + known)


def members(fit: Fit) -> list[tuple[float, Fit]]:
    """The models that a fit averages, with their weights. The leading one comes first."""
    if fit.blend is None:
        return [(1.0, fit)]
    others = [(member.weight, _fit_of(member, fit)) for member in fit.blend.others]
    return [(fit.blend.weight, fit), *others]


def gaussian(
    fit: Fit,
    field: Field,
    targets: Places,
    exact: bool | None = None,
    report: Report = silent,
    mapper: Mapper = on_all_cores,
) -> Gaussian:
    """Krige with each of the fit's models, average them, and let the spread vary."""
    models, posed = members(fit), pose(fit, field, targets)
    if fit.blend is None:
        return solved(posed, fit, field, exact, report, mapper)
    weights, kriged = [weight for weight, _ in models], []
    if exact is None:
        exact = solvers.is_quick(posed.problem)
    for turn, (_, model) in enumerate(models):
        stage = part(report, turn / (len(models) + 0.5), (turn + 1) / (len(models) + 0.5))
        own = pose(model, field, targets) if turn else posed
        kriged.append(solved(own, model, field, exact, stage, mapper))
    report(Progress("Measuring how rough the surroundings are", len(models) / (len(models) + 0.5)))
    mean = averaged(kriged, weights)
    variance = mean.variance * spread_factors(fit.blend.spread, mean, posed) ** 2
    leading = kriged[0].variance
    stretch = np.sqrt(np.divide(variance, leading, np.ones(len(leading)), where=leading > 0))
    return dataclasses.replace(mean, variance=variance, stretch=stretch)


def solved(
    posed: ReducedProblem,
    fit: Fit,
    field: Field,
    exact: bool | None,
    report: Report = silent,
    mapper: Mapper = on_all_cores,
) -> Gaussian:
    """Kriging by one model."""
    if not len(posed.problem.targets):
        return Gaussian(posed.known, 0 * posed.known, notices=posed.notices)
    return at_targets(posed, solvers.solve(posed.problem, fit, field, exact, report, mapper))


def at_targets(posed: ReducedProblem, solution: solvers.Solution) -> Gaussian:
    """From the distinct places that were solved to all the targets."""
    centre = posed.known + posed.spread(solution.mean)
    variance = np.where(np.isnan(centre), np.nan, posed.spread(solution.variance))
    notices = posed.notices + ((jitter_notice(solution.jitter),) if solution.jitter else ())
    return Gaussian(centre, variance, solution.solver, solution.description, notices)


def averaged(kriged: Sequence[Gaussian], weights: Sequence[float]) -> Gaussian:
    """The weighted means of the centres and of the variances."""
    centre = np.einsum("i,ij", weights, [each.centre for each in kriged])
    variance = np.einsum("i,ij", weights, [each.variance for each in kriged])
    return dataclasses.replace(kriged[0], centre=centre, variance=variance)


def surroundings(mean: Gaussian, posed: ReducedProblem, usual: Sequence[float] = ()) -> Floats:
    """The predictors of the spread at every target, from the leading model's problem."""
    return predictors(mean.centre, mean.variance, posed.spread(roughness(posed.problem, usual)))


def spread_factors(spread: Spread, mean: Gaussian, posed: ReducedProblem) -> Floats:
    """What each target's standard deviation is multiplied by."""
    if spread.varies and len(posed.problem.targets):
        return factors(spread, surroundings(mean, posed, spread.usual))
    return factors(Spread(spread.coefficients[:1]), mean.centre)


def _fit_of(member: Member, leading: Fit) -> Fit:
    names = ("covariance", "jitter", "recipe", "metric", "trend", "trend_covariance")
    return dataclasses.replace(leading, **{name: getattr(member, name) for name in names})
