"""Any number of points as one image, no finer than the screen or the data."""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.lattice import image_of
from hlr_explorer.data.reading.windows import GridFile

Bounds = tuple[float, float, float, float]

# Up to this many scattered points in view are drawn one by one.
MOST_MARKERS = 6000
# Up to this many are stations: large discs with rims, however closely some of them stand.
MOST_STATIONS = 200
# More readings than `MOST_MARKERS` are still marked if they fall on no more pixels than this.
_MOST_SITES = 1500
_compiled = threading.Event()


@dataclass(frozen=True)
class View:
    """West, south, east and north of what is on the screen, and its size in pixels."""

    bounds: Bounds
    width: int
    height: int


@dataclass(frozen=True, eq=False)
class Picture:
    """Mean values by pixel, south row first, within `bounds`; or else some points to mark.

    Markers are `rimmed` where they stand apart. In a crowd, rims would hide the colours.
    """

    bounds: Bounds
    image: NDArray[np.float32] | None = None
    points: Field | None = None
    marker_size: float = 0.0
    rimmed: bool = False


class Raster:
    """Draws the values of a field. If that is an overview, a zoom reads its `detail`."""

    def __init__(self, field: Field, detail: GridFile | None = None) -> None:
        self.field, self._detail = field, detail
        self._spacing = 0.0 if field.grid else _spacing(field, aspect_of(field))

    def draw(self, view: View) -> Picture:
        """What to show of the field in a view."""
        west, south, east, north = view.bounds
        if grid := self.field.grid:
            if self._detail and east - west < grid.dx * view.width / 2:
                return _window(self._detail, view)
            columns = _snapped(west, east, view.width, grid.x0, grid.dx, grid.columns)
            rows = _snapped(south, north, view.height, grid.y0, grid.dy, grid.rows)
            bounds = (columns[0], rows[0], columns[1], rows[1])
            return Picture(bounds, mean_by_pixel(self.field, View(bounds, columns[2], rows[2])))
        if (grid := self.field.uneven_grid) and east - west < grid.dx * view.width / 2:
            return _uneven_cells(self.field, grid, view)
        x, y = self.field.x, self.field.y
        inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        inside &= ~np.isnan(self.field.values)
        pixels_apart = self._spacing * view.height / (north - south)
        if np.count_nonzero(inside) <= MOST_MARKERS:
            seen = self.field.take(inside)
            return _marked(_means(seen, seen.x + 1j * seen.y), view)
        shrink = max(1.0, 1.1 * pixels_apart)
        coarse = View(view.bounds, math.ceil(view.width / shrink), math.ceil(view.height / shrink))
        image = mean_by_pixel(self.field, coarse)
        if np.count_nonzero(np.isfinite(image)) <= min(_MOST_SITES, image.size / 20):
            seen = self.field.take(inside)
            return _marked(_means(seen, _pixels(seen.x, seen.y, coarse)), view)
        return Picture(view.bounds, _without_pinholes(image))


def aspect_of(field: Field, bounds: Bounds | None = None) -> float:
    """The length on the ground of a unit of x over that of y, amid the field or some bounds."""
    if not field.in_degrees:
        return 1.0
    _, south, _, north = bounds or field.bounds
    return max(0.05, math.cos(math.radians((south + north) / 2)))


def outer_bounds(field: Field) -> Bounds:
    """The field's bounds, widened to whole cells, and never of zero width or height."""
    west, south, east, north = field.bounds
    pad = max(east - west, north - south) / (30 if field.n <= MOST_STATIONS else 200) or 1.0
    grid = field.grid or field.uneven_grid
    dx, dy = (grid.dx / 2, grid.dy / 2) if grid else (pad, pad)
    return west - dx, south - dy, east + dx, north + dy


def overlap(first: Bounds, second: Bounds, margin: float = 0.0) -> Bounds | None:
    """What two boxes share, if anything, widened on each side by a share of its size."""
    west, south = max(first[0], second[0]), max(first[1], second[1])
    east, north = min(first[2], second[2]), min(first[3], second[3])
    if west >= east or south >= north:
        return None
    dx, dy = margin * (east - west), margin * (north - south)
    return west - dx, south - dy, east + dx, north + dy


def mean_by_pixel(field: Field, view: View) -> NDArray[np.float32]:
    """The mean of every point in each pixel, and NaN where there is none."""
    return (_shaded if _compiled.is_set() else _counted)(field, view)


def compile_datashader() -> None:
    """Import and compile it. That takes seconds at every start, so the first map does not wait."""
    _shaded(Field(*np.eye(3)), View((0, 0, 1, 1), 2, 2))
    _compiled.set()


def _shaded(field: Field, view: View) -> NDArray[np.float32]:
    import datashader
    import pandas as pd

    table = pd.DataFrame({"x": field.x, "y": field.y, "z": field.values}, dtype=float, copy=False)
    west, south, east, north = view.bounds
    canvas = datashader.Canvas(view.width, view.height, (west, east), (south, north))
    return canvas.points(table, "x", "y", datashader.mean("z")).to_numpy().astype(np.float32)


