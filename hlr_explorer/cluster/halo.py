"""The fine hierarchies of one tile, exactly as they would be in the whole grid.

A cell's place in `levels` order follows from its row and column, so a halo round the tile
nearly always holds its neighbours. Beside a wide hole it may not. So the search is proved: if a
patch that has not been read is as near as the farthest neighbour, it is read, and searched too.
"""

import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.cluster.shares import Held
from hlr_explorer.cluster.survey import COARSE_LEVEL
from hlr_explorer.cluster.tiles import TiledGrid, TileWindow, joined
from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.hierarchies import Hierarchies, build_hierarchies
from hlr_explorer.likelihood.likelihood import columns_of
from hlr_explorer.likelihood.order import cell_levels, tile_keys, tile_shape
from hlr_explorer.likelihood.readings import Readings, known_variances
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.preparation import Preprocessor

_PATCHES_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Blueprint:
    """All that a worker needs to make the share of any tile. `boxes` are those of `Survey`."""

    tiled: TiledGrid
    boxes: Floats
    approximation: Approximation
    recipe: Preprocessor
    rough_trend: Floats


def tile_share(tile: TileWindow, blueprint: Blueprint) -> Held:
    """The terms of the fine blocks whose first cell is in a tile."""
    found = tile_hierarchies(tile, blueprint.tiled, blueprint.boxes, blueprint.approximation)
    if found is None:
        return Held(None)
    hierarchies, field = found
    return Held(Terms(hierarchies, cell_readings(field, blueprint.recipe, blueprint.rough_trend)))


def cell_readings(field: Field, recipe: Preprocessor, rough_trend: Floats) -> Readings:
    """The columns and the known errors of some cells, each of which is a place of its own."""
    return Readings(columns_of(field, recipe, rough_trend)[0], known_variances(field, recipe))


def tile_hierarchies(
    tile: TileWindow, tiled: TiledGrid, boxes: Floats, approximation: Approximation
) -> tuple[Hierarchies, Field] | None:
    """A tile's hierarchies, if it has any, and the cells that their `points` refer to."""
    block, patch = approximation.block or 1, tiled.patch
    # Wide enough for the whole of any block that touches the tile.
    halo = patch * math.ceil(max(tile_shape(block)) * 2 ** (COARSE_LEVEL - 1) / patch)
    rows, columns = (slice(max(0, edge.start - halo), edge.stop + halo) for edge in tile)
    field = tiled.read((rows, columns))
    unread = ~np.isnan(boxes[:, :, 0, 0])
    unread[
        rows.start // patch : rows.stop // patch, columns.start // patch : columns.stop // patch
    ] = False

    hierarchies = build_hierarchies(field, approximation)
    row, column = _first_cells(hierarchies)
    own = (row // tiled.tile == tile[0].start // tiled.tile) & (
        column // tiled.tile == tile[1].start // tiled.tile
    )
    own &= cell_levels(row, column) < COARSE_LEVEL
    if not own.any():
        return None
    keys = tile_keys(row[own], column[own], block)
    while True:
        hierarchies = hierarchies.take(np.flatnonzero(own))
        wanted = _patches_in_reach(hierarchies, boxes, unread, patch)[:_PATCHES_AT_ONCE]
        if not len(wanted):
            return hierarchies, field
        unread[tuple(wanted.T)] = False
        windows = [(slice(r, r + patch), slice(c, c + patch)) for r, c in (wanted * patch).tolist()]
        # A cell that is nobody's neighbour now never will be, so memory stays bounded.
        field = joined([field.take(hierarchies.points), tiled.read(*windows)])
        hierarchies = build_hierarchies(field, approximation)
        own = np.isin(tile_keys(*_first_cells(hierarchies), block), keys)


def _first_cells(hierarchies: Hierarchies) -> tuple[Integers, Integers]:
    assert hierarchies.cells is not None
    column, row = hierarchies.cells[hierarchies.members[hierarchies.starts[:-1]]].T
    return row, column


def _patches_in_reach(
    hierarchies: Hierarchies, boxes: Floats, unread: Booleans, patch: int
) -> Integers:
    """The rows and columns of unread patches that could hold a neighbour, nearest first."""
    assert hierarchies.cells is not None
    column, row = (hierarchies.cells[hierarchies.members] // patch).T
    reach = np.zeros(unread.size)
    np.maximum.at(
        reach, row * unread.shape[1] + column, _reach(hierarchies).repeat(hierarchies.sizes)
    )
    others, nearest = boxes[unread], np.full(np.count_nonzero(unread), np.inf)
    for index in np.flatnonzero(reach):
        low, high = boxes[np.unravel_index(index, unread.shape)]
        apart = np.maximum(0, np.maximum(others[:, 0] - high, low - others[:, 1]))
        gap = np.linalg.norm(apart, axis=1)
        nearest = np.where(gap <= reach[index] * (1 + 1e-6), np.minimum(nearest, gap), nearest)
    return np.argwhere(unread)[np.argsort(nearest)[: np.isfinite(nearest).sum()]]


def _reach(hierarchies: Hierarchies) -> Floats:
    """How far each block is from its farthest neighbour; infinite if it has too few."""
    approximation, positions = hierarchies.approximation, hierarchies.positions
    if hierarchies.neighbours.shape[1] < METHODS[approximation.method].reads(approximation.rank):
        return np.full(len(hierarchies), np.inf)
    farthest = hierarchies.neighbours[:, -1]
    steps = positions[hierarchies.members] - positions[farthest.repeat(hierarchies.sizes)]
    distances = np.minimum.reduceat(np.linalg.norm(steps, axis=1), hierarchies.starts[:-1])
    return np.where(farthest < 0, np.inf, distances)
