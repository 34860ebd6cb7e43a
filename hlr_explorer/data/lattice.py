"""Recognise a lattice in a table of points, and tell its holes from the land beyond the data."""

import math

import numpy as np
from scipy import ndimage

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid, UnevenGrid

# Rounding may have moved a point this far from its cell's centre, as a share of the cell.
ROUNDING = 0.03
# Any rounded coordinates lie on some lattice. It counts if this share of its cells has a reading.
LEAST_FILLED = 0.01
# Uneven rows make a lattice if there are this many, with this many points each on average, and
# one step is typically within this share of the next.
_LEAST_LINES, _LEAST_ON_A_LINE, _SLOW = 8, 3, 0.03
# An empty patch of up to this many cells at the grid's edge is a hole, not a piece of the sea.
_NOTCH = 20


def lattice_of(field: Field) -> Grid | None:
    """The field's grid, or else the lattice that its points lie on, if there is one."""
    return field.grid or field.uneven_grid or find_lattice(field.x, field.y)


def even_lattice_of(field: Field) -> Grid | None:
    """As `lattice_of`, but only one whose rows and columns are evenly spaced."""
    grid = lattice_of(field)
    return grid if grid is not None and grid.is_even else None


def find_lattice(x: Floats, y: Floats) -> Grid | None:
    """The coarsest axis-aligned lattice that holds the points, despite rounding."""
    return _even_lattice(x, y) or _uneven_lattice(x, y)


def _uneven_lattice(x: Floats, y: Floats) -> UnevenGrid | None:
    """Evenly spaced columns, and rows whose spacing changes slowly, as on a map of the world."""
    ys = np.unique(y)
    if not _LEAST_LINES <= len(ys) <= len(y) / _LEAST_ON_A_LINE:
        return None
    across, rows = _axis(x, len(x) / LEAST_FILLED / len(ys)), _with_missing_lines(ys)
    if across is None or rows is None or not 1 < across[2] <= len(x) / LEAST_FILLED / len(rows):
        return None
    grid = UnevenGrid.along(across[0] + across[1] * np.arange(across[2]), rows)
    return grid if _keeps_apart(grid, x, y) else None


def _with_missing_lines(lines: Floats) -> Floats | None:
    """The lines with those that wider gaps leave out, if the step changes slowly along them."""
    gaps = np.diff(lines)
    counts, least = np.ones(len(gaps), int), int(gaps.argmin())
    for outwards in (range(least + 1, len(gaps)), range(least - 1, -1, -1)):
        step = gaps[least]
        for at in outwards:
            # Near a pole a step grows by half again, which is still no missing line.
            counts[at] = count = max(1, int(gaps[at] / step + 0.3))
            if not 0.8 < gaps[at] / count / step < 1.7:
                return None
            step = gaps[at] / count
    changes = np.abs(np.diff(np.log(gaps / counts)))
    if np.median(changes) > _SLOW or counts.sum() > 20 * len(lines):
        return None
    index = np.r_[0, np.cumsum(counts)]
    return np.interp(np.arange(index[-1] + 1), index, lines)


def _even_lattice(x: Floats, y: Floats) -> Grid | None:
    most = len(x) / LEAST_FILLED
    if (across := _axis(x, most)) is None or (up := _axis(y, most / across[2])) is None:
        return None
    (x0, dx, columns), (y0, dy, rows) = across, up
    if dx == dy == 0:
        return None
    grid = Grid(x0, y0, dx or dy, dy or dx, columns, rows)
    return grid if _keeps_apart(grid, x, y) else None


def _keeps_apart(grid: Grid, x: Floats, y: Floats) -> bool:
    """Two places in one cell are a tight cluster of samples, and their distance matters."""
    row, column = grid.cells(x, y)
    cell = row.astype(np.int64) * grid.columns + column
    kept = np.empty(grid.rows * grid.columns, dtype=np.int32)
    kept[cell] = np.arange(len(x))
    return bool((x[kept[cell]] == x).all() and (y[kept[cell]] == y).all())


def image_of(field: Field, grid: Grid) -> Floats:
    """The mean reading in each cell, rows from the south, and NaN where there is none."""
    cells = np.ravel_multi_index(grid.cells(field.x, field.y), (grid.rows, grid.columns))
    sums, counts = (np.bincount(cells, w, grid.rows * grid.columns) for w in (field.values, None))
    image = np.divide(sums, counts, np.full(len(sums), np.nan), where=counts > 0)
    return image.reshape(grid.rows, grid.columns)


def holds(grid: Grid, x: Floats, y: Floats) -> bool:
    """Whether every point is the centre of one of the grid's cells, but for rounding."""
    return all(
        ((np.abs(at - np.rint(at)) <= ROUNDING) & (at > -0.5) & (at < count - 0.5)).all()
        for at, count in zip(grid.steps(x, y), (grid.rows, grid.columns), strict=True)
    )


def footprint(cells: Booleans) -> Booleans:
    """The occupied cells with the holes among them, but not the emptiness around them."""
    labels, _ = ndimage.label(~_closed(cells))
    at_edge = np.unique(np.r_[labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    outside = np.zeros(labels.max() + 1, dtype=bool)
    outside[at_edge] = np.bincount(labels.ravel())[at_edge] > min(_NOTCH, cells.size / 100)
    outside[0] = False
    return ~outside[labels]


def _closed(cells: Booleans) -> Booleans:
    """In a thin sample of cells all the gaps join up with the outside, so first bridge them."""
    adjacent = (cells[1:] & cells[:-1]).sum() + (cells[:, 1:] & cells[:, :-1]).sum()
    density = max(adjacent / (cells[1:].sum() + cells[:, 1:].sum() or 1), cells.mean())
    if density > 0.75:
        return cells
    # A square of this side is empty by chance less than once in ten thousand times.
    side = math.ceil(math.sqrt(math.log(1e-4) / math.log1p(-density))) | 1
    return ndimage.minimum_filter(ndimage.maximum_filter(cells, side), side)


def _axis(coordinate: Floats, most: float) -> tuple[float, float, int] | None:
    """The origin, step and count of the evenly spaced lines that the coordinates lie on."""
    lines = np.unique(coordinate)
    if len(lines) == 1:
        return float(lines[0]), 0.0, 1
    gaps = np.diff(lines)
    sizes = np.sort(gaps)
    # The step is the least gap, or the least above a run of gaps that are only rounding.
    for least in sizes[np.r_[True, sizes[1:] > 8 * sizes[:-1]]]:
        single = gaps[(gaps >= least) & (gaps < 1.5 * least)].mean()
        index = np.r_[0, np.cumsum(np.rint(gaps / single))]
        if index[-1] >= most:
            continue
        step, start = np.polyfit(index, lines - lines[0], 1)
        if np.abs(lines - lines[0] - start - step * index).max() <= ROUNDING * step:
            origin = round(float(lines[0] + start), 10 - math.floor(math.log10(step)))
            return origin, float(f"{step:.13g}"), int(index[-1]) + 1
    return None
