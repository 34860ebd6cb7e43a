"""The fit: pose the problem, find the top, and check what was found."""

import contextlib
import dataclasses
from collections.abc import Callable

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.conclusion import conclude, with_checks, with_plain_likelihood
from hlr_explorer.estimation.objective import Summable
from hlr_explorer.estimation.optimiser import Optimiser
from hlr_explorer.estimation.problem import FitProblem, fitted_points, pose, spans_scales
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.estimation.sample import Sample, subset_chances
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.progress import Report

__all__ = ["fit_field", "fit_sample", "fitted_points"]

Distribute = Callable[[Terms], contextlib.AbstractContextManager[Summable]]

# The model is checked with these if the fit's own hierarchies say nothing of wide gaps.
_FOR_CHECKING = Approximation("nn", 30, 1)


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
    approximation, seed = problem.analysis.approximation, analysis.seed
    start = resume.covariance if resume else start
    by_scale = analysis.weighting == "scales"
    if lean and by_scale:
        return fit_sample(problem, optimiser, data.across_scales(approximation), None, start)

    terms, pilot, mean_rank = data.terms(approximation), None, None
    if approximation.rank_tolerance is not None:
        pilot = _pilot(problem, optimiser, Sample.whole(terms, seed))
        optimiser.say("Choosing each hierarchy's rank")
        terms, start = terms.over(adapt_ranks(terms.hierarchies, pilot)), start or pilot
        mean_rank = float(np.average(terms.hierarchies.ranks, weights=terms.hierarchies.sizes))
    sample = checked = Sample.whole(terms, seed)
    if not spans_scales(approximation) and not lean:
        sample = data.across_scales(approximation) if by_scale else sample
        checked = data.across_scales(_FOR_CHECKING)
    with distribute(terms) as everything:
        fit = fit_sample(problem, optimiser, sample, everything, start)
    if not lean:
        fit = with_checks(fit, problem, optimiser, checked, data.places, data.readings)
    return dataclasses.replace(fit, pilot=pilot, mean_rank=mean_rank)


def fit_sample(
    problem: FitProblem,
    optimiser: Optimiser,
    sample: Sample,
    everything: Summable | None,
    start: Covariance | None,
) -> Fit:
    """Fit `everything`, of which `sample` holds what the early steps and the weighting need."""
    if problem.analysis.weighting == "scales":
        weighted = sample.by_scale()
        path = optimiser.scout(problem, weighted, start)
        optimiser.say(f"Fitting {weighted.n:,} points, weighted by scale", 0.3, 0.9)
        fit = conclude(problem, optimiser, *optimiser.climb(problem, weighted, path))
        return with_plain_likelihood(fit, problem, everything or sample)
    assert everything is not None
    subset = sample.thinned(subset_chances(sample.sizes.astype(int)))
    path = optimiser.scout(problem, subset, start)
    if subset.n == subset.sizes.sum():
        optimiser.say(f"Fitting all {problem.n:,} points", 0.3, 0.95)
        return conclude(problem, optimiser, *optimiser.climb(problem, subset, path))
    near = optimiser.close_in(problem, subset, path[-1])
    return conclude(problem, optimiser, *optimiser.finish(problem, everything, near))


def _pilot(problem: FitProblem, optimiser: Optimiser, sample: Sample) -> Covariance:
    """A first estimate, at which the ranks can be chosen."""
    subset = sample.thinned(subset_chances(sample.sizes.astype(int)))
    path = optimiser.scout(problem, subset, None)
    return problem.space.covariance(path[-1])
