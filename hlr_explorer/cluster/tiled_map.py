"""Fill the gaps of a large grid tile by tile, into a chunked file.

Each tile also predicts a strip of its northern and eastern neighbours. There one answer fades
into the other, so the map has no seam.
"""

import copy
import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.cluster.connection import Cluster
from hlr_explorer.cluster.large_grid import LargeGrid
from hlr_explorer.cluster.survey import COARSE_LEVEL
from hlr_explorer.cluster.tile_kriging import COLUMNS, Commission, TileTask, cells_in, krige_tile
from hlr_explorer.cluster.tiles import TileWindow, joined
from hlr_explorer.data.field import Field
from hlr_explorer.data.writing.cf import placed_dataset
from hlr_explorer.data.writing.chunked import chunked
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.order import cell_levels
from hlr_explorer.prediction.kriging import krige, limits_of
from hlr_explorer.prediction.limits import Limits, possible
from hlr_explorer.prediction.masks import Mask
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.problem import KrigingProblem
from hlr_explorer.prediction.product import FILLED, Product
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.surroundings import usual_roughness
from hlr_explorer.progress import Progress, Report

# In cells: the side of a tile, which is also that of a chunk, and the width of the strip.
SIDE, OVERLAP = 512, 32
DESCRIPTION = "Approximate kriging, tile by tile on the cluster."


@dataclass(frozen=True)
class TiledMap:
    """How many targets a written map had, and how many of them got a value."""

    n: int
    predicted: int
    notices: tuple[str, ...]


def write_tiled(
    cluster: Cluster, large: LargeGrid, fit: Fit, request: Request, out: Path, report: Report
) -> TiledMap:
    """Write the readings and the filled gaps, with the variables of a map made in memory."""
    tiled, extremes = large.survey.tiled, large.extremes
    grid, limits = tiled.grid, limits_of(fit, extremes, request.limits)
    mask = large.mask(request.mask_for(extremes, request.usual_mask(fit)))
    commission = Commission(tiled, _with_usual(cluster, large, fit), limits, _coarse(large))
    # As the result of a call, it is sent once and outlives any worker.
    sent, tiles, tasks = (
        cluster.submit(copy.copy, commission),
        _tiles(grid.rows, grid.columns),
        deque[TileTask](),
    )

    def handed_out() -> Iterator[TileTask]:
        for tile in tiles:
            rows, columns = (
                slice(s.start, min(s.stop + OVERLAP, end))
                for s, end in zip(tile, large.occupied.shape, strict=True)
            )
            tasks.append(TileTask(tile, (rows, columns), large.gaps(mask, (rows, columns))))
            yield tasks[-1]

    record, variables = _described(fit, extremes)
    placed, dimensions = placed_dataset(grid, extremes.crs, extremes.coordinate_unit, fit.date)
    strips, n, predicted, impossible = np.empty((3 + len(COLUMNS), 0)), 0, 0, 0
    with chunked(out, placed.assign_attrs(record), dimensions, variables, SIDE) as arrays:
        for done, (readings, values) in enumerate(cluster.map(krige_tile, handed_out(), sent)):
            report(Progress(f"Tile {done + 1:,} of {len(tiles):,}", done / len(tiles)))
            task = tasks.popleft()
            (rows, columns), cells = task.tile, cells_in(task.window, task.wanted)
            strips = np.hstack([strips, np.vstack([*cells, _weights(cells, task.tile), values])])
            own = (strips[0] >= rows.start) & (strips[0] < rows.stop)
            own &= (strips[1] >= columns.start) & (strips[1] < columns.stop)
            images, strips = (
                _images(strips[:, own], task.tile, _clipped(readings, task.tile, mask), limits),
                strips[:, ~own],
            )
            for name, image in images.items():
                arrays[name][grid.rows - rows.stop : grid.rows - rows.start, columns] = image[::-1]
            filled = images["filled"] == 1
            n += int(task.wanted[: len(filled), : filled.shape[1]].sum())
            predicted += int(filled.sum())
            impossible += (
                0
                if limits
                else sum(
                    possible(extremes).broken(images[end][filled]) for end in ("lower", "upper")
                )
            )
    left = large.occupied.size - large.survey.n - n
    notices = {
        f"{left:,} empty cells were left by --mask {mask.choice}.": left,
        f"{n - predicted:,} targets lack a covariate, and got no value.": n - predicted,
        f"Possible values are {possible(extremes)}, but {impossible:,} bounds are not. Set the "
        "limits to auto to keep every prediction possible.": impossible,
    }
    return TiledMap(n, predicted, tuple(notice for notice, count in notices.items() if count))


