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
from hlr_explorer.estimation.cautions import cautions
from hlr_explorer.estimation.objective import FLOOR, Objective, Subset, Summable
from hlr_explorer.estimation.problem import Problem, fitted_points, pose
from hlr_explorer.estimation.result import Coefficient, Fit, Progress, Step
from hlr_explorer.estimation.search import Search, Summit
from hlr_explorer.estimation.uncertainty import on_bounds, standard_errors
from hlr_explorer.likelihood.jitter import jitter_notice
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.sums import Sums
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern

__all__ = ["Climb", "fit_field", "fitted_points"]

Report = Callable[[Progress], None]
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
    climb = Climb(report)
    problem, terms = pose(field, analysis)
    subset = Subset.of(terms, analysis.seed)
    pilot = mean_rank = None
    if analysis.approximation.rank_tolerance is not None:
        pilot = climb.explore(problem, subset or Subset(((terms, 1.0),)))
        climb.say("Choosing each hierarchy's rank")
        terms = terms.over(adapt_ranks(terms.hierarchies, pilot))
        mean_rank = float(np.average(terms.hierarchies.ranks, weights=terms.hierarchies.sizes))
        climb.resume(problem, resume)
    else:
        climb.resume(problem, resume)
        if subset is not None and (resume is None or resume.subset):
            climb.explore(problem, subset)
    with distribute(terms) as everything:
        fit = climb.finish(problem, everything)
    return dataclasses.replace(fit, pilot=pilot, mean_rank=mean_rank)


class Climb:
    """One fit's way up the likelihood: `explore` if there is a subset, then `finish`."""

    def __init__(self, report: Report | None = None) -> None:
        self._report = report or (lambda progress: None)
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

    def resume(self, problem: Problem, step: Step | None) -> None:
        """Go on from a step of an interrupted fit, if there is one."""
        if step is not None:
            self._start = problem.chart.point(step.covariance)

    def explore(self, problem: Problem, subset: Subset) -> Matern:
        """Climb on a subset, to about the accuracy that it allows."""
        self._fraction = 0.05
        self.say("First steps, on a subset of the points")
        objective, summit = self._climb(problem, subset, 0.02 * subset.noise, 0.3)
        self._start, self._widths = summit.point, summit.widths / math.sqrt(subset.noise)
        return objective.at(summit.point)[0]

    def finish(self, problem: Problem, everything: Summable) -> Fit:
        """Climb to the top on all the points."""
        self.say(f"Fitting all {problem.n:,} points")
        # A gain of 0.05 is a third of a standard error. Small fits can afford far better.
        tolerance = float(np.clip(1e-7 * problem.n, 1e-4, 0.05))
        objective, summit = self._climb(problem, everything, tolerance, 1.0)
        fit = _conclude(problem, objective, summit)
        self._fraction = 1.0
        self.say(fit.message)
        seconds = time.perf_counter() - self._began
        return dataclasses.replace(fit, trace=tuple(self._trace), seconds=seconds)

    def _climb(
        self, problem: Problem, terms: Summable, tolerance: float, goal: float
    ) -> tuple[Objective, Summit]:
        def working() -> None:
            self._fraction += (goal - self._fraction) / 25
            self.say()

        def moved(point: Floats) -> None:
            covariance, sums = objective.at(point)
            seconds = time.perf_counter() - self._began
            step = Step(seconds, sums.loglik() / sums.n, covariance, isinstance(terms, Subset))
            self._trace.append(step)
            self.say(step=step)

        chart = problem.chart
        objective = Objective(terms, chart, not problem.analysis.ml, working)
        start = self._start
        if start is None:
            start = max(chart.guesses(), key=lambda guess: objective(guess)[0])
        lower, upper = np.reshape(list(chart.bounds.values()), (-1, 2)).T
        noise = terms.noise if isinstance(terms, Subset) else 1.0
        search = Search(objective, lower, upper, tolerance, noise, moved)
        return objective, search.run(start, self._widths)


def _conclude(problem: Problem, objective: Objective, summit: Summit) -> Fit:
    analysis, known = problem.analysis, objective.chart.known
    covariance, sums = objective.at(summit.point)
    jitter = FLOOR * covariance.sill
    if sums.least_pivot > 100 * FLOOR:  # The floor made no difference, so do without it.
        sums, jitter = objective.terms.sums(covariance), 0.0
    errors = standard_errors(objective, summit)
    errors = {name: errors[name] for name in analysis.parameters}
    held = on_bounds(objective, summit)
    warnings = cautions(covariance, errors, held, known, problem.scales, problem.metric.unit)
    trend = problem.rough_trend + sums.trend
    terms = problem.recipe.readable(trend, sums.trend_covariance)
    return Fit(
        analysis=analysis,
        covariance=covariance,
        standard_errors=errors,
        loglik=sums.loglik(),
        n=problem.n,
        converged=summit.failure is None,
        message="Converged" if summit.failure is None else f"Not converged: {summit.failure}",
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


def _aic(problem: Problem, sums: Sums) -> float | None:
    """Counts the covariance's free parameters, the trend's, and a transform's power or shift."""
    if problem.log_jacobian is None:
        return None
    preparation, recipe = problem.analysis.preparation, problem.recipe
    count = len(set(problem.analysis.parameters) - set(problem.chart.known))
    count += (recipe.removed or recipe.trend).size
    count += preparation.transform in ("box-cox", "shifted-log")
    return 2 * count - 2 * (sums.loglik() + problem.log_jacobian)
