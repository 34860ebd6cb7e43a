"""Pairs of scattered points: all of them if they are few, otherwise a seeded sample.

Nearly all random pairs are far apart, so each doubling of the lag gets a sample of its own.
Within it every pair is equally likely to be drawn, however the points cluster.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.lags import LagTable, separation

FEW_POINTS = 2_000
PAIRS_PER_SAMPLE = 300_000
USUAL_POINTS = 50_000
MOST_POINTS = 400_000


def add_point_pairs(table: LagTable, field: Field, values: Floats, seed: int) -> bool:
    """Tally pairs of points. Returns whether that was all of them."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice(field.n, min(field.n, MOST_POINTS), replace=False)
    positions, values = field.metric.positions(field.x[drawn], field.y[drawn]), values[drawn]
    axes = np.ascontiguousarray(positions.T)
    pilot = pdist(positions[:FEW_POINTS])
    complete = True
    for inner, outer in pairwise(_doublings(table.bins)):
        radius = table.largest_lag * outer / table.bins * (1 + 1e-6)
        share = (np.count_nonzero(pilot <= radius) + 1) / len(pilot)
        points, group = _sample_size(len(drawn), share)
        first, second = _pairs_within_groups(positions[:points], group, radius)
        lags = separation(tuple(axes.take(first, axis=1)), tuple(axes.take(second, axis=1)))
        table.add(*lags, (values[first] - values[second]) ** 2, rings=slice(inner, outer))
        complete &= group == field.n
    return complete


def _doublings(bins: int) -> list[int]:
    """0, and then ring numbers that double up to `bins`."""
    return [bins >> halvings for halvings in range(bins.bit_length(), -1, -1)]


def _sample_size(n: int, share: float) -> tuple[int, int]:
    """How many points, in groups of what size, give enough pairs if `share` of all are near."""
    one_group = min(n, math.ceil(math.sqrt(2 * PAIRS_PER_SAMPLE / share)))
    if n <= FEW_POINTS or one_group >= min(n, USUAL_POINTS):
        points = n if n <= FEW_POINTS else one_group
        return points, points
    # Many small groups make as many pairs as one large one, and see more of the field.
    points = min(n, USUAL_POINTS)
    return points, math.ceil(one_group**2 / points)


def _pairs_within_groups(positions: Floats, group: int, radius: float) -> Integers:
    """The two ends of each near pair among runs of `group` consecutive points."""
    apart = np.arange(len(positions)) // group * (2 * radius)
    tree = KDTree(np.column_stack([positions, apart]), balanced_tree=False)
    return np.ascontiguousarray(tree.query_pairs(radius, output_type="ndarray").T)