def _tiles(rows: int, columns: int) -> list[TileWindow]:
    """Row by row from the south-west. They are the file's chunks, which start in the north."""
    edges = sorted({0, *range(rows, 0, -SIDE)}), [*range(0, columns, SIDE), columns]
    up, across = ([slice(*pair) for pair in itertools.pairwise(each)] for each in edges)
    return list(itertools.product(up, across))


def _weights(cells: tuple[Integers, Integers], tile: TileWindow) -> Floats:
    """Rising over the strip that a tile shares with those before, and falling over the next."""
    weights = np.ones(len(cells[0]))
    for index, span in zip(cells, tile, strict=True):
        rising = (index - span.start + 0.5) / OVERLAP if span.start else 1.0
        weights *= np.minimum(rising, 1) * np.minimum(1 - (index - span.stop + 0.5) / OVERLAP, 1)
    return weights


def _images(parts: Floats, tile: TileWindow, readings: Floats, limits: Limits) -> dict[str, Floats]:
    """From rows of the cells' rows, columns, weights and `COLUMNS`. Readings are certain."""
    row, column, weights, *columns = parts[:, np.isfinite(parts[3])]
    cells = ((row - tile[0].start) * readings.shape[1] + column - tile[1].start).astype(np.int64)
    total = np.bincount(cells, weights, readings.size).reshape(readings.shape)
    zero, images = 0 * np.abs(readings), {}
    for name, values in zip(COLUMNS, columns, strict=True):
        sums = np.bincount(cells, weights * values, readings.size).reshape(readings.shape)
        means = sums / np.where(total > 0, total, 1)
        own, around = (means, zero) if name == "sd" else (limits.clip(means), readings)
        images[name] = np.where(total > 0, own, around)
    return images | {"filled": np.where(total > 0, 1.0, zero)}


def _clipped(readings: Floats, tile: TileWindow, mask: Mask) -> Floats:
    """Without the readings that a file as the mask takes off the map."""
    if not mask.is_file or mask.grid is None or not (seen := np.isfinite(readings)).any():
        return readings
    seen[seen] = mask.keeps(*mask.grid.centres(*cells_in(tile, seen)))[0]
    return np.where(seen, readings, np.nan)


def _coarse(large: LargeGrid) -> Field:
    """The survey's coarse cells; with its sample, if the readings keep off their lattice."""
    coarse, sample = large.survey.coarse, large.survey.sample
    if coarse.n >= 100:
        return coarse
    levels = cell_levels(*large.survey.tiled.grid.cells(sample.x, sample.y))
    return joined([coarse, sample.take(levels < COARSE_LEVEL)])


def _with_usual(cluster: Cluster, large: LargeGrid, fit: Fit) -> Fit:
    """The spread follows the roughness beside the usual one, which no tile can know."""
    if fit.blend is None or not fit.blend.spread.varies:
        return fit
    sample = large.sample(cluster, fit.analysis.seed)
    usual = usual_roughness(KrigingProblem.of(fit, sample, _nowhere(sample)))
    spread = dataclasses.replace(fit.blend.spread, usual=usual)
    return dataclasses.replace(fit, blend=dataclasses.replace(fit.blend, spread=spread))


def _nowhere(field: Field) -> Places:
    return Places(np.empty(0), np.empty(0), dict.fromkeys(field.covariates, np.empty(0)))


def _described(fit: Fit, field: Field) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """The attributes of the file and of each variable."""
    prediction = krige(fit, field, _nowhere(field))
    product = Product(fit, field, dataclasses.replace(prediction, solver="approximate"))
    titles = {key: (layer.title, layer.units) for key, layer in product.layers().items()}
    variables = {}
    for key, (title, units) in (titles | {"filled": (FILLED, "1")}).items():
        about = {"long_name": title, "units": units, "grid_mapping": field.crs and "crs"}
        variables[key] = {name: text for name, text in about.items() if text}
    return product.record(), variables