def _counted(field: Field, view: View) -> NDArray[np.float32]:
    """The same image, several times more slowly."""
    (west, south, east, north), x, y = view.bounds, field.x, field.y
    seen = (x >= west) & (x <= east) & (y >= south) & (y <= north) & ~np.isnan(field.values)
    pixel = _pixels(x[seen], y[seen], view)
    total, count = (
        np.bincount(pixel, weights, view.height * view.width).reshape(view.height, view.width)
        for weights in (field.values[seen], None)
    )
    return (total / np.where(count, count, np.nan)).astype(np.float32)


def _pixels(x: Floats, y: Floats, view: View) -> Integers:
    """The number of each point's pixel, row by row from the south-west."""
    west, south, east, north = view.bounds
    column = ((x - west) * (view.width / (east - west))).astype(np.int64)
    row = ((y - south) * (view.height / (north - south))).astype(np.int64)
    return np.minimum(row, view.height - 1) * view.width + np.minimum(column, view.width - 1)


def _means(field: Field, sites: NDArray[np.number]) -> Field:
    """The mean reading of each site, at the place of its first."""
    _, first, site = np.unique(sites, return_index=True, return_inverse=True)
    if len(first) == field.n:
        return field
    return replace(field.take(first), values=np.bincount(site, field.values) / np.bincount(site))


def _marked(points: Field, view: View) -> Picture:
    """Discs as large as the room between the points allows."""
    if points.n <= MOST_STATIONS:
        return Picture(view.bounds, points=points, marker_size=12.0, rimmed=True)
    west, south, east, north = view.bounds
    scale = view.height / (north - south)
    apart = scale * _spacing(points, view.width / (east - west) / scale)
    size = float(np.clip(0.9 * apart, 6 if points.n <= _MOST_SITES else 4, 12))
    return Picture(view.bounds, points=points, marker_size=size, rimmed=apart > 14)


def _uneven_cells(field: Field, grid: Grid, view: View) -> Picture:
    """The cell under the middle of each pixel."""
    west, south, east, north = view.bounds
    x = west + (np.arange(view.width) + 0.5) * (east - west) / view.width
    y = south + (np.arange(view.height) + 0.5) * (north - south) / view.height
    rows, columns = grid.cells(x, y)
    framed = np.pad(image_of(field, grid).astype(np.float32), 1, constant_values=np.nan)
    cells = np.ix_(np.clip(rows, -1, grid.rows) + 1, np.clip(columns, -1, grid.columns) + 1)
    return Picture(view.bounds, framed[cells])


def _window(file: GridFile, view: View) -> Picture:
    """The cell in the middle of each pixel: reading them all would take too long."""
    grid, (west, south, east, north) = file.grid, view.bounds
    columns = _snapped(west, east, view.width, grid.x0, grid.dx, grid.columns)
    rows = _snapped(south, north, view.height, grid.y0, grid.dy, grid.rows)

    def cells(low: float, high: float, pixels: int, origin: float, size: float) -> slice:
        first, step = round((low - origin) / size + 0.5), round((high - low) / size / pixels)
        return slice(first + step // 2, first + step * pixels, step)

    values = file.read(cells(*rows, grid.y0, grid.dy), cells(*columns, grid.x0, grid.dx))
    image = np.full((rows[2], columns[2]), np.nan, np.float32)
    image[: values.shape[0], : values.shape[1]] = values
    return Picture((columns[0], rows[0], columns[1], rows[1]), image)


def _snapped(
    low: float, high: float, pixels: int, origin: float, step: float, cells: int
) -> tuple[float, float, int]:
    """The ends and the count of pixels that each hold a whole number of a grid's cells."""
    per_pixel = max(1, round((high - low) / step / pixels))
    size, edge = per_pixel * step, origin - step / 2
    first = max(0, math.floor((low - edge) / size))
    last = max(first + 1, min(math.ceil(cells / per_pixel), math.ceil((high - edge) / size)))
    return edge + first * size, edge + last * size, last - first


def _spacing(field: Field, aspect: float) -> float:
    """The typical distance between scattered points in units of y, over the area they cover."""
    west, south, east, north = field.bounds
    side = max((east - west) * aspect, north - south) / math.sqrt(max(1, field.n / 16)) or 1.0
    column = ((field.x - west) * (aspect / side)).astype(np.int64)
    row = ((field.y - south) / side).astype(np.int64)
    occupied = np.count_nonzero(np.bincount(row * (column.max() + 1) + column))
    return side * math.sqrt(occupied / field.n)


def _without_pinholes(image: NDArray[np.float32]) -> NDArray[np.float32]:
    """Give a pixel that random points happened to miss the mean of those around it."""
    filled = np.isfinite(image)
    count, total = _around(filled.astype(np.float32)), _around(np.where(filled, image, 0))
    return np.where(~filled & (count >= 3), total / np.maximum(count, 1), image)


def _around(image: NDArray[np.float32]) -> NDArray[np.float32]:
    padded = np.pad(image, 1)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]).astype(np.float32)
