"""A regular lattice of cell centres."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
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

    def cells(self, x: Floats, y: Floats) -> tuple[Integers, Integers]:
        """The row and the column of the cell nearest each point."""
        row = np.rint((y - self.y0) / self.dy).astype(np.int32)
        column = np.rint((x - self.x0) / self.dx).astype(np.int32)
        return row, column

    def centres(self, row: Integers, column: Integers) -> tuple[Floats, Floats]:
        """The x and y of cells."""
        return self.x0 + column * self.dx, self.y0 + row * self.dy

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north of the cells' centres."""
        east, north = self.x0 + (self.columns - 1) * self.dx, self.y0 + (self.rows - 1) * self.dy
        return self.x0, self.y0, east, north

    def cut(self, region: Region, degrees: bool) -> "Cut | None":
        """The cells in a region's box; None if there are none, or they no longer form a grid."""
        x, y = self.centres(np.arange(self.rows), np.arange(self.columns))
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
class Cut:
    """A part of a grid: where its rows start, and the new number of each column, or −1.

    It `is_joined` if it was put together from both ends of a map of the globe.
    """

    grid: Grid
    first_row: int
    new_columns: Integers
    is_joined: bool
