"""Put points in order, and group them into the blocks that become hierarchies.

A sequence is a pair: the points in order, and where each block starts, with the end last.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.maxmin import maxmin
from hlr_explorer.likelihood.threads import run_parallel
from hlr_explorer.likelihood.tree import Tree, arrange

Sequence = tuple[Integers, Integers]

# Generations of blocks grow by this factor. At 2 they lose three times as much, at 4 a third more.
_GROWTH = 8
_BRANCH = 2**14


def maxmin_order(tree: Tree) -> Integers:
    """The tree's points, from the one nearest the centroid, each farthest from those before."""
    return _maxmin(tree)[0]


def _maxmin(tree: Tree) -> tuple[Integers, Floats]:
    distances = np.linalg.norm(tree.places - tree.places.mean(axis=0), axis=1)
    central = np.flatnonzero(distances <= distances.min() * (1 + 1e-9))
    first = central[np.argmin(tree.labels[central])]
    return maxmin(tree.places, tree.labels, tree.spans, tree.boxes, int(first))


def levels_order(tree: Tree) -> Integers:
    """Nearly the max-min order, on all cores.

    Each branch of the tree is ordered by itself, and the branches are merged by the distance of
    each point from those before it. Not seeing across a border matters only to the coarse points,
    so those are ordered again, as a level of their own.
    """
    n = len(tree.places)
    if n <= _BRANCH:
        return maxmin_order(tree)
    gaps = np.empty(n, np.float32)

    def measure(span: slice) -> None:
        order, squares = _maxmin(tree.branch(span))
        gaps[span][order] = np.sqrt(squares)

    depth = (n // _BRANCH).bit_length()
    run_parallel(
        measure, [slice(*span) for span in tree.spans[2**depth - 1 : 2 ** (depth + 1) - 1]]
    )
    order = _falling(gaps)
    coarse = Tree.of(tree.places[order[: n // _GROWTH]])
    order[: n // _GROWTH] = order[coarse.labels[levels_order(coarse)]]
    return order


def _falling(keys: NDArray[np.float32]) -> Integers:
    """A stable argsort from the largest. Non-negative floats sort as their bits do, far faster."""
    bits = keys.view(np.int32).astype(np.int64)
    return np.sort(np.arange(len(keys)) - (bits << 32)).astype(np.int32)


def runs(members: Integers, size: int) -> Sequence:
    """Blocks of `size` consecutive points."""
    return members, np.append(np.arange(0, len(members), size), len(members))


def compact_blocks(tree: Tree, order: Integers, block: int) -> Sequence:
    """Blocks of nearby points that keep the order's coarse-to-fine character.

    The order is cut into generations, each several times as large as the last. Blocks
    form within a generation, and follow each other as their earliest points did.
    """
    if block == 1:
        return runs(order, 1)
    ends = [len(order)]
    while ends[-1] > block:
        ends.append(max(1, round(ends[-1] / _GROWTH / block)) * block)
    members, sizes = [], []
    for start, stop in zip([0, *ends[:0:-1]], ends[::-1], strict=True):
        _, turns = arrange(tree.places[order[start:stop]], block)
        padded = np.append(turns, np.full(-len(turns) % block, len(turns)))
        blocks = np.sort(padded.reshape(-1, block), axis=1)
        blocks = blocks[np.argsort(blocks[:, 0])]
        real = blocks < len(turns)
        members.append(order[start:stop][blocks[real]])
        sizes.append(real.sum(axis=1))
    return np.concatenate(members), np.append(0, np.cumsum(np.concatenate(sizes)))


def tile_shape(block: int) -> tuple[int, int]:
    """Rows and columns of the largest tile of a lattice with at most `block` new cells.

    Of every 2 × 2 cells, one belongs to a coarser lattice and three are new.
    """
    squares = block // 3
    if squares == 0:
        return 1, 1
    rows = math.isqrt(squares)
    return 2 * rows, 2 * (squares // rows)


def cell_levels(row: Integers, column: Integers) -> Integers:
    """The largest L for which a cell lies on the lattice of every 2^L-th row and column."""
    both = row | column | 2**27
    return np.frexp(both & -both)[1] - 1


def tile_keys(row: Integers, column: Integers, block: int) -> Integers:
    """A number for each cell's tile. Tiles are taken in rising order of these numbers."""
    height, width = tile_shape(block)
    level = cell_levels(row, column)
    row, column = row >> level, column >> level
    # Single cells: first the centres of the coarser lattice's squares, then their edges.
    phase = (row ^ column) & 1 if height == 1 else 0
    stage = 2 * (27 - level.astype(np.int64)) + phase
    return (((stage << 28) + row // height) << 28) + column // width


def grid_tiles(row: Integers, column: Integers, block: int) -> Sequence:
    """The `levels` order of grid cells, whose blocks are aligned tiles of each lattice."""
    by_rows = np.argsort((row.astype(np.int64) << 32) + column, kind="stable")
    keys = tile_keys(row, column, block)[by_rows]
    by_tiles = np.argsort(keys, kind="stable")
    changes = np.flatnonzero(np.diff(keys[by_tiles])) + 1
    return by_rows[by_tiles], np.concatenate([[0], changes, [len(row)]])
