"""How rough the field is around each target, and the spread that follows from it."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.blend import Spread
from hlr_explorer.likelihood import order as orders
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import link
from hlr_explorer.likelihood.jitter import with_least_jitter
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.threads import thread_count
from hlr_explorer.likelihood.tree import Tree, arrange
from hlr_explorer.prediction.pieces import shuffle_keys
from hlr_explorer.prediction.problem import KrigingProblem

_WHITENING = Approximation("nn", 8, 1)
# The surroundings are the nearest readings, then as many groups, then as many groups of groups.
_NEAREST, _GROUP, _WIDTHS = 14, 8, 3
# Even where readings do not vary at all, this share of the usual variation is allowed for.
_FLOOR = 0.01
_FADING = 6
# In standard deviations. Beyond the surroundings that it was learnt on, the factor levels off.
_REACH = 2.5


def roughness(problem: KrigingProblem, usual: Sequence[float] = ()) -> Floats:
    """For each target and width, the logarithms of the mean w²/v and of the relative variance.

    Deep in a gap the nearest readings are a small part of its rim, so each width gives way there
    to the next, and the widest to the whole field.
    """
    levels, widths = _levels(problem), []
    usual = usual or _usual(levels, problem)
    wider = np.array([usual[0], 1.0])
    for (places, values), typical in zip(levels, usual[1:], strict=False):
        (squares, mean, mean_square), distant = _around(places, values, problem.targets.positions)
        variance = np.maximum(mean_square - mean**2, 0) / typical
        widths.append((np.column_stack([squares, variance]), distant[:, None] ** _FADING))
    columns: list[Floats] = []
    for own, faded in reversed(widths):
        wider = own + faded * (wider - own)
        columns.insert(0, np.log(wider + _FLOOR))
    return np.hstack(columns)


def usual_roughness(problem: KrigingProblem) -> tuple[float, ...]:
    """The mean w²/v of all the readings, and for each width their variance within its groups."""
    return _usual(_levels(problem), problem)


def _levels(problem: KrigingProblem) -> list[tuple[Floats, Floats]]:
    """The places and w²/v, z and z² of the readings, then their means in ever wider groups."""
    places, z = problem.observed.positions, problem.residuals - problem.residuals.mean()
    levels = [(places, np.column_stack([_whitened(problem) ** 2, z, z * z]))]
    for _ in range(_WIDTHS):
        places, values = levels[-1]
        rows, starts = arrange(places, _GROUP)[1], np.arange(0, len(places), _GROUP)
        sizes = np.diff(starts, append=len(rows))[:, None]
        places, values = (np.add.reduceat(a[rows], starts) / sizes for a in (places, values))
        levels.append((places, values))
    return levels


def _usual(levels: list[tuple[Floats, Floats]], problem: KrigingProblem) -> tuple[float, ...]:
    least = 1e-12 * problem.covariance.sill
    within = (float(np.mean(v[:, 2] - v[:, 1] ** 2)) + least for _, v in levels[1:])
    return float(levels[0][1][:, 0].mean()), *within


def predictors(centre: Floats, variance: Floats, rough: Floats) -> Floats:
    """What the spread may follow: the kriging variance, the predicted level, and `roughness`."""
    return np.column_stack([np.log(np.maximum(variance, 1e-300)), centre, rough])


def spread_terms(found: Floats, centres: Floats, scales: Floats) -> Floats:
    """The columns of the regression. How far roughness counts depends on the depth in a gap."""
    standard = np.clip((found - centres) / scales, -_REACH, _REACH)
    depth, level, near_squares, _, _, wider_variance = standard.T[:6]
    products = [level**2 - 1, depth * near_squares, depth * wider_variance]
    return np.column_stack([np.ones(len(found)), standard, *np.clip(products, -_REACH, _REACH)])


def factors(spread: Spread, found: Floats) -> Floats:
    """What each target's standard deviation is multiplied by, given its `predictors`."""
    if not spread.varies:
        return np.full(len(found), np.exp(spread.coefficients[0] / 2))
    terms = spread_terms(found, np.array(spread.centres), np.array(spread.scales))
    return np.exp(np.einsum("ij,j", terms, spread.coefficients) / 2)


def _whitened(problem: KrigingProblem) -> Floats:
    """Each observation's w / √v, given its nearest before it in a shuffle."""
    tree = Tree.of(problem.observed.positions)
    order = np.argsort(shuffle_keys(tree.labels))
    terms = Terms(link(tree, orders.runs(order, 1), _WHITENING), problem.readings)
    return with_least_jitter(terms.whiten, problem.covariance)[0][0][:, 0]


def _around(places: Floats, values: Floats, targets: Floats) -> tuple[list[Floats], Floats]:
    """Each column's mean over the nearest places, and the distance of the first over the last's.

    The weights fade out, so that the map has no steps.
    """
    ranks = list(range(1, min(_NEAREST, len(places)) + 1))
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    distances, rows = tree.query(targets, ranks, workers=thread_count())
    ratios = distances / np.maximum(distances[:, -1:], 1e-300)
    weights = (1.001 - ratios) / np.sum(1.001 - ratios, axis=1, keepdims=True)
    return [np.einsum("ij,ij->i", weights, column[rows]) for column in values.T], ratios[:, 0]
