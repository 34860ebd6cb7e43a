"""The gaps of one tile of a large grid, kriged by a worker from what it reads around them."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.cluster.tiles import TiledGrid, TileWindow, joined
from hlr_explorer.data.crs import in_degrees
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.order import cell_levels
from hlr_explorer.prediction.gaussian import gaussian
from hlr_explorer.prediction.limits import Limits
from hlr_explorer.prediction.places import Places

COLUMNS = ("mean", "sd", "lower", "upper")
# In cells around a tile: all are used within the halo, and every 2^k-th within 2^k halos. Beyond
# the margin nothing is read, and the survey's coarse cells serve.
HALO, MARGIN = 64, 256
_FEWEST = 1000


@dataclass(frozen=True, eq=False)
class Commission:
    """What all tiles share. `coarse` are cells from all over the grid."""

    tiled: TiledGrid
    fit: Fit
    limits: Limits
    coarse: Field


@dataclass(frozen=True, eq=False)
class TileTask:
    """A tile, the larger window in which it predicts, and the cells of that which are wanted."""

    tile: TileWindow
    window: TileWindow
    wanted: Booleans


def krige_tile(task: TileTask, commission: Commission) -> tuple[Floats, Floats]:
    """The tile's readings as an image, and a row of each of `COLUMNS` at the wanted cells."""
    tiled, fit = commission.tiled, commission.fit
    readings = tiled.with_file(lambda file: file.read(*task.tile))
    if not task.wanted.any():
        return readings, np.empty((len(COLUMNS), 0))
    covariates = {}
    for name in fit.analysis.preparation.covariates:
        other = dataclasses.replace(tiled, source=tiled.source.of_variable(name), covariates=())
        covariates[name] = other.with_file(lambda file: file.read(*task.window))[task.wanted]
    places = Places(*tiled.grid.centres(*cells_in(task.window, task.wanted)), covariates)
    kriged = gaussian(fit, _surroundings(task.window, commission), places, exact=False)
    columns = kriged.distribution(fit, places, commission.limits).summary()
    return readings, np.array([columns[name] for name in COLUMNS])


def cells_in(window: TileWindow, chosen: Booleans) -> tuple[Integers, Integers]:
    """The rows and columns in the whole grid of some cells of a window."""
    row, column = np.nonzero(chosen)
    return row + window[0].start, column + window[1].start


def _surroundings(window: TileWindow, commission: Commission) -> Field:
    """The readings in and around a window, ever thinner, on lattices that all tiles share."""
    tiled, coarse, (rows, columns) = commission.tiled, commission.coarse, window
    grid = tiled.grid
    wraps = in_degrees(coarse.crs) and abs(grid.columns * grid.dx - 360) < grid.dx / 2
    turns = (0, -grid.columns, grid.columns) if wraps else (0,)

    def distances(field: Field) -> tuple[Integers, Integers]:
        row, column = grid.cells(field.x, field.y)
        across = np.min([_beyond(column + turn, columns) for turn in turns], axis=0)
        return np.maximum(_beyond(row, rows), across), cell_levels(row, column)

    wanted = np.arange(grid.columns)
    wanted = wanted[np.min([_beyond(wanted + turn, columns) for turn in turns], axis=0) <= MARGIN]
    runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
    up = slice(max(0, rows.start - MARGIN), rows.stop + MARGIN)
    near = tiled.read(*((up, slice(int(run[0]), int(run[-1]) + 1)) for run in runs))
    field = joined([near, coarse.take(distances(coarse)[0] > MARGIN)])
    distance, level = distances(field)
    kept = distance <= HALO * 2.0**level
    return field.take(kept) if kept.sum() >= _FEWEST else field


def _beyond(index: Integers, span: slice) -> Integers:
    return np.maximum(np.maximum(span.start - index, index - span.stop + 1), 0)
