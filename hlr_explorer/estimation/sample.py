"""Samples of hierarchies, drawn level by level: for a fit's early steps, and to weight by scale.

Level 0 is the finest, and each next one has twice its spacing. On a grid, whether a hierarchy is
drawn depends on its own first cell alone. Workers that each hold a tile therefore draw the very
sample that one machine would.
"""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import Hierarchies, Ordering
from hlr_explorer.likelihood.order import cell_levels
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.sums import Rows, Sums
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance

LEVELS = 16
# Early steps use about this many points, if there are several times more.
SUBSET = 30_000
# Levels share a subset by the roots of their sizes, but none gets much less than this.
_LEAST_SHARE = 0.14
# Scouting uses about this many points, if there are several times more.
SCOUTED = 4000
# With fewer points than this the likelihood often has several tops, and scouting costs little.
FEW = 2500
# From this rank up, `hlr` is as informative as `nn`, whose curvature costs a fraction as much.
AMPLE_RANK = 20
# Weighted by scale, a level counts for at most this many points.
LEVEL_QUOTA = 1600
# Up to here, weighting by scale keeps every point.
_ALL_KEPT_UP_TO = 12_000


def level_sizes(hierarchies: Hierarchies) -> Integers:
    """The number of points at each level."""
    return np.bincount(_levels(hierarchies), hierarchies.sizes, LEVELS).astype(np.int64)


def subset_chances(sizes: Integers, points: float | None = None) -> Floats:
    """Each level's chance in a subset. Coarse ones get more, since the range rests on them."""
    points = points or SUBSET
    if sizes.sum() < 3 * points:
        return np.ones(LEVELS)
    roots = np.sqrt(np.maximum(sizes, 1))
    shares = np.maximum(0.6 * roots / roots[sizes > 0].sum(), _LEAST_SHARE)
    counts = points * shares
    for _ in range(8):  # What the coarse levels cannot take goes to the others.
        counts *= points / np.minimum(counts, sizes).sum()
    return np.minimum(1.0, counts / roots**2)


def scale_chances(sizes: Integers, block: int | None) -> Floats:
    """Each level's chance when weighting by scale. Large blocks need more to cover the map."""
    if sizes.sum() <= _ALL_KEPT_UP_TO:
        return np.ones(LEVELS)
    return np.minimum(1.0, max(1.0, (block or 1) / 6) * LEVEL_QUOTA / np.maximum(sizes, 1))


@dataclass(frozen=True, eq=False)
class Sample:
    """Some hierarchies, or all, weighted to stand for levels that have `sizes` points.

    A hierarchy is drawn if its lot is below its level's chance, so samples are nested. `factors`
    adjust the weights of the `rows`.
    """

    terms: Terms
    levels: Integers
    lots: Floats
    sizes: Floats
    factors: Floats | float = 1.0

    @classmethod
    def whole(cls, terms: Terms, seed: int) -> "Sample":
        """All of these terms."""
        hierarchies = terms.hierarchies
        sizes = level_sizes(hierarchies).astype(float)
        return cls(terms, _levels(hierarchies), _lots(hierarchies, seed), sizes)

    @classmethod
    def across_scales(
        cls, ordering: Ordering, approximation: Approximation, readings: Readings, seed: int
    ) -> "Sample":
        """What `by_scale` would keep. No other hierarchy is built."""
        blocks = ordering.blocks
        levels, lots, sizes = _levels(blocks), _lots(blocks, seed), level_sizes(blocks)
        kept = _drawn(levels, lots, scale_chances(sizes, approximation.block))
        terms = Terms(ordering.linked(approximation, kept), readings)
        return cls(terms, levels[kept], lots[kept], sizes.astype(float))

    def thinned(self, chances: Floats) -> "Sample":
        """A smaller sample that stands for as much."""
        kept = _drawn(self.levels, self.lots, chances)
        if len(kept) == len(self.levels):
            return self
        return Sample(self.terms.take(kept), self.levels[kept], self.lots[kept], self.sizes)

    def reduced_to(self, points: int) -> "Sample":
        """A subset of about so many points, if there are several times more."""
        drawn = np.bincount(self.levels, self.terms.hierarchies.sizes, LEVELS).astype(int)
        if drawn.sum() < 3 * points:
            return self
        reached = np.zeros(LEVELS)
        np.maximum.at(reached, self.levels, np.nextafter(self.lots, 1.0))
        return self.thinned(reached * subset_chances(drawn, points))

    def by_scale(self) -> "Sample":
        """A sample in which no level counts for more than its quota."""
        block = self.terms.hierarchies.approximation.block
        kept = self.thinned(scale_chances(self.sizes.astype(int), block))
        return dataclasses.replace(kept, sizes=np.minimum(self.sizes, LEVEL_QUOTA))

    def as_nearest(self) -> "Sample":
        """The same sample of `Terms.as_nearest`."""
        nearest = self.terms.as_nearest()
        return self if nearest is self.terms else dataclasses.replace(self, terms=nearest)

    @property
    def n(self) -> int:
        """The number of points drawn."""
        return int(self.terms.hierarchies.starts[-1])

    @functools.cached_property
    def weights(self) -> Floats:
        """What each of the `rows` stands for."""
        members = self.terms.hierarchies.sizes
        drawn = np.bincount(self.levels, members, LEVELS)
        weights = self.sizes[self.levels] / drawn[self.levels]
        return np.repeat(weights, members)[self.terms.row_turns] * self.factors

    @functools.cached_property
    def noise(self) -> float:
        """At most how many times larger its random variation is than a log-likelihood's."""
        return max(1.0, float(self.weights.max()))

    def rows(self, covariance: Covariance) -> Rows:
        """The terms one by one."""
        return self.terms.rows(covariance)

    def sums(self, covariance: Covariance) -> Sums:
        """Their weighted total."""
        return self.rows(covariance).sums(self.weights)


def _drawn(levels: Integers, lots: Floats, chances: Floats) -> Integers:
    return np.flatnonzero(lots < chances[levels])


def _levels(hierarchies: Hierarchies) -> Integers:
    """By the lattice on a grid. Elsewhere the last three quarters are level 0, and so on."""
    approximation, starts = hierarchies.approximation, hierarchies.starts
    if (
        hierarchies.cells is None
        or approximation.order != "levels"
        or approximation.method == "ind"
    ):
        levels = (np.frexp(starts[-1] / starts[1:])[1] - 1) // 2
    else:
        levels = cell_levels(*hierarchies.cells[hierarchies.members[starts[:-1]]].T)
    return np.minimum(levels, LEVELS - 1)


def _lots(hierarchies: Hierarchies, seed: int) -> Floats:
    """A number for each hierarchy that is as good as random between 0 and 1."""
    first = hierarchies.members[hierarchies.starts[:-1]]
    if hierarchies.cells is None:
        return np.random.default_rng(seed).random(len(first))
    column, row = hierarchies.cells[first].T.astype(np.uint64)
    lots = (row << 32) + column
    for multiplier in np.random.default_rng(seed).integers(2**64, size=3, dtype=np.uint64) | 1:
        lots = (lots + 1) * multiplier
        lots ^= lots >> 32
    return (lots >> 11) / 2.0**53
