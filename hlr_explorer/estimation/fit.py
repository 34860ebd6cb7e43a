"""The fit: pose the problem, find the top, and check what was found."""

import contextlib
import dataclasses
from collections.abc import Callable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.approximation_check import (
    MEASURED_PLACES,
    check_approximation,
    rich_approximation,
)
from hlr_explorer.estimation.conclusion import conclude, with_checks, with_plain_likelihood
from hlr_explorer.estimation.objective import Summable
from hlr_explorer.estimation.optimiser import Optimiser
from hlr_explorer.estimation.problem import FitProblem, HeldData, fitted_points, pose, spans_scales
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.estimation.sample import Sample, subset_chances
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.progress import Report

__all__ = ["fit_field", "fit_sample", "fitted_points"]

Distribute = Callable[[Terms], contextlib.AbstractContextManager[Summable]]
# Where a search begins: at a covariance, at the end of a path that was scouted, or from scratch.
Start = Covariance | list[Floats] | None

# The model is checked with these if the fit's own hierarchies say nothing of wide gaps.
_FOR_CHECKING = Approximation("nn", 30, 1)
# So few places are fitted exactly if the default approximation would leave an estimate more
# standard errors off than this, or lose more KL in all.
_EXACT_UP_TO, _HARMLESS_STEP, _HARMLESS_LOSS = 1500, 0.25, 0.5
_FITTED_EXACTLY = (
    "The default approximation would lose too much here, so all places were fitted exactly, "
    "as one block."
)


def fit_field(
    field: Field,
    analysis: Analysis,
    report: Report | None = None,
    *,
    resume: Step | None = None,
    distribute: Distribute = contextlib.nullcontext,
    lean: bool = False,
    start: Covariance | None = None,
) -> Fit:
    """Fit a covariance and a trend to all the points of a field.

    Parameters
    ----------
    report
        Called before every evaluation. It can stop the fit by raising.
    resume
        The last step of an interrupted fit of the same analysis.
    distribute
        Moves the hierarchies elsewhere for as long as they are needed.
    lean
        Only the estimates, to a third of a standard error: no errors, checks or AIC. If weighted
        by scale, the `loglik` is then estimated from the sample.
    start
        Where the search begins. One of another kind lends only its anisotropy.
    """
    optimiser = Optimiser(report, lean)
    problem, data = pose(field, analysis, lean)
    start = resume.covariance if resume else start
    if lean and analysis.weighting == "scales":
        sample = data.across_scales(problem.analysis.approximation)
        return fit_sample(problem, optimiser, sample, sample, start)
    if lean or data.places.n > _EXACT_UP_TO or not _may_be_exact(analysis, data.places.n):
        return _fit_held(problem, data, optimiser, distribute, start)

    rich = Terms(build_hierarchies(data.places, rich_approximation(data.places.n)), data.readings)
    path = optimiser.scout(problem, Sample.whole(rich, analysis.seed), start)
    rough = problem.space.covariance(path[-1])
    shortfall = check_approximation(problem, rough, data.places, data.readings)
    if shortfall.step > _HARMLESS_STEP or shortfall.loss * data.places.n > _HARMLESS_LOSS:
        exact = dataclasses.replace(analysis, approximation=Approximation(block=data.places.n))
        problem, data = pose(field, exact)
        problem = dataclasses.replace(problem, notices=(*problem.notices, _FITTED_EXACTLY))
    return _fit_held(problem, data, optimiser, distribute, path)


def fit_sample(
    problem: FitProblem, optimiser: Optimiser, sample: Sample, everything: Summable, start: Start
) -> Fit:
    """Fit `everything`, of which `sample` holds what the early steps and the weighting need."""
    by_scale = problem.analysis.weighting == "scales"
    part = sample.by_scale() if by_scale else _subset(sample)
    path = start if isinstance(start, list) else optimiser.scout(problem, part, start)
    if by_scale:
        optimiser.say(f"Fitting {part.n:,} points, weighted by scale", 0.3, 0.9)
        fit = conclude(problem, optimiser, *optimiser.climb(problem, part, path))
        return with_plain_likelihood(fit, problem, everything)
    if part.n == part.sizes.sum():
        optimiser.say(f"Fitting all {problem.n:,} points", 0.3, 0.95)
        return conclude(problem, optimiser, *optimiser.climb(problem, part, path, everything))
    top = optimiser.climb_by_subset(problem, part, everything, path[-1])
    return conclude(problem, optimiser, *top)


def _fit_held(
    problem: FitProblem, data: HeldData, optimiser: Optimiser, distribute: Distribute, start: Start
) -> Fit:
    """Build all the hierarchies, fit them, and check the result."""
    analysis, approximation = problem.analysis, problem.analysis.approximation
    terms, pilot, mean_rank = data.terms(approximation), None, None
    if approximation.rank_tolerance is not None:
        path = optimiser.scout(problem, _subset(Sample.whole(terms, analysis.seed)), None)
        pilot, start = problem.space.covariance(path[-1]), start or path
        optimiser.say("Choosing each hierarchy's rank")
        terms = terms.over(adapt_ranks(terms.hierarchies, pilot))
        mean_rank = float(np.average(terms.hierarchies.ranks, weights=terms.hierarchies.sizes))
    spanning = spans_scales(approximation)
    if analysis.weighting == "scales" and not spanning:
        sample = data.across_scales(approximation)
    else:
        sample = Sample.whole(terms, analysis.seed)
    with distribute(terms) as everything:
        fit = fit_sample(problem, optimiser, sample, everything, start)
    fit = dataclasses.replace(fit, pilot=pilot, mean_rank=mean_rank)
    if optimiser.lean:
        return fit
    optimiser.say("Checking the model and the approximation", 0.95)
    shortfall = check_approximation(problem, fit.covariance, *data.middle(MEASURED_PLACES), pilot)
    checked = sample if spanning else data.across_scales(_FOR_CHECKING)
    return with_checks(fit, problem, optimiser, checked, shortfall)


def _may_be_exact(analysis: Analysis, places: int) -> bool:
    """Whether the user left the approximation to us, or asked for all places in one block."""
    approximation = analysis.approximation
    return approximation == Approximation() or (approximation.block or 0) >= places


def _subset(sample: Sample) -> Sample:
    return sample.thinned(subset_chances(sample.sizes.astype(int)))
