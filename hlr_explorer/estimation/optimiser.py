"""The way to the top: scout from several starts, close in on a subset, finish on every point."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import Objective, SampleObjective, Summable
from hlr_explorer.estimation.problem import FitProblem
from hlr_explorer.estimation.quasi_newton import Finishing, Scoring
from hlr_explorer.estimation.result import Step
from hlr_explorer.estimation.sample import Sample, subset_chances
from hlr_explorer.estimation.search import Optimum, Search
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.progress import Progress, Report, silent

Moved = Callable[[Floats], None]

# Scouting uses about this many points, if there are several times more.
_SCOUTED = 4000
# With fewer points than this the likelihood often has several tops, and scouting costs little.
_FEW = 2500
# In log-likelihood. A gain of 0.05 is a third of a standard error.
_LOOSE = 0.05
_FINISHING_STEPS = 6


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
        few = sample.n < _FEW
        if sample.n > 3 * _SCOUTED:
            drawn = np.bincount(sample.levels, sample.terms.hierarchies.sizes, len(sample.sizes))
            reached = np.zeros(len(drawn))
            np.maximum.at(reached, sample.levels, sample.lots)
            sample = sample.thinned(reached * subset_chances(drawn.astype(int), _SCOUTED) + 1e-12)
        objective = self._objective(problem, sample.as_nearest())
        direction = {} if start is None else {"azimuth": start.azimuth, "ratio": start.ratio}
        groups = space.guesses(3.0 if few and not self.lean else 8.0, direction)
        guesses = [max(group, key=lambda guess: objective(guess)[0]) for group in groups]
        paths: list[list[Floats]] = []
        for guess in self._starts(objective, guesses, few):
            paths.append([])
            self._score(objective, guess, _LOOSE, paths[-1].append)
        return max(paths, key=lambda path: objective(path[-1])[0])

    def climb(
        self, problem: FitProblem, sample: Sample, path: list[Floats]
    ) -> tuple[SampleObjective, Optimum]:
        """Find the top of a sample that is all that is fitted."""
        objective = self._objective(problem, sample)
        moved, widths = self._recorder(objective), None
        if not self.lean:
            for point in path[: -1 : 1 + len(path) // 4]:
                moved(point)
        start = path[-1]
        if self.lean:
            return objective, self._score(objective, start, _LOOSE, moved)
        if sample.n > 3 * _SCOUTED or len(path) == 1:
            near = self._score(self._objective(problem, sample.as_nearest()), start, _LOOSE)
            start, widths = near.point, near.widths
        start = max([start, *path[: -1 : 1 + len(path) // 4]], key=lambda at: objective(at)[0])
        search = Search(objective, *problem.space.box, _tolerance(sample.n), 1.0, moved)
        return objective, search.run(start, widths)

    def close_in(self, problem: FitProblem, subset: Sample, start: Floats) -> Optimum:
        """Climb on a subset, to about the accuracy that it allows, and measure its curvature."""
        self.say("First steps, on a subset of the points", 0.1, 0.5)
        nearest = self._objective(problem, subset.as_nearest())
        near = self._score(nearest, start, _LOOSE, self._recorder(nearest, subset=True))
        objective = nearest if nearest.sample is subset else self._objective(problem, subset)
        noise = subset.noise
        search = Search(objective, *problem.space.box, _LOOSE * noise, noise, patience=1)
        return search.run(near.point, near.widths)

    def finish(
        self, problem: FitProblem, everything: Summable, near: Optimum
    ) -> tuple[Objective, Optimum]:
        """Climb to the top on all the points, from that of a subset."""
        self.say(f"Fitting all {problem.n:,} points", 0.4, 0.95)
        objective = Objective(everything, problem.space, not problem.analysis.ml, self._working)
        settings = objective, *problem.space.box, _tolerance(problem.n), 1.0
        moved = self._recorder(objective)
        finishing = Finishing(*settings, moved, _FINISHING_STEPS, borrowed=near.quadratic)
        optimum = finishing.run(near.point, near.widths) if len(near.point) else None
        if optimum is None or optimum.failure:  # The subset's curvature does not suit.
            last = optimum or near
            return objective, Search(*settings, moved).run(last.point, last.widths)
        measured = dataclasses.replace(optimum.quadratic, curvature=near.quadratic.curvature)
        return objective, dataclasses.replace(optimum, quadratic=measured)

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


def _tolerance(n: int) -> float:
    """Small fits can afford a far better one than large ones."""
    return float(np.clip(1e-7 * n, 1e-4, _LOOSE))
