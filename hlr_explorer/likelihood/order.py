"""Put points in order, and group them into the blocks that become hierarchies.

A sequence is a pair: the points in order, and where each block starts, with the end last.
"""

import math

import numpy as np

from hlr_explorer.arrays import Integers
from hlr_explorer.likelihood.kernels.coarse_to_fine import assign_levels, maxmin
from hlr_explorer.likelihood.threads import run_parallel
from hlr_explorer.likelihood.tree import PART, Tree, arrange

Sequence = tuple[Integers, Integers]

GROWTH = 4
BY_EARLIEST = True
COLOURS = False
SCRAMBLE = True


def maxmin_order(tree: Tree) -> Integers:
    """The tree's points, from the one nearest the centroid, each farthest from those before."""
    distances = np.linalg.norm(tree.places - tree.places.mean(axis=0), axis=1)
    central = np.flatnonzero(distances <= distances.min() * (1 + 1e-9))
    first = central[np.argmin(tree.labels[central])]
    return maxmin(tree.places, tree.labels, tree.spans, tree.boxes, int(first))


def levels_order(tree: Tree) -> Integers:
    """The tree's points, one for each node of a level before any of the next."""
    n = len(tree.places)
    levels = np.full(n, -1, np.int8)
    depth = (n // PART).bit_length()
    assign_levels(tree.places, levels, 0, depth)
    parts = [slice(*span) for span in tree.spans[2**depth - 1 : 2 ** (depth + 1) - 1]]
    run_parallel(lambda part: assign_levels(tree.places[part], levels[part], depth, 127), parts)
    if SCRAMBLE:
        scrambled = np.arange(n, dtype=np.uint32) * np.uint32(2654435769)
        return np.argsort((levels.astype(np.int64) << 32) + scrambled).astype(np.int32)
    return np.argsort(levels, kind="stable").astype(np.int32)


def runs(members: Integers, size: int) -> Sequence:
    """Blocks of `size` consecutive points."""
    return members, np.append(np.arange(0, len(members), size), len(members))


def compact_blocks(tree: Tree, order: Integers, block: int) -> Sequence:
    """Blocks of nearby points that keep the order's coarse-to-fine character.

    The order is cut into generations, each ending GROWTH times as far along as the last. Blocks
    form within a generation, and follow each other as their earliest points did.
    """
    if block == 1:
        return runs(order, 1)
    ends = [len(order)]
    while ends[-1] > block:
        ends.append(max(1, round(ends[-1] / GROWTH / block)) * block)
    members, sizes = [], []
    for start, stop in zip([0, *ends[:0:-1]], ends[::-1], strict=True):
        _, turns = arrange(tree.places[order[start:stop]], block)
        padded = np.append(turns, np.full(-len(turns) % block, len(turns)))
        blocks = np.sort(padded.reshape(-1, block), axis=1)
        if BY_EARLIEST:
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
    if COLOURS and height > 1:
        phase = ((row // height) ^ (column // width)) & 1
    stage = 2 * (27 - level.astype(np.int64)) + phase
    return (((stage << 28) + row // height) << 28) + column // width


def grid_tiles(row: Integers, column: Integers, block: int) -> Sequence:
    """The `levels` order of grid cells, whose blocks are aligned tiles of each lattice."""
    by_rows = np.argsort((row.astype(np.int64) << 32) + column, kind="stable")
    keys = tile_keys(row, column, block)[by_rows]
    by_tiles = np.argsort(keys, kind="stable")
    changes = np.flatnonzero(np.diff(keys[by_tiles])) + 1
    return by_rows[by_tiles], np.concatenate([[0], changes, [len(row)]])
