"""Two passes over a tiled grid that learn the little which must be known of all of it."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.cluster.connection import Cluster
from hlr_explorer.cluster.tiles import TiledGrid, TileWindow, joined
from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.sentinels import find_sentinels
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.scales import sample_rows
from hlr_explorer.likelihood.order import cell_levels
from hlr_explorer.model.transforms import SUBSAMPLE

# Cells of this level and above, one in 256, have neighbours many tiles away.
COARSE_LEVEL = 4


@dataclass(frozen=True, eq=False)
class Survey:
    """What is known of a whole grid.

    Attributes
    ----------
    tiled
        With the metric that the fit uses.
    tiles, counts
        The tiles that have valid cells, and how many.
    extremes
        A few cells, among them those with the least and the greatest value and coordinates.
    sample
        The cells at the `sample_rows` of the whole field.
    coarse
        All cells from `COARSE_LEVEL` up.
    boxes
        By row and column of patches, the least and the greatest position of their valid cells
        along each axis; NaN if they have none.
    """

    tiled: TiledGrid
    tiles: list[TileWindow]
    counts: list[int]
    extremes: Field
    sample: Field
    coarse: Field
    boxes: Floats

    @property
    def n(self) -> int:
        """The number of valid cells."""
        return sum(self.counts)


def survey(cluster: Cluster, tiled: TiledGrid, anisotropic: bool) -> Survey | None:
    """Survey a grid; or None if it must be held whole: it has few cells, or two at one place."""
    by_row, extreme_parts = zip(*cluster.map(_count, tiled.tiles, tiled), strict=True)
    if sum(counts.sum() for counts in by_row) <= SUBSAMPLE:
        return None
    extremes = joined(extreme_parts)
    if _meets_itself(extremes):
        return None
    extremes = extremes.with_metric(tiled.metric.centred(extremes.x, extremes.y))
    extremes.require_usable()
    extremes = extremes.local_plane() if anisotropic else extremes
    tiled = dataclasses.replace(tiled, metric=extremes.metric)

    tile_of, index = _locate_sample(np.array(by_row), -(-tiled.grid.columns // tiled.tile))
    used = [number for number, counts in enumerate(by_row) if counts.any()]
    every_tile = tiled.tiles
    requests = ((every_tile[number], index[tile_of == number]) for number in used)
    samples, coarse, tile_boxes = zip(*cluster.map(_pick, requests, tiled), strict=True)
    sample = joined(samples).take(np.argsort(np.argsort(tile_of, kind="stable")))
    _require_no_codes(np.concatenate([sample.values, extremes.values]))
    tiles = [every_tile[number] for number in used]
    counts = [int(by_row[number].sum()) for number in used]
    boxes = _mosaic(tiled, tiles, tile_boxes)
    return Survey(tiled, tiles, counts, extremes, sample, joined(coarse), boxes)


def _meets_itself(extremes: Field) -> bool:
    """Whether cells lie on a pole, or on one meridian at both ends of the map."""
    if extremes.metric.kind != "sphere":
        return False
    west, south, east, north = extremes.metric.extent(extremes.x, extremes.y)
    return max(-south, north) > 90 - 1e-6 or east - west > 360 - 1e-6


def _count(tile: TileWindow, tiled: TiledGrid) -> tuple[Integers, Field]:
    """The valid cells in each row of a tile, and its extremes."""
    field = tiled.read(tile)
    row, _ = tiled.grid.cells(field.x, field.y)
    columns = (field.values, field.x, field.y, *tiled.metric.degrees(field.x, field.y))
    ends = [end(column) for column in columns for end in (np.argmin, np.argmax) if field.n]
    return np.bincount(row - tile[0].start, minlength=tiled.tile), field.take(
        np.unique(ends).astype(int)
    )


def _locate_sample(by_row: Integers, across: int) -> tuple[Integers, Integers]:
    """For each of the `sample_rows` of the whole field, its tile and its index within that."""
    shape = (-1, across, by_row.shape[1])

    def as_in_field(table: Integers) -> Integers:
        return table.reshape(shape).transpose(0, 2, 1).ravel()

    ends = np.cumsum(as_in_field(by_row))
    rows = sample_rows(int(ends[-1]))
    run = np.searchsorted(ends, rows, side="right")
    tile = as_in_field(np.arange(len(by_row)).repeat(by_row.shape[1]))[run]
    return tile, as_in_field(np.cumsum(by_row, axis=1))[run] + rows - ends[run]


def _pick(request: tuple[TileWindow, Integers], tiled: TiledGrid) -> tuple[Field, Field, Floats]:
    """A tile's cells of the sample, its coarse cells, and the boxes of its patches."""
    tile, sampled = request
    field = tiled.read(tile)
    row, column = tiled.grid.cells(field.x, field.y)
    side = tiled.tile // tiled.patch
    patch = row % tiled.tile // tiled.patch * side + column % tiled.tile // tiled.patch
    positions = field.positions()
    boxes = np.full((2, positions.shape[1], side * side), np.nan)
    for end, extreme in zip(boxes, (np.fmin, np.fmax), strict=True):
        for edges, axis in zip(end, positions.T, strict=True):
            extreme.at(edges, patch, axis)
    by_patch = np.moveaxis(boxes, 2, 0).reshape(side, side, 2, -1)
    return field.take(sampled), field.take(cell_levels(row, column) >= COARSE_LEVEL), by_patch


def _mosaic(tiled: TiledGrid, tiles: list[TileWindow], parts: tuple[Floats, ...]) -> Floats:
    shape = [edge.stop // tiled.patch for edge in tiled.tiles[-1]]
    boxes = np.full((*shape, *parts[0].shape[2:]), np.nan)
    for tile, part in zip(tiles, parts, strict=True):
        boxes[tuple(slice(e.start // tiled.patch, e.stop // tiled.patch) for e in tile)] = part
    return boxes


def _require_no_codes(values: Floats) -> None:
    """A tile that holds nothing but an undeclared fill value cannot tell that it is one."""
    if codes := find_sentinels(values):
        raise InputError(
            f"The value {codes[0]:g} looks like a code for no reading, but the file does not "
            f"declare it. Give it as no-data: --nodata {codes[0]!r}."
        )
