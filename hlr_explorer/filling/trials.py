"""Fit candidates without some readings, and see how they predict those."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.patches import FEW, Patches
from hlr_explorer.prediction import solvers
from hlr_explorer.prediction.gaussian import Gaussian, at_targets, solved
from hlr_explorer.prediction.limits import Limits
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.reduction import ReducedProblem, pose
from hlr_explorer.prediction.validation import baselines, places_of
from hlr_explorer.progress import Report

# Enough to tell candidates apart, at half the work of a final map.
_RANK = 40


@dataclass(frozen=True, eq=False)
class Fold:
    """Readings to predict, the readings to predict them from, and those that a fit may see."""

    hidden: Field
    known: Field
    fitted: Field
    patch: Integers

    @property
    def targets(self) -> Places:
        """The places of the hidden readings."""
        return places_of(self.hidden)

    def posed(self, fit: Fit) -> ReducedProblem:
        """The problem of predicting the hidden readings with a fit."""
        return pose(fit, self.known, self.targets)

    @functools.cached_property
    def baseline(self) -> Floats:
        """The squared errors of inverse distance."""
        guesses = baselines(self.known, self.hidden.x, self.hidden.y)["inverse_distance"]
        return (guesses - self.hidden.values) ** 2


@dataclass(frozen=True, eq=False)
class Trial:
    """A candidate's fit and predictions in each fold, and its errors over all of them in turn."""

    analysis: Analysis
    fits: list[Fit]
    kriged: list[Gaussian]
    errors: Floats
    losses: Floats


class Trials:
    """The folds that choose a model, and the `test` fold, which none of them sees.

    Where there are readings to spare, one fit to those that are never hidden serves every fold.
    """

    def __init__(self, field: Field, patches: Patches, limits: Limits) -> None:
        fold, self.limits, self.width = patches.fold, limits, patches.width
        self.are_few = len(Repeats.of(field).places) <= FEW
        spare = None if self.are_few else field.take(fold < 0)
        made = []
        for number in range(patches.count):
            hidden, known = fold == number, field.take((fold != number) & (fold != 0))
            made.append(Fold(field.take(hidden), known, spare or known, patches.patch[hidden]))
        self.test, *self.folds = made
        every = np.concatenate([each.patch for each in self.folds])
        self.patch = np.unique(every, return_inverse=True)[1]

    @property
    def baseline(self) -> float:
        """The mean squared error of inverse distance."""
        return float(np.concatenate([fold.baseline for fold in self.folds]).mean())

    def run(self, analysis: Analysis, like: Trial | None, report: Report) -> Trial:
        """Try a candidate. Its fits start from those of an earlier one that it is `like`."""
        fits: list[Fit] = []
        kriged, errors, losses = [], [], []
        for turn, fold in enumerate(self.folds):
            start = None if like is None else like.fits[turn].covariance
            if turn == 0 or self.are_few:
                fit = fit_field(fold.fitted, analysis, report, lean=True, start=start)
            fits.append(fit)
            kriged.append(self.kriged(fit, fold, report))
            distribution = kriged[-1].distribution(fit, fold.hidden, self.limits)
            errors.append(distribution.summary()["mean"] - fold.hidden.values)
            # A few squared errors are ruled by the largest, and say nothing of the intervals.
            crps = distribution.crps(fold.hidden.values) if self.are_few else None
            losses.append(errors[-1] ** 2 if crps is None else crps)
        return Trial(analysis, fits, kriged, np.concatenate(errors), np.concatenate(losses))

    def kriged(self, fit: Fit, fold: Fold, report: Report) -> Gaussian:
        """One model's predictions of a fold's hidden readings."""
        posed = fold.posed(fit)
        if solvers.is_quick(posed.problem) or not len(posed.problem.targets):
            found = solved(posed, fit, fold.known, True, report)
        else:
            found = at_targets(posed, solvers.approximately(posed.problem, _RANK, report))
        return found.of_readings(fit, fold.hidden)

    def for_test(self, trial: Trial, report: Report) -> Fit:
        """A candidate's fit that has seen none of the test's readings."""
        if not self.are_few:
            return trial.fits[0]
        start = trial.fits[0].covariance
        return fit_field(self.test.fitted, trial.analysis, report, lean=True, start=start)


def advantage(losses: Floats, others: Floats, patch: Integers) -> float:
    """By how many standard errors the `losses` are below the `others`. A patch counts as one."""
    gains, sizes = np.bincount(patch, others - losses), np.bincount(patch)
    error = np.sqrt(np.sum((gains - sizes * gains.sum() / sizes.sum()) ** 2))
    return float(gains.sum() / error) if error > 0 else 0.0


def with_preparation(analysis: Analysis, **changes: Any) -> Analysis:
    """The same settings with another trend, transform or covariates."""
    preparation = dataclasses.replace(analysis.preparation, **changes)
    return dataclasses.replace(analysis, preparation=preparation)
