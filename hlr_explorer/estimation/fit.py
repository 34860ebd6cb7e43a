"""The fit: find a start, climb on a subset of the hierarchies, and finish on all of them."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.objective import FLOOR, Objective, Subset, Summable
from hlr_explorer.estimation.problem import FitProblem, fitted_points, pose
from hlr_explorer.estimation.result import Coefficient, Fit, Step
from hlr_explorer.estimation.search import Optimum, Search
from hlr_explorer.estimation.uncertainty import on_bounds, standard_errors
from hlr_explorer.estimation.warnings import covariance_warnings
from hlr_explorer.likelihood.jitter import jitter_notice
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.sums import Sums
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern
from hlr_explorer.progress import Progress, Report, silent

__all__ = ["Optimiser", "fit_field", "fitted_points"]

Distribute = Callable[[Terms], contextlib.AbstractContextManager[Summable]]


def fit_field(
    field: Field,
    analysis: Analysis,
    report: Report | None = None,
    *,
    resume: Step | None = None,
    distribute: Distribute = contextlib.nullcontext,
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
    """
    optimiser = Optimiser(report)
    problem, terms = pose(field, analysis)
    subset = Subset.of(terms, analysis.seed)
    pilot = mean_rank = None
    if analysis.approximation.rank_tolerance is not None:
        pilot = optimiser.explore(problem, subset or Subset(((terms, 1.0),)))
        optimiser.say("Choosing each hierarchy's rank")
        terms = terms.over(adapt_ranks(terms.hierarchies, pilot))
        mean_rank = float(np.average(terms.hierarchies.ranks, weights=terms.hierarchies.sizes))
        optimiser.resume(problem, resume)
    else:
        optimiser.resume(problem, resume)
        if subset is not None and (resume is None or resume.subset):
            optimiser.explore(problem, subset)
    with distribute(terms) as everything:
        fit = optimiser.finish(problem, everything)
    return dataclasses.replace(fit, pilot=pilot, mean_rank=mean_rank)


class Optimiser:
    """One fit's way up the likelihood: `explore` if there is a subset, then `finish`."""

    def __init__(self, report: Report | None = None) -> None:
        self._report = report or silent
        self._began = time.perf_counter()
        self._trace: list[Step] = []
        self._start: Floats | None = None
        self._widths: Floats | None = None
        self._message, self._fraction = "", 0.0
        self.say("Ordering the points and finding their neighbours")

    def say(self, message: str | None = None, step: Step | None = None) -> None:
        """Report what is going on, or else that it still is."""
        self._message = message or self._message
        self._report(Progress(self._message, self._fraction, step))

    def resume(self, problem: FitProblem, step: Step | None) -> None:
        """Go on from a step of an interrupted fit, if there is one."""
        if step is not None:
            self._start = problem.space.point(step.covariance)

    def explore(self, problem: FitProblem, subset: Subset) -> Matern:
        """Climb on a subset, to about the accuracy that it allows."""
        self._fraction = 0.05
        self.say("First steps, on a subset of the points")
        objective, optimum = self._climb(problem, subset, 0.02 * subset.noise, 0.3)
        self._start, self._widths = optimum.point, optimum.widths / math.sqrt(subset.noise)
        return objective.at(optimum.point)[0]

    def finish(self, problem: FitProblem, everything: Summable) -> Fit:
        """Climb to the top on all the points."""
        self.say(f"Fitting all {problem.n:,} points")
        # A gain of 0.05 is a third of a standard error. Small fits can afford far better.
        tolerance = float(np.clip(1e-7 * problem.n, 1e-4, 0.05))
        objective, optimum = self._climb(problem, everything, tolerance, 1.0)
        fit = _conclude(problem, objective, optimum)
        self._fraction = 1.0
        self.say(fit.message)
        seconds = time.perf_counter() - self._began
        return dataclasses.replace(fit, trace=tuple(self._trace), seconds=seconds)

    def _climb(
        self, problem: FitProblem, terms: Summable, tolerance: float, goal: float
    ) -> tuple[Objective, Optimum]:
        def working() -> None:
            self._fraction += (goal - self._fraction) / 25
            self.say()

        def moved(point: Floats) -> None:
            covariance, sums = objective.at(point)
            seconds = time.perf_counter() - self._began
            step = Step(seconds, sums.loglik() / sums.n, covariance, isinstance(terms, Subset))
            self._trace.append(step)
            self.say(step=step)

        space = problem.space
        objective = Objective(terms, space, not problem.analysis.ml, working)
        start = self._start
        if start is None:
            start = max(space.guesses(), key=lambda guess: objective(guess)[0])
        lower, upper = np.reshape(list(space.bounds.values()), (-1, 2)).T
        noise = terms.noise if isinstance(terms, Subset) else 1.0
        search = Search(objective, lower, upper, tolerance, noise, moved)
        return objective, search.run(start, self._widths)


def _conclude(problem: FitProblem, objective: Objective, optimum: Optimum) -> Fit:
    analysis, known = problem.analysis, objective.space.known
    covariance, sums = objective.at(optimum.point)
    jitter = FLOOR * covariance.sill
    if sums.least_pivot > 100 * FLOOR:  # The floor made no difference, so do without it.
        sums, jitter = objective.terms.sums(covariance), 0.0
    errors = standard_errors(objective, optimum)
    errors = {name: errors[name] for name in analysis.parameters}
    held = on_bounds(objective, optimum)
    warnings = covariance_warnings(
        covariance, errors, held, known, problem.scales, problem.metric.unit
    )
    trend = problem.rough_trend + sums.trend
    terms = problem.recipe.readable(trend, sums.trend_covariance)
    return Fit(
        analysis=analysis,
        covariance=covariance,
        standard_errors=errors,
        loglik=sums.loglik(),
        n=problem.n,
        converged=optimum.failure is None,
        message="Converged" if optimum.failure is None else f"Not converged: {optimum.failure}",
        aic=_aic(problem, sums),
        jitter=jitter,
        recipe=problem.recipe,
        metric=problem.metric,
        trend=tuple(trend.tolist()),
        trend_covariance=tuple(map(tuple, sums.trend_covariance.tolist())),
        coefficients=tuple(Coefficient(*term) for term in terms),
        warnings=(*problem.notices, *warnings, *([jitter_notice(jitter)] if jitter else [])),
        trace=(),
        seconds=0.0,
        variable=problem.variable,
        units=problem.units,
        bounds=problem.bounds,
        fingerprint=problem.fingerprint,
    )


def _aic(problem: FitProblem, sums: Sums) -> float | None:
    """Counts the covariance's free parameters, the trend's, and a transform's power or shift."""
    if problem.log_jacobian is None:
        return None
    preparation, recipe = problem.analysis.preparation, problem.recipe
    count = len(set(problem.analysis.parameters) - set(problem.space.known))
    count += (recipe.removed or recipe.trend).size
    count += preparation.transform in ("box-cox", "shifted-log")
    return 2 * count - 2 * (sums.loglik() + problem.log_jacobian)
