"""Lattices of cell centres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data import crs as systems
from hlr_explorer.data.region import Region


@dataclass(frozen=True)
class Grid:
    """Cell (row, column) is centred on (x0 + column · dx, y0 + row · dy), with dx, dy > 0."""

    x0: float
    y0: float
    dx: float
    dy: float
    columns: int
    rows: int
    is_even: ClassVar[bool] = True

    def steps(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The row and the column of points, with fractions for those between centres."""
        return (y - self.y0) / self.dy, (x - self.x0) / self.dx

    def cells(self, x: Floats, y: Floats) -> tuple[Integers, Integers]:
        """The row and the column of the cell nearest each point."""
        row, column = self.steps(x, y)
        return np.rint(row).astype(np.int32), np.rint(column).astype(np.int32)

    def centres(self, row: Integers, column: Integers) -> tuple[Floats, Floats]:
        """The x and y of cells."""
        return self.x0 + column * self.dx, self.y0 + row * self.dy

    @property
    def axes(self) -> tuple[Floats, Floats]:
        """The x of each column, and the y of each row."""
        return self.centres(np.arange(self.rows), np.arange(self.columns))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north of the cells' centres."""
        east, north = self.x0 + (self.columns - 1) * self.dx, self.y0 + (self.rows - 1) * self.dy
        return self.x0, self.y0, east, north

    def cut(self, region: Region, degrees: bool) -> "Cut | None":
        """The cells in a region's box; None if there are none, or they no longer form a grid."""
        x, y = self.axes
        rows, columns = np.flatnonzero(region.reaches(y)), np.flatnonzero(region.spans(x, degrees))
        if not len(rows) or not len(columns):
            return None
        turns = region.turns(x[columns]) if degrees else np.zeros(1)
        is_joined = bool(np.ptp(turns))
        east = x[columns] - 360 * turns * is_joined
        steps = (east - east.min()) / self.dx
        placed = np.rint(steps).astype(np.int32)
        if np.abs(steps - placed).max() > 0.05 or len(np.unique(placed)) < len(placed):
            return None
        new_columns = np.full(self.columns, -1, np.int32)
        new_columns[columns] = placed
        x0, y0 = float(east.min()), float(y[rows[0]])
        grid = Grid(x0, y0, self.dx, self.dy, int(placed.max()) + 1, len(rows))
        return Cut(grid, int(rows[0]), new_columns, is_joined)


@dataclass(frozen=True)
class UnevenGrid(Grid):
    """Straight rows and columns whose spacing varies, as an equal-area grid's does in degrees.

    `dx` and `dy` are the mean steps. It is never a `Field.grid`, which the engine takes for even.
    """

    xs: tuple[float, ...]
    ys: tuple[float, ...]
    is_even: ClassVar[bool] = False

    @classmethod
    def along(cls, x: Floats, y: Floats) -> "UnevenGrid":
        """The grid of two axes, in any order, of two or more distinct lines each."""
        xs, ys = tuple(np.sort(x).tolist()), tuple(np.sort(y).tolist())
        dx, dy = ((axis[-1] - axis[0]) / (len(axis) - 1) for axis in (xs, ys))
        return cls(xs[0], ys[0], dx, dy, len(xs), len(ys), xs, ys)

    def steps(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The row and the column of points, with fractions for those between centres."""
        return _through(y, self.ys, range(self.rows)), _through(x, self.xs, range(self.columns))

    def centres(self, row: Integers, column: Integers) -> tuple[Floats, Floats]:
        """The x and y of cells."""
        x = _through(column, range(self.columns), self.xs)
        return x, _through(row, range(self.rows), self.ys)

    def within(self, region: Region, degrees: bool) -> "UnevenGrid | None":
        """The cells in a region's box, with both ends of a map of the globe joined."""
        x, y = self.axes
        x, y = x[region.spans(x, degrees)], y[region.reaches(y)]
        if degrees and len(x) and np.ptp(turns := region.turns(x)):
            x = np.unique(x - 360 * turns)
        return self.along(x, y) if min(len(x), len(y)) > 1 else None


def _through(at: Floats | Integers, knots: Sequence[float], values: Sequence[float]) -> Floats:
    """A broken line through some knots, continued straight at both ends."""
    below = np.minimum(at - knots[0], 0) * (values[1] - values[0]) / (knots[1] - knots[0])
    above = np.maximum(at - knots[-1], 0) * (values[-1] - values[-2]) / (knots[-1] - knots[-2])
    return np.asarray(np.interp(at, knots, values) + below + above)


@dataclass(frozen=True)
class Template:
    """The grid of a raster whose cells are targets, in that raster's own coordinate system."""

    grid: Grid
    crs: str | None

    def cells(self, x: Floats, y: Floats, crs: str | None) -> tuple[Integers, Integers]:
        """The row and the column of targets that are given in another system."""
        if crs is not None and self.crs not in (None, crs):
            x, y = systems.transform(x, y, crs, str(self.crs))
        if systems.in_degrees(self.crs or crs):
            west, _, east, _ = self.grid.bounds
            x = systems.longitudes_near(x, (west + east) / 2)
        return self.grid.cells(x, y)


@dataclass(frozen=True)
class Cut:
    """A part of a grid: where its rows start, and the new number of each column, or −1.

    It `is_joined` if it was put together from both ends of a map of the globe.
    """

    grid: Grid
    first_row: int
    new_columns: Integers
    is_joined: bool
