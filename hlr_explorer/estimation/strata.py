"""Draws the hierarchies for a fit's early steps, from three strata: coarse, middle and fine.

On a grid, whether a hierarchy is drawn depends on its own first cell alone. Workers that each
hold a tile therefore draw the very sample that one machine would.
"""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.order import cell_levels
from hlr_explorer.likelihood.terms import Terms

# Early steps use about this many points, if there are several times more.
SUBSET = 30_000


def stratum_sizes(terms: Terms) -> Integers:
    """The number of points in each stratum."""
    hierarchies = terms.hierarchies
    return np.bincount(_strata(hierarchies), hierarchies.sizes, 3).astype(np.int64)


def draw_strata(terms: Terms, sizes: Integers, seed: int) -> dict[int, Terms]:
    """What these terms add to each stratum's sample, if the whole field's strata have `sizes`."""
    if sizes.sum() < 3 * SUBSET:
        return {}
    roots = np.sqrt(np.maximum(sizes, 1))
    strata = _strata(terms.hierarchies)
    drawn = _lots(terms.hierarchies, seed) < (SUBSET / roots / roots.sum())[strata]
    return {
        int(stratum): terms.take(np.flatnonzero(drawn & (strata == stratum)))
        for stratum in np.unique(strata[drawn])
    }


def _strata(hierarchies: Hierarchies) -> Integers:
    """0 for about the first 256th of the points, 1 for the rest of the first 16th, and 2."""
    approximation, starts = hierarchies.approximation, hierarchies.starts
    if (
        hierarchies.cells is None
        or approximation.order != "levels"
        or approximation.method == "ind"
    ):
        return np.searchsorted(starts[-1] // [256, 16], starts[:-1], side="right")
    levels = cell_levels(*hierarchies.cells[hierarchies.members[starts[:-1]]].T)
    return 2 - np.minimum(levels // 2, 2)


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
    return lots / 2.0**64
