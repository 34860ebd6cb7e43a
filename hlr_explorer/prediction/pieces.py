"""Put observations and targets in one coarse-to-fine order, and cut it into separate pieces."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.threads import thread_count
from hlr_explorer.likelihood.tree import Tree, arrange
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.prediction.problem import KrigingProblem

# Fewer neighbours serve a fit well, but leave the middle of a wide gap poorly predicted.
# A smoother field needs more: the rank up to each smoothness.
RANKS = {0.75: 64, 1.5: 80, math.inf: 112}
BLOCK = 8
_FEW_TARGETS = 5000
TILE = 60_000
_STEPS = 1.3
_SAMPLED_TARGETS = 1000
# Where targets are a smaller share of a tile, it pays to find the points that are near one.
_SPARSE = 0.05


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
    known
        The variance that each point has on top of the nugget, if any does.
    """

    covariance: Covariance
    approximation: Approximation
    positions: Floats
    unknown: Booleans
    columns: Floats
    wanted: Integers
    rows: Integers
    known: Floats | None


def _usual_rank(covariance: Covariance) -> int:
    smoothness = min(part.smoothness for part in covariance.parts)
    return next(least for most, least in RANKS.items() if smoothness <= most)


def for_prediction(covariance: Covariance, rank: int | None = None) -> Approximation:
    """Nearest neighbours, which lose least for the work, at `rank` or else enough for wide gaps."""
    enough = _usual_rank(covariance)
    rank = rank or enough
    # A lower rank is asked for only to save time, and larger blocks save more.
    return Approximation("nn", rank, BLOCK if rank >= enough else 2 * BLOCK)


def rank_for(problem: KrigingProblem) -> int:
    """The usual rank, or twice that for few targets.

    A target in a wide gap hears from the far rim through the other targets there. One that
    stands alone must reach the rim by its own neighbours.
    """
    usual = _usual_rank(problem.covariance)
    return usual if len(problem.targets) > _FEW_TARGETS else 2 * usual


class JointOrder:
    """All points by falling spacing: the distance to the nearest one that came before.

    Observations are spaced among themselves. A target comes no earlier than its distance from
    them allows, so the coarse targets are those in the middle of wide gaps.
    """

    def __init__(self, problem: KrigingProblem, rank: int | None = None, tile: int = TILE) -> None:
        self.problem, n = problem, len(problem.observed)
        self.approximation = for_prediction(problem.covariance, rank or rank_for(problem))
        observed, targets = problem.observed.positions, problem.targets.positions
        self.positions = np.concatenate([observed, targets])
        depths = problem.nearest(targets)[0][:, 0]
        self.spacings = np.r_[_spacings(observed), np.minimum(_spacings(targets), depths)]
        self._tile = tile
        rows = arrange(self.positions, tile)[1]
        tiles = np.split(rows, range(tile, len(rows), tile))
        self.tiles = [own for rows in tiles if len(own := rows[rows >= n])]

    def pieces(self) -> Iterator[Piece]:
        """A piece for each tile of targets."""
        problem, n = self.problem, len(self.problem.observed)
        for own in self.tiles:
            points = self._around(own)
            points = points[np.lexsort((shuffle_keys(points), points >= n, -self.spacings[points]))]
            unknown = points >= n
            observed, targets = points[~unknown], points[unknown]
            wanted = np.flatnonzero(np.isin(targets, own))
            known = None
            if problem.known is not None:
                known = np.zeros(len(points))
                known[~unknown] = problem.known[observed]
            yield Piece(
                problem.covariance,
                self.approximation,
                self.positions[points],
                unknown,
                np.column_stack([problem.residuals[observed], problem.observed.design[observed]]),
                wanted,
                targets[wanted] - n,
                known,
            )

    def _around(self, own: Integers) -> Integers:
        """The points within reach of these targets: all near ones, and coarser ones farther off."""
        rank, targets = self.approximation.rank or 0, self.positions[own]
        # K earlier neighbours lie within about √K spacings. Allow somewhat more than one such step.
        reach = _STEPS * np.sqrt(rank) * self.spacings
        near = np.arange(len(reach))
        for axis, low, high in zip(self.positions.T, targets.min(0), targets.max(0), strict=True):
            near = near[np.abs(axis[near] - (low + high) / 2) <= reach[near] + (high - low) / 2]
        if len(own) < _SPARSE * min(self._tile, len(reach)):
            distances = KDTree(targets).query(self.positions[near], workers=thread_count())[0]
            near = near[distances <= reach[near]]
        kept = np.zeros(len(reach), dtype=bool)
        kept[near] = kept[own] = True
        # Clustered readings have next to no spacing, and matter all the same.
        sample = targets[:: 1 + len(targets) // _SAMPLED_TARGETS]
        kept[self.problem.nearest(sample, 2 * rank)[1]] = True
        return np.flatnonzero(kept)


def shuffle_keys(numbers: Integers) -> Integers:
    """Keys for a fixed shuffle, which breaks a lattice's ties evenly over the map."""
    keys = numbers.astype(np.uint32) * np.uint32(2654435769)
    return (keys ^ keys >> np.uint32(15)) * np.uint32(2246822519)


def _spacings(positions: Floats) -> Floats:
    """Each point's distance from the nearest before it in a shuffle.

    The points whose spacing passes any length are at least that far apart, and leave no wide holes.
    """
    keys = shuffle_keys(np.arange(len(positions)))
    # As signed numbers in the same order. The keys are distinct.
    return Tree.of(positions).spacings((keys ^ np.uint32(2**31)).view(np.int32))
