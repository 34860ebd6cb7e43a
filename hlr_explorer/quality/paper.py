"""The studies of KL in Huang and Sun's paper, on a fresh draw of its design."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.anatomy import summing_matrix
from hlr_explorer.quality.curves import Ladder, RankCurves
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.exact import covariance_matrix, log_determinant
from hlr_explorer.quality.kl import divergence

PAPER_RANKS = tuple(range(2, 9))
HIGH_RANKS = (2, 4, 8, 16, 32, 64)
# The paper's results come out when its design is taken cell by cell, a point at a time.
CELL_BY_CELL = Approximation(block=1, order="given")


@dataclass(frozen=True)
class Case:
    """A size of the design, a covariance, and the ranks to try."""

    n: int
    covariance: Matern
    ranks: tuple[int, ...] = PAPER_RANKS

    @property
    def label(self) -> str:
        """The settings in words."""
        c = self.covariance
        return f"n {self.n}, range {c.range:g}, smoothness {c.smoothness:g}, nugget {c.nugget:g}"

    def curves(self, seed: int = 0, settings: Approximation = CELL_BY_CELL) -> RankCurves:
        """KL and seconds against rank on the design of this seed."""
        ladder = Ladder(paper_design(self.n, seed), self.ranks, settings, seed, doubled=True)
        return ladder(self.covariance, timed=True)


PANELS = tuple(
    Case(900, Matern(1.0, *settings))
    for settings in (
        (0.1, 0.5, 0.15),
        (0.5, 0.5, 0.15),
        (0.5, 0.5, 0.0),
        (0.5, 1.0, 0.0),
        (0.25, 0.5, 0.0),
        (0.25, 0.5, 0.15),
    )
)
LARGER = tuple(Case(2500, case.covariance) for case in PANELS[:2])
ONE_MORE_COLUMN = Case(900, Matern(1.0, 0.5, 0.5), (8, 16, 32, 51))
# Not the paper's: far enough for `hlr` to level off.
HIGH_RANK = Case(900, Matern(1.0, 0.5, 0.5), HIGH_RANKS)


@dataclass(frozen=True)
class LastColumn:
    """KL with `rank` columns, if the last is one neighbour and if it is the sum of two."""

    rank: int
    single: float
    pair: float

    @property
    def gain(self) -> float:
        """The share of KL that the pair saves."""
        return 1 - self.pair / self.single if self.single else 0.0


def one_more_column(
    design: Field, covariance: Matern, rank: int, order: str = "given", seed: int = 0
) -> LastColumn:
    """`nn` at a rank, against one single fewer and a pair. The pair is no method of the product."""
    hierarchies = build_hierarchies(design, Approximation("nn", rank + 1, 1, order), seed)
    matrix = covariance_matrix(hierarchies.positions, covariance)
    exact = log_determinant(hierarchies.positions, covariance)

    def kl_reading(most: int) -> float:
        total = 0.0
        for point, row in zip(hierarchies.members, hierarchies.neighbours, strict=True):
            near = row[row >= 0][:most]
            sums = summing_matrix(len(near), rank)
            across = sums.T @ matrix[near, point]
            among = sums.T @ matrix[np.ix_(near, near)] @ sums
            total += np.log(matrix[point, point] - across @ np.linalg.solve(among, across))
        return divergence(total, exact)

    return LastColumn(rank, kl_reading(rank), kl_reading(rank + 1))


def hlr_wins(curves: RankCurves) -> int:
    """At how many of the ranks `hlr` has less KL than every other method."""
    others = np.min([curves.kl[method] for method in METHODS if method != "hlr"], axis=0)
    return int((np.array(curves.kl["hlr"]) < others).sum())
