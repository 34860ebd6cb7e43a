"""What each part of a map counts for in an average."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.areas import cell_areas, overlap
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Template
from hlr_explorer.data.shapes import Shapes
from hlr_explorer.prediction.kriging import Prediction
from hlr_explorer.prediction.places import grid_of

if TYPE_CHECKING:
    import shapely


@dataclass(frozen=True, eq=False)
class Mosaic:
    """The targets of a map, then any readings that complete it. `cells` is None for points."""

    field: Field
    x: Floats
    y: Floats
    values: Floats
    cells: Template | None

    @classmethod
    def of(cls, field: Field, prediction: Prediction) -> "Mosaic":
        """The parts of a prediction's map."""
        places = prediction.targets
        x, y, values = places.x, places.y, prediction.columns["mean"]
        if places.filling and places.grid is not None:
            image = places.readings(field)
            seen = np.isfinite(image)
            east, north = places.grid.centres(*np.nonzero(seen))
            x, y, values = np.r_[x, east], np.r_[y, north], np.r_[values, image[seen]]
        if places.template is not None:
            cells: Template | None = Template(
                places.template.grid, places.template.crs or field.crs
            )
        else:
            grid = grid_of(field, places)
            # A few points always lie on some lattice.
            is_map = grid is not None and (places.grid or min(grid.rows, grid.columns) > 3)
            cells = Template(grid, field.crs) if grid and is_map else None
        return cls(field, x, y, values, cells)

    @cached_property
    def _valid(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.values))

    @cached_property
    def _rows_and_columns(self) -> tuple[Integers, Integers]:
        assert self.cells is not None
        return self.cells.cells(self.x[self._valid], self.y[self._valid], self.field.crs)

    @cached_property
    def weights(self) -> Floats:
        """The area of each cell, or 1 for each point; 0 where there is no value."""
        weights = np.zeros(len(self.values))
        weights[self._valid] = (
            1.0
            if self.cells is None
            else cell_areas(self.field, self.cells, *self._rows_and_columns)
        )
        return weights

    @cached_property
    def _part_in_cell(self) -> Integers:
        assert self.cells is not None
        parts = np.full((self.cells.grid.rows, self.cells.grid.columns), -1)
        parts[self._rows_and_columns] = self._valid
        return parts.ravel()

    def within(self, shapes: Shapes) -> list[tuple[Integers, Floats, float]]:
        """For each polygon: its parts, their weights, and the share of it that they cover.

        A cell counts by the area that it shares with the polygon. Points cover no area: NaN.
        """
        if self.cells is not None:
            polygons = shapes.placed(self.cells.crs, self.cells.grid.bounds).polygons
            return list(map(self._cells_within, polygons))
        import shapely

        polygons = shapes.placed(self.field.crs, self.field.bounds).polygons
        tree = shapely.STRtree(shapely.points(self.x[self._valid], self.y[self._valid]))
        held = (self._valid[tree.query(polygon, "intersects")] for polygon in polygons)
        return [(parts, self.weights[parts], np.nan) for parts in held]

    def _cells_within(self, polygon: "shapely.Geometry") -> tuple[Integers, Floats, float]:
        assert self.cells is not None
        reached, shares, on_grid = overlap(polygon, self.cells)
        row, column = np.divmod(reached, self.cells.grid.columns)
        areas, parts = (
            shares * cell_areas(self.field, self.cells, row, column),
            self._part_in_cell[reached],
        )
        covered = on_grid * areas[parts >= 0].sum() / (areas.sum() or 1.0)
        return parts[parts >= 0], areas[parts >= 0], float(covered)
