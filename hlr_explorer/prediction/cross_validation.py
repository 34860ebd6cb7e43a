"""Predict every reading from the rest, at the fitted parameters. A place is left out whole."""

import dataclasses
import math
from numbers import Integral

import numpy as np
from scipy import linalg, sparse

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import HOLDOUT_KINDS
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.errors import InputError, require_choice
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood import order as orders
from hlr_explorer.likelihood.hierarchies import link
from hlr_explorer.likelihood.jitter import with_least_jitter
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.tree import Tree, arrange
from hlr_explorer.prediction import dense
from hlr_explorer.prediction.gaussian import Gaussian, averaged, gaussian, members, spread_factors
from hlr_explorer.prediction.limits import LimitsChoice
from hlr_explorer.prediction.pieces import for_prediction
from hlr_explorer.prediction.problem import KrigingProblem
from hlr_explorer.prediction.reduction import pose
from hlr_explorer.prediction.validation import Validation, baselines, places_of, scored
from hlr_explorer.progress import Progress, Report, part, silent

# The most places for which all of it is exact.
_EXACT_UP_TO = 3000
# A reading must not widen its own interval, so roughness is measured without its fold of so many.
_ROUGHNESS_FOLDS = 10


def checked_folds(folds: object) -> int | str:
    """The word "loo", or a number of folds."""
    if isinstance(folds, str) and folds.strip().lower() == "loo":
        return "loo"
    number = int(folds) if isinstance(folds, str) and folds.strip().isdecimal() else folds
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < 2:
        raise InputError(
            f"Cannot cross-validate by {folds!r}. Give loo, or a number of folds from 2 up."
        )
    return int(number)


def cross_validate(
    fit: Fit,
    field: Field,
    folds: int | str = "loo",
    kind: str = "random",
    *,
    limits: LimitsChoice | None = None,
    report: Report = silent,
) -> Validation:
    """Leave out each place ("loo"), or each of so many folds of "random" places or "patches"."""
    require_choice("kind of hold-out", kind, HOLDOUT_KINDS)
    if isinstance(count := checked_folds(folds), str):
        kriged, others = _one_at_a_time(fit, field, report)
    else:
        kriged, others = _by_folds(
            fit, field, _folds(field, count, kind, fit.analysis.seed), report
        )
    return scored(fit, field, field, kriged, others, limits)


def _folds(field: Field, count: int, kind: str, seed: int) -> Integers:
    """Each reading's fold."""
    repeats = Repeats.of(field)
    if count > (n := len(repeats.places)):
        raise InputError(f"There are only {n:,} places for {count:,} folds. Use fewer, or loo.")
    # Patches are of the size that a hold-out of one fold would have.
    size = 1 if kind == "random" else max(1, min(round(3 * math.sqrt(n / count)), n // count))
    group = np.argsort(arrange(repeats.distinct(field).positions(), size)[1]) // size
    fold = np.random.default_rng([seed, 1]).permutation(group.max() + 1)[group] % count
    return fold[place_numbers(field)]


def place_numbers(field: Field) -> Integers:
    """For each reading, the rank of its place among the distinct places."""
    repeats = Repeats.of(field)
    if repeats.first is None:
        return np.arange(field.n)
    return np.searchsorted(repeats.places, repeats.first)


def _by_folds(
    fit: Fit, field: Field, fold: Integers, report: Report
) -> tuple[Gaussian, dict[str, Floats]]:
    count, (centre, variance) = int(fold.max()) + 1, np.empty((2, field.n))
    others: dict[str, Floats] = {}
    for number in range(count):
        known, hidden = field.take(fold != number), field.take(own := fold == number)
        stage = part(report, number / count, (number + 1) / count)
        kriged = gaussian(fit, known, places_of(hidden), field.n <= _EXACT_UP_TO, stage)
        centre[own], variance[own] = kriged.centre, kriged.variance
        for name, guesses in baselines(known, hidden.x, hidden.y).items():
            others.setdefault(name, np.empty(field.n))[own] = guesses
    return Gaussian(centre, variance, kriged.solver, kriged.description), others


def _one_at_a_time(fit: Fit, field: Field, report: Report) -> tuple[Gaussian, dict[str, Floats]]:
    place, (weights, models) = place_numbers(field), zip(*members(fit), strict=True)
    report(Progress("Leaving out one place at a time"))
    mean = averaged([_left_out(model, field, place) for model in models], weights)
    if fit.blend is not None:
        count = min(_ROUGHNESS_FOLDS, int(place.max()) + 1)
        fold = _folds(field, count, "random", fit.analysis.seed)
        for own in (fold == number for number in range(count)):
            report(Progress("Measuring how rough the surroundings are", 0.5))
            posed = pose(fit, field.take(~own), places_of(field.take(own)))
            some = Gaussian(mean.centre[own], mean.variance[own])
            mean.variance[own] *= spread_factors(fit.blend.spread, some, posed) ** 2
    means = np.bincount(place, field.values) / np.bincount(place)
    places = dataclasses.replace(Repeats.of(field).distinct(field), values=means)
    others = baselines(places, places.x, places.y, skip=1)
    return mean, {name: guesses[place] for name, guesses in others.items()}


def _left_out(fit: Fit, field: Field, place: Integers) -> Gaussian:
    """Dubrule's formula: with Q the precision once the trend is estimated, the error at place j
    is (Qz)ⱼ / Qⱼⱼ, and its variance 1 / Qⱼⱼ."""
    problem = KrigingProblem.of(fit, field, places_of(field))
    is_exact = len(problem.observed) <= _EXACT_UP_TO
    whitening = _exact_whitening(problem) if is_exact else _sparse_whitening(problem)
    basis, z = linalg.orth(whitening @ problem.observed.design), whitening @ problem.residuals
    known_trend = (whitening * whitening).sum(axis=0)
    diagonal = known_trend - np.square(whitening.T @ basis).sum(axis=1)
    # A place that alone determines a term of the trend cannot be predicted without it.
    diagonal[diagonal <= 1e-9 * known_trend] = np.nan
    residuals = problem.residuals - whitening.T @ (z - basis @ (basis.T @ z)) / diagonal
    nugget = problem.covariance.nugget
    variance = np.maximum(1 / diagonal - problem.diagonal(nugget), 0) + nugget
    centre = problem.targets.design @ np.array(fit.trend, dtype=float) + residuals[place]
    words = "Exact" if is_exact else "Approximate"
    solver = "dense" if is_exact else "approximate"
    return Gaussian(
        centre, variance[place], solver, f"{words} kriging of each place from the rest."
    )


def _exact_whitening(problem: KrigingProblem) -> Floats:
    factor, _ = with_least_jitter(lambda own: dense.cholesky(problem, own), problem.covariance)
    return linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)


def _sparse_whitening(problem: KrigingProblem) -> sparse.csr_array:
    tree, approximation = Tree.of(problem.observed.positions), for_prediction(problem.covariance)
    blocks = orders.compact_blocks(tree, orders.levels_order(tree), approximation.block or 1)
    terms = Terms(link(tree, blocks, approximation), problem.readings)
    return with_least_jitter(terms.factor, problem.covariance)[0]
