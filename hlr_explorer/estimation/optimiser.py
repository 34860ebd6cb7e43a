"""The way to the top: scout from several starts, close in on a subset, finish on every point."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.curvature import BorrowedCurvature
from hlr_explorer.estimation.objective import Objective, SampleObjective, Summable
from hlr_explorer.estimation.problem import FitProblem
from hlr_explorer.estimation.quasi_newton import Finishing, Scoring
from hlr_explorer.estimation.result import Step
from hlr_explorer.estimation.reweighting import finish, lead
from hlr_explorer.estimation.sample import AMPLE_RANK, FEW, SCOUTED, Sample
from hlr_explorer.estimation.search import Optimum, Search
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.progress import Progress, Report, silent

Moved = Callable[[Floats], None]

# In log-likelihood. A gain of 0.05 is a third of a standard error.
_LOOSE = 0.05
# The same for a large fit.
_LARGE = 0.1
_FINISHING_STEPS, _FINEST_FINISH = 6, 0.002
# A least pivot that the last steps cannot bring anywhere near the objective's floor.
_FAR_FROM_SINGULAR = 1e-4


class Optimiser:
    """One fit's search, its trace, and its reports of progress.

    A `lean` one stops at a loose tolerance, and does not measure the curvature.
    """

    def __init__(self, report: Report | None = None, lean: bool = False) -> None:
        self.lean = lean
        self.trace: list[Step] = []
        self._report = report or silent
        self._began = time.perf_counter()
        self._message, self._fraction, self._goal = "", 0.0, 0.0
        self.say("Ordering the points and finding their neighbours")

    @property
    def seconds(self) -> float:
        """Since the fit began."""
        return time.perf_counter() - self._began

    def say(self, message: str, fraction: float | None = None, goal: float | None = None) -> None:
        """Report a stage, the share that is done, and the share that will be at its end."""
        self._message = message
        self._fraction = max(self._fraction, fraction or 0.0)
        self._goal = max(self._fraction, goal or 0.0)
        self._report(Progress(message, self._fraction))

    def scout(self, problem: FitProblem, sample: Sample, start: Covariance | None) -> list[Floats]:
        """The path to the highest top that a quick stand-in for the sample shows."""
        space = problem.space
        if isinstance(start, space.kind):
            return [space.point(start.replace(**space.known))]
        self.say("Trying every scale that the points span", 0.05, 0.3)
        few = sample.n < FEW
        objective = self._objective(problem, sample.reduced_to(SCOUTED).as_nearest())
        direction = {} if start is None else {"azimuth": start.azimuth, "ratio": start.ratio}
        groups = space.guesses(3.0 if few and not self.lean else 8.0, direction)
        guesses = [max(group, key=lambda guess: objective(guess)[0]) for group in groups]
        paths: list[list[Floats]] = []
        for guess in self._starts(objective, guesses, few):
            paths.append([])
            self._score(objective, guess, _LOOSE, paths[-1].append)
        return max(paths, key=lambda path: objective(path[-1])[0])

    def climb(
        self, problem: FitProblem, sample: Sample, path: list[Floats], same: Summable | None = None
    ) -> tuple[Objective, Optimum]:
        """Find the top of a sample that is all that is fitted, or of the `same` terms elsewhere."""
        here, box = self._objective(problem, sample), problem.space.box
        if self.lean:
            return here, self._score(here, path[-1], _LOOSE, self._recorder(here))
        objective = Objective(same, here.space, here.restricted, self._working) if same else here
        moved, start, widths = self._recorder(objective), path[-1], None
        for point in path[: -1 : 1 + len(path) // 3] or path:
            moved(point)
        nearest, tolerance = self._nearest(here), _tolerance(sample.n)
        if sample.n >= 3 * SCOUTED or len(path) == 1:
            near = self._score(nearest, start, _LOOSE)
            start, widths = near.point, near.widths
        if _curves_like_nearest(sample) and len(start) > 2:
            near = Search(nearest, *box, tolerance).run(start, widths)
            curvature = BorrowedCurvature(nearest, near.quadratic)
            tolerance = max(tolerance, _FINEST_FINISH)
            return objective, _finish(objective, near, curvature, tolerance, moved)
        return objective, Search(objective, *box, tolerance, 1.0, moved).run(start, widths)

    def climb_by_subset(
        self, problem: FitProblem, subset: Sample, everything: Summable, start: Floats
    ) -> tuple[Objective, Optimum]:
        """Climb on a subset to about the accuracy that it allows, and then on all the points."""
        self.say("First steps, on a subset of the points", 0.1, 0.4)
        stand_in, noise, box = self._objective(problem, subset), subset.noise, problem.space.box
        nearest = self._nearest(stand_in)
        near = self._score(nearest, start, _LOOSE, self._recorder(nearest, subset=True))
        self.say(f"Fitting all {problem.n:,} points", 0.3, 0.95)
        settings = problem.space, stand_in.restricted, self._working
        objective = smooth = Objective(everything, *settings)
        moved = self._recorder(objective)
        if not len(start):
            return objective, Search(objective, *box, _LARGE, 1.0, moved).run(start)
        if _curves_like_nearest(subset):
            smooth = Objective(everything.as_nearest(), *settings)
            stand_in, near = lead(nearest, smooth, near, self._recorder(smooth, subset=True))
            if smooth.least_pivot > _FAR_FROM_SINGULAR:
                objective.floor = 0.0  # Which spares the result a pass without it.
        on_subset = *box, _LOOSE * noise, noise
        # The creases of a low rank would mislead the narrow differences that reweighting needs.
        if problem.analysis.approximation.method != "hlr" or smooth is not objective:
            stand_in, near = finish(stand_in, objective, near, _LARGE, moved)
            if not near.failure:
                measured = Search(stand_in, *on_subset).probe(near.point, near.widths)
                curvature = BorrowedCurvature(stand_in, measured)
                curvature.measure_ridges(smooth, near)
                return objective, _with_curvature(objective, near, curvature)
        near = Search(stand_in, *on_subset, patience=1).run(near.point, near.widths)
        curvature = BorrowedCurvature(stand_in, near.quadratic)
        return objective, _finish(objective, near, curvature, _LARGE, moved)

    def _nearest(self, objective: SampleObjective) -> SampleObjective:
        if (sample := objective.sample.as_nearest()) is objective.sample:
            return objective
        return SampleObjective(sample, objective.space, objective.restricted, self._working)

    def _starts(self, objective: Objective, guesses: list[Floats], few: bool) -> list[Floats]:
        """The best guess; for few points also other peaks, and guesses spread over all scales."""
        values = np.array([objective(guess)[0] for guess in guesses])
        ranked = np.argsort(-values, kind="stable").tolist()
        padded = np.pad(values, 1, constant_values=-np.inf)
        peaks = [i for i in ranked if values[i] >= max(padded[i], padded[i + 2])]
        chosen = peaks[: 3 if few else 1]
        if few and not self.lean:
            chosen += np.linspace(0, len(guesses) - 1, 4).round().astype(int).tolist()
        return list({guesses[i].tobytes(): guesses[i] for i in chosen}.values())

    def _objective(self, problem: FitProblem, sample: Sample) -> SampleObjective:
        return SampleObjective(sample, problem.space, not problem.analysis.ml, self._working)

    def _score(
        self,
        objective: SampleObjective,
        start: Floats,
        tolerance: float,
        moved: Moved = lambda point: None,
    ) -> Optimum:
        noise = objective.sample.noise
        settings = objective, *objective.space.box, tolerance * noise, noise, moved
        return Scoring(*settings, derivatives=objective.derivatives).run(start)

    def _working(self) -> None:
        self._fraction += (self._goal - self._fraction) / 25
        self._report(Progress(self._message, self._fraction))

    def _recorder(self, objective: Objective, subset: bool = False) -> Moved:
        """What adds a point to the trace, if it is higher than the last of this objective."""
        highest = -math.inf

        def moved(point: Floats) -> None:
            nonlocal highest
            covariance, sums = objective.at(point)
            if (value := sums.loglik(objective.restricted) / sums.n) > highest:
                highest = value
                self.trace.append(Step(self.seconds, value, covariance, subset))
                self._report(Progress(self._message, self._fraction, self.trace[-1]))

        return moved


def _finish(
    objective: Objective,
    near: Optimum,
    curvature: BorrowedCurvature,
    tolerance: float,
    moved: Moved,
) -> Optimum:
    """The top of an objective, from `near` that of one which is much like it."""
    settings = objective, *objective.space.box, tolerance, 1.0, moved
    top = Finishing(*settings, _FINISHING_STEPS, curvature=curvature).run(near.point, near.widths)
    if top.failure:  # The borrowed curvature does not suit.
        return Search(*settings).run(top.point, top.widths)
    return _with_curvature(objective, top, curvature)


def _with_curvature(objective: Objective, top: Optimum, curvature: BorrowedCurvature) -> Optimum:
    return dataclasses.replace(top, quadratic=curvature.quadratic(top.point, objective(top.point)))


def _curves_like_nearest(sample: Sample) -> bool:
    hierarchies = sample.terms.hierarchies
    reduces = hierarchies.approximation.method == "hlr" and hierarchies.neighbours.size > 0
    return reduces and hierarchies.ranks.min() >= AMPLE_RANK


def _tolerance(n: int) -> float:
    """Small fits can afford a far better one than large ones."""
    return float(np.clip(1e-7 * n, 1e-4, _LOOSE))
