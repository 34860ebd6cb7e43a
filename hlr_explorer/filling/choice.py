"""From readings and targets to the model that maps them best."""

import contextlib
import dataclasses
import time
from collections.abc import Collection

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.blend import Blend, Expected, Member, Spread
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.problem import fitted_readings
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling import candidates
from hlr_explorer.filling.calibration import learn_spread
from hlr_explorer.filling.contest import Contest
from hlr_explorer.filling.patches import patches_like
from hlr_explorer.filling.trials import Trial, Trials
from hlr_explorer.filling.words import TOO_FEW, reason
from hlr_explorer.likelihood.tree import arrange
from hlr_explorer.prediction.gaussian import averaged, gaussian, surroundings
from hlr_explorer.prediction.limits import LimitsChoice, checked_limits, limits_for
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.request import Request
from hlr_explorer.progress import Progress, Report, part, saying, silent

_FEWEST_PLACES = 25
# A larger field's model is chosen on so many tiles of it, of so many readings.
_TILES, _TILE = 8, 40_000


def choose(
    field: Field,
    analysis: Analysis,
    targets: Places | None = None,
    *,
    given: Collection[str] = (),
    optional: Collection[str] | None = None,
    limits: LimitsChoice | None = None,
    report: Report = silent,
) -> Fit:
    """Choose models by how they predict hidden readings, and fit them to all the readings.

    Parameters
    ----------
    targets
        The hidden patches look like them. Without any, single places are hidden.
    given
        Those of `candidates.SETTINGS` that stay as the analysis has them. Fixed values always do.
    optional
        The analysis's covariates that may be left out; by default its layers.
    report
        The `step` of its news is a `Tried` for each candidate, and then each `Step` of the fit.
    """
    began, own_limits = time.perf_counter(), checked_limits("auto" if limits is None else limits)
    if optional is None:
        optional = [layer.name for layer in field.layers]
    optional = [name for name in analysis.preparation.covariates if name in optional]
    report(Progress("Hiding some readings, to try models on"))
    readings = fitted_readings(field, dataclasses.replace(analysis, anisotropic=False))
    places = len(Repeats.of(readings).places)
    first = candidates.simplest(dataclasses.replace(analysis, holdout=None), given, places)
    winners, blend = [], Blend((), Spread(), TOO_FEW, None, own_limits)
    # The folds may be too small for the model. If not, the fit below says what is wrong.
    with contextlib.suppress(InputError):
        if places >= _FEWEST_PLACES:
            sample = _sample(readings, analysis.seed)
            patches = patches_like(sample, targets, analysis.seed, readings)
            trials = Trials(sample, patches, limits_for(own_limits, readings))
            best = Contest(trials, given, places, part(report, 0, 0.7)).winners(first, optional)
            testing = saying(report, "Setting the intervals, and testing the choice", 0.7)
            tested = _tested(trials, best, blend, testing)
            why = reason(trials, best, tested, field, optional)
            winners, blend = best, dataclasses.replace(tested, reason=why)

    chosen = winners[0][1].analysis if winners else first
    chosen = dataclasses.replace(chosen, holdout=analysis.holdout)
    start = winners[0][1].fits[0].covariance if winners else None
    field = with_covariates(field, chosen.preparation.covariates)
    fit = fit_field(field, chosen, part(report, 0.8, 0.95), start=start)
    others = []
    for weight, trial in winners[1:]:
        working = saying(report, f"Fitting {candidates.label(trial.analysis)} too", 0.95)
        own = dataclasses.replace(trial.analysis, holdout=analysis.holdout)
        start = trial.fits[0].covariance
        others.append(_member(weight, fit_field(field, own, working, lean=True, start=start)))
    # The remedies are other settings, which have been tried and were no better.
    answered = {remedy.warning for remedy in fit.remedies} if winners and not given else set()
    return dataclasses.replace(
        fit,
        blend=dataclasses.replace(blend, others=tuple(others)),
        warnings=tuple(warning for warning in fit.warnings if warning not in answered),
        remedies=() if answered else fit.remedies,
        seconds=time.perf_counter() - began,
    )


def usual_targets(field: Field) -> Places | None:
    """Where `fill` predicts when no targets are named; None if a grid has no gaps."""
    try:
        return Request().targets(field)
    except InputError:
        return None


def with_covariates(field: Field, names: Collection[str]) -> Field:
    """The field as a saved model will read it again: with only the covariates that are used."""
    kept = {name: field.covariates[name] for name in names if name in field.covariates}
    return (
        field
        if list(kept) == list(field.covariates)
        else dataclasses.replace(field, covariates=kept)
    )


def _sample(field: Field, seed: int) -> Field:
    if field.n <= (_TILES + 1) * _TILE:
        return field
    rows = arrange(field.positions(), _TILE)[1]
    tiles = np.split(rows, range(_TILE, field.n, _TILE))
    # Neighbours in this list are neighbours on the ground, so even steps cover the field.
    steps = (np.arange(_TILES) + np.random.default_rng([seed, 5]).random()) * len(tiles) / _TILES
    return field.take(np.sort(np.concatenate([tiles[int(step)] for step in steps])))


def _tested(
    trials: Trials, winners: list[tuple[float, Trial]], blend: Blend, report: Report
) -> Blend:
    """With the spread that the folds call for, and the scores of it all on the test's readings."""
    weights, leading = [weight for weight, _ in winners], winners[0][1]
    errors, found = [], []
    for turn, (fold, fit) in enumerate(zip(trials.folds, leading.fits, strict=True)):
        report(Progress(""))
        mean = averaged([trial.kriged[turn] for _, trial in winners], weights)
        errors.append(mean.centre - fit.recipe.forward(fold.hidden))
        found.append(surroundings(mean, fold.posed(fit)))
    spread = learn_spread(np.concatenate(errors), np.concatenate(found), trials.patch)

    test, (fit, *others) = trials.test, [trials.for_test(trial, report) for _, trial in winners]
    members = tuple(map(_member, weights[1:], others))
    blend = dataclasses.replace(blend, others=members, spread=spread)
    fit = dataclasses.replace(fit, blend=blend)
    kriged = gaussian(fit, test.known, test.targets, report=report).of_readings(fit, test.hidden)
    columns, truth = (
        kriged.distribution(fit, test.hidden, trials.limits).summary(),
        test.hidden.values,
    )
    if not (seen := np.isfinite(columns["mean"])).any():
        return blend
    expected = Expected(
        int(seen.sum()),
        float(np.sqrt(np.mean((columns["mean"] - truth)[seen] ** 2))),
        float(np.sqrt(test.baseline[seen].mean())),
        float(np.mean(((columns["lower"] <= truth) & (truth <= columns["upper"]))[seen])),
    )
    return dataclasses.replace(blend, expected=expected)


def _member(weight: float, fit: Fit) -> Member:
    return Member(
        candidates.label(fit.analysis),
        weight,
        fit.covariance,
        fit.jitter,
        fit.recipe,
        fit.metric,
        fit.trend,
        fit.trend_covariance,
    )
