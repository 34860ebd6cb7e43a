"""A regular lattice of cell centres."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers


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

    def window(self, rows: range, columns: range) -> "Grid":
        """Some consecutive rows and columns of the same lattice, which may reach beyond this."""
        x0, y0 = self.x0 + columns.start * self.dx, self.y0 + rows.start * self.dy
        return Grid(x0, y0, self.dx, self.dy, len(columns), len(rows))
