"""From the top of the search to a `Fit`."""

import dataclasses

from hlr_explorer.estimation.approximation_check import Shortfall
from hlr_explorer.estimation.objective import FLOOR, Objective, SampleObjective, Summable
from hlr_explorer.estimation.optimiser import Optimiser
from hlr_explorer.estimation.problem import FitProblem
from hlr_explorer.estimation.result import Coefficient, Fit, Remedy
from hlr_explorer.estimation.sample import Sample
from hlr_explorer.estimation.scale_check import scale_ratios, scale_warning
from hlr_explorer.estimation.search import Optimum
from hlr_explorer.estimation.uncertainty import (
    on_bounds,
    score_variance,
    standard_errors,
    weighted_trend_covariance,
)
from hlr_explorer.estimation.warnings import covariance_warnings
from hlr_explorer.likelihood.jitter import jitter_notice, jittered, with_least_jitter


def conclude(
    problem: FitProblem, optimiser: Optimiser, objective: Objective, optimum: Optimum
) -> Fit:
    """The estimates, their errors, and what to know about them."""
    analysis, known = problem.analysis, objective.space.known
    covariance, sums = objective.at(optimum.point)
    jitter = objective.floor * covariance.sill
    if jitter and sums.least_pivot > 100 * FLOOR:  # It made no difference, so is not reported.
        if covariance.nugget > 0 and "nugget" not in known:
            covariance = jittered(covariance, jitter)
        else:
            sums = objective.terms.sums(covariance)
        jitter = 0.0
    trend, trend_covariance, meat = problem.rough_trend + sums.trend, sums.trend_covariance, None
    if analysis.weighting == "scales" and isinstance(objective, SampleObjective):
        trend_covariance = weighted_trend_covariance(objective, optimum.point)
        meat = None if optimiser.lean else score_variance(objective, optimum)
    errors: dict[str, float | None] = dict.fromkeys(analysis.parameters)
    warnings = []
    if not optimiser.lean:
        found = standard_errors(objective, optimum, meat)
        errors, held = {name: found[name] for name in errors}, on_bounds(objective, optimum)
        unit = problem.metric.unit
        warnings = covariance_warnings(covariance, errors, held, known, problem.scales, unit)
    terms = problem.recipe.readable(trend, trend_covariance)
    return Fit(
        analysis=analysis,
        covariance=covariance,
        standard_errors=errors,
        loglik=sums.loglik(),
        n=problem.n,
        converged=optimum.failure is None,
        message="Converged" if optimum.failure is None else f"Not converged: {optimum.failure}",
        aic=_aic(problem, sums.loglik()),
        jitter=jitter,
        recipe=problem.recipe,
        metric=problem.metric,
        trend=tuple(trend.tolist()),
        trend_covariance=tuple(map(tuple, trend_covariance.tolist())),
        coefficients=tuple(Coefficient(*term) for term in terms),
        warnings=(*problem.notices, *warnings, *([jitter_notice(jitter)] if jitter else [])),
        trace=tuple(optimiser.trace),
        seconds=optimiser.seconds,
        variable=problem.variable,
        units=problem.units,
        bounds=problem.bounds,
        fingerprint=problem.fingerprint,
        date=problem.date,
    )


def with_plain_likelihood(fit: Fit, problem: FitProblem, everything: Summable) -> Fit:
    """A weighted fit with the likelihood and the AIC that compare with those of any other."""
    sums, _ = with_least_jitter(everything.sums, jittered(fit.covariance, fit.jitter))
    return dataclasses.replace(fit, loglik=sums.loglik(), aic=_aic(problem, sums.loglik()))


def with_checks(
    fit: Fit,
    problem: FitProblem,
    optimiser: Optimiser,
    sample: Sample,
    shortfall: Shortfall,
) -> Fit:
    """With the model checked on a sample across scales, and with the approximation's check."""
    ratios = scale_ratios(fit, problem, sample.by_scale())
    found = [
        scale_warning(ratios, fit.analysis, sample.sizes, problem.metric.unit),
        shortfall.remedy,
    ]
    warnings = [each.warning if isinstance(each, Remedy) else each for each in found if each]
    optimiser.say(fit.message, 1.0)
    return dataclasses.replace(
        fit,
        scale_check=ratios,
        approximation_loss=shortfall.loss,
        warnings=(*fit.warnings, *warnings),
        remedies=tuple(each for each in found if isinstance(each, Remedy)),
        seconds=optimiser.seconds,
    )


def _aic(problem: FitProblem, loglik: float) -> float | None:
    """Counts the covariance's free parameters, the trend's, and a transform's power or shift."""
    if problem.log_jacobian is None:
        return None
    preparation, recipe = problem.analysis.preparation, problem.recipe
    count = len(set(problem.analysis.parameters) - set(problem.space.known))
    count += (recipe.removed or recipe.trend).size
    count += preparation.transform in ("box-cox", "shifted-log")
    return 2 * count - 2 * (loglik + problem.log_jacobian)
