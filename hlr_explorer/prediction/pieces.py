"""Put observations and targets in one coarse-to-fine order, and cut it into separate pieces."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.likelihood import order as orders
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.threads import thread_count
from hlr_explorer.likelihood.tree import Tree, arrange
from hlr_explorer.model.matern import Matern
from hlr_explorer.prediction.problem import KrigingProblem

# Fewer neighbours serve a fit well, but leave the middle of a wide gap poorly predicted.
LEAST_RANK = {"ind": 60, "nn": 60, "sum": 40, "nnsum": 50, "hlr": 30}
TILE = 150_000
_MAXMIN_UP_TO = 200_000
_SAMPLED_TARGETS = 10_000


@dataclass(frozen=True, eq=False)
class Piece:
    """Some targets, with every point that matters to them, in order. It needs nothing else.

    Attributes
    ----------
    unknown
        Which points are targets. Some belong to other pieces, and are here as stepping stones.
    columns
        The residuals and the trend's columns, a row for each observation.
    wanted, rows
        The piece's own targets: their ranks among its unknown points, and their problem rows.
    groups
        For `ind`, the group of each point.
    """

    covariance: Matern
    approximation: Approximation
    positions: Floats
    unknown: Booleans
    columns: Floats
    wanted: Integers
    rows: Integers
    groups: Integers | None


def for_prediction(approximation: Approximation, covariance: Matern) -> Approximation:
    """A fit's method, point by point, at a rank that is high enough for wide gaps."""
    method, rank = approximation.method, approximation.rank or 0
    if method == "hlr" and covariance.smoothness > 0.75:
        # A smooth field's slopes live in the small eigenvalues. Without them the mean in a gap is
        # off by 0.1 to 0.4 sd at any rank, so keep them all: that is `nn` on the same neighbours.
        method, rank = "nn", 2 * rank
    least = LEAST_RANK[method] * (1.5 if covariance.smoothness > 1.5 else 1)
    return Approximation(method, max(rank, int(least)), 1, epsilon=approximation.epsilon)


class JointOrder:
    """All points by falling spacing: the distance to the nearest one that came before.

    Observations are spaced among themselves. A target comes no earlier than its distance from
    them allows, so the coarse targets are those in the middle of wide gaps.
    """

    def __init__(
        self, problem: KrigingProblem, approximation: Approximation, tile: int = TILE
    ) -> None:
        self.problem, n = problem, len(problem.observed)
        self.approximation = for_prediction(approximation, problem.covariance)
        observed, targets = problem.observed.positions, problem.targets.positions
        self.positions = np.concatenate([observed, targets])
        gap, nearest = problem.nearest(targets)
        self.spacings = np.r_[_spacings(observed), np.minimum(_spacings(targets), gap[:, 0])]
        self.groups = None
        if approximation.method == "ind":
            rank = self.approximation.rank or 0
            groups = np.argsort(arrange(observed, rank)[1]) // rank
            self.groups = np.r_[groups, groups[nearest[:, 0]]]
        rows = arrange(self.positions, tile)[1]
        tiles = np.split(rows, range(tile, len(rows), tile))
        self.tiles = [own for rows in tiles if len(own := rows[rows >= n])]

    def pieces(self) -> Iterator[Piece]:
        """A piece for each tile of targets."""
        problem, n = self.problem, len(self.problem.observed)
        for own in self.tiles:
            points = self._around(own)
            # A fixed shuffle breaks a lattice's ties evenly over the map.
            shuffle = points.astype(np.uint32) * np.uint32(2654435769)
            points = points[np.lexsort((shuffle, points >= n, -self.spacings[points]))]
            unknown = points >= n
            observed, targets = points[~unknown], points[unknown]
            wanted = np.flatnonzero(np.isin(targets, own))
            yield Piece(
                problem.covariance,
                self.approximation,
                self.positions[points],
                unknown,
                np.column_stack([problem.residuals[observed], problem.observed.design[observed]]),
                wanted,
                targets[wanted] - n,
                None if self.groups is None else self.groups[points],
            )

    def _around(self, own: Integers) -> Integers:
        """The points within reach of these targets: all near ones, and coarser ones farther off."""
        reads = max(METHODS[self.approximation.method].reads(self.approximation.rank), 60)
        targets = self.positions[own]
        # K earlier neighbours lie within about √(K/π) spacings. Allow two steps of that length.
        reach = 2.2 * np.sqrt(reads / np.pi) * self.spacings
        beyond = np.zeros(len(reach))
        for axis, low, high in zip(self.positions.T, targets.min(0), targets.max(0), strict=True):
            np.maximum(beyond, np.maximum(low - axis, axis - high), out=beyond)
        near = np.flatnonzero(beyond <= reach)
        distances = KDTree(targets).query(self.positions[near], workers=thread_count())[0]
        kept = np.zeros(len(reach), dtype=bool)
        kept[near[distances <= reach[near]]] = True
        # Repeated and clustered readings have next to no spacing, and matter all the same.
        sample = targets[:: 1 + len(targets) // _SAMPLED_TARGETS]
        kept[self.problem.nearest(sample, 2 * reads)[1]] = True
        return np.flatnonzero(kept)


def _spacings(positions: Floats) -> Floats:
    """Each point's distance from the nearest before it, in a coarse-to-fine order."""
    tree = Tree.of(positions)
    arranged = orders.maxmin_order if len(positions) <= _MAXMIN_UP_TO else orders.levels_order
    members, starts = orders.runs(arranged(tree).astype(np.int32), 1)
    nearest = tree.earlier_neighbours(members, starts, 1)[:, 0]
    spacings = np.linalg.norm(tree.places[members] - tree.places[nearest], axis=1)
    spacings[0] = np.inf
    result = np.empty(len(positions))
    result[tree.labels[members]] = spacings
    return result
