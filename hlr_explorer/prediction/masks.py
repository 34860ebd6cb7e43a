"""Which places belong on a map: the land, a basin, a survey's outline, or what a file says."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import ndimage

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid, Template
from hlr_explorer.data.land import SHORE_ERROR_KM, near_shore, on_land
from hlr_explorer.data.lattice import footprint, image_of, lattice_of
from hlr_explorer.data.layers.sampling import sample_layer
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.shapes import NoPolygonError, read_shapes
from hlr_explorer.data.source import LayerFile, split_part
from hlr_explorer.data.survey import survey_outline

MASKS = {
    "auto": "Land, within any basin that the file shows; for a survey, its outline.",
    "land": "All land, but for what the file marks as water.",
    "holes": "What a grid's readings enclose; for a survey, its whole box.",
    "none": "Everything.",
}
# Data that span less than this are a field, about which the shores say nothing.
_FIELD_KM = 10 * SHORE_ERROR_KM
# Few points that fill little of their lattice are a survey whose coordinates were rounded.
SURVEY_POINTS, _SURVEY_FILL = 5_000, 0.05
_ANTARCTIC = -60.0


def gridded(field: Field) -> Grid | None:
    """The grid whose gaps there are to fill; None for a survey."""
    grid = lattice_of(field)
    if grid is None or field.grid or field.uneven_grid or field.n > SURVEY_POINTS:
        return grid
    return grid if field.n >= _SURVEY_FILL * grid.rows * grid.columns else None


@dataclass(frozen=True, eq=False)
class Mask:
    """One of `MASKS`, or the path of a file, applied to a field whose readings are on `grid`.

    If the field is only a sample of them, `occupied` is the image of the cells that have one.
    """

    choice: str
    field: Field
    grid: Grid | None
    occupied: Booleans | None = None

    @property
    def is_file(self) -> bool:
        """Whether the choice is a path."""
        return self.choice not in MASKS

    def keeps(self, x: Floats, y: Floats, cell_km: float = 0.0) -> tuple[Booleans, str]:
        """Which places belong on a map whose cells are of this size, and where the others are."""
        if self.is_file:
            return self._in_file(x, y), f"outside {Path(self.choice).name}"
        if self.choice == "none" or (self.choice == "holes" and self.grid is None):
            return np.ones(len(x), bool), ""
        near = self._among_readings(x, y)
        if self.choice == "holes":
            return near, ""
        kept, reasons = ~self._marked(x, y), []
        if not kept.all():
            reasons.append("marked by the file as water or as outside")
        if self.choice == "auto" and (bound := self._bound()):
            kept &= near
            reasons.append(bound)
        if self._knows_land and kept.any():
            land = self._on_land(x[kept], y[kept], cell_km, near[kept] | (cell_km == 0))
            kept[kept] = land
            reasons += ["at sea or in a lake"] * (not land.all())
        return kept, ", or ".join(reasons)

    def _bound(self) -> str:
        """What lies beyond the readings, if the map is to end with them."""
        region = self.field.region
        if region is not None and region.rings:
            return ""
        if self.grid is None:
            return "outside the survey's outline"
        if not self._knows_land:
            return "beyond the readings, and so perhaps at sea"
        return "outside what seems to be a basin" if self._is_basin else ""

    @cached_property
    def _footprint(self) -> Booleans:
        assert self.grid is not None
        if self.occupied is not None:
            return footprint(self.occupied)
        return footprint(np.isfinite(image_of(self.field, self.grid)))

    def _cells(self, x: Floats, y: Floats, image: Booleans) -> Booleans:
        """An image on the data's grid, at any places. It reaches one cell past its edge."""
        assert self.grid is not None
        steps, ends = np.array(self.grid.steps(x, y)), np.array(image.shape)[:, None]
        within = ((steps > -1.5) & (steps < ends + 0.5)).all(axis=0)
        cells = np.clip(np.rint(np.nan_to_num(steps)), 0, ends - 1).astype(np.int64)
        return within & image[tuple(cells)]

    def _among_readings(self, x: Floats, y: Floats) -> Booleans:
        import shapely

        if self.grid is not None:
            return self._cells(x, y, self._footprint)
        outline = survey_outline(self.field)
        shapely.prepare(outline)
        return np.asarray(shapely.intersects_xy(outline, x, y))

    def _marked(self, x: Floats, y: Floats) -> Booleans:
        if self.grid is None or self.field.excluded is None:
            return np.zeros(len(x), bool)
        east, north = self.field.excluded
        marked = np.zeros((self.grid.rows, self.grid.columns), bool)
        row, column = Template(self.grid, self.field.crs).cells(east, north, self.field.crs)
        within = (row >= 0) & (row < self.grid.rows) & (column >= 0) & (column < self.grid.columns)
        marked[row[within], column[within]] = True
        return self._cells(x, y, marked)

    @cached_property
    def _is_basin(self) -> bool:
        """Whether the data are one patch, framed by their grid, with dry land in its corners.

        A swath or a cloud leaves several patches, or a long stretch of readings on some edge.
        """
        assert self.grid is not None
        inside = self._footprint
        row, column = np.array([0, 0, 1, 1]) * (self.grid.rows - 1), np.array([0, 1, 0, 1])
        column *= self.grid.columns - 1
        edges = inside[0], inside[-1], inside[:, 0], inside[:, -1]
        if inside[row, column].any() or max(edge.mean() for edge in edges) > 0.5:
            return False
        patches = np.bincount(ndimage.label(inside, np.ones((3, 3)))[0][inside])
        spans = inside.any(axis=0).mean(), inside.any(axis=1).mean()
        is_framed = min(spans) > 0.8 or not any(edge.any() for edge in edges)
        dry = on_land(*self._degrees(*self.grid.centres(row, column))).sum() >= 2
        return bool(is_framed and dry and patches.max() > 0.98 * patches.sum())

    def _degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        assert self.field.crs is not None
        return systems.to_degrees(x, y, self.field.crs)

    @cached_property
    def _sample(self) -> tuple[Floats, Floats]:
        step = self.field.n // 2000 + 1
        return self._degrees(self.field.x[::step], self.field.y[::step])

    @cached_property
    def _is_field(self) -> bool:
        return bool(np.ptp(Metric("sphere").positions(*self._sample), axis=0).max() < _FIELD_KM)

    @cached_property
    def _knows_land(self) -> bool:
        """Not for data off the Earth; nor for those at sea, or on an islet that the shores lack."""
        if not systems.is_on_earth(self.field.crs):
            return False
        if self.choice == "land" and not self._is_field:
            return True
        margin = max(SHORE_ERROR_KM, 0 if self.grid is None else cell_km(self.field, self.grid) / 2)
        return bool(on_land(*self._sample, margin).mean() >= 0.5)

    def _on_land(self, x: Floats, y: Floats, cell_km: float, by_shore: Booleans) -> Booleans:
        """Where the shores are too coarse for the cells, `by_shore` decides."""
        longitude, latitude = self._degrees(x, y)
        land = on_land(longitude, latitude, least_lake_km2=cell_km**2)
        if self._is_field or cell_km < SHORE_ERROR_KM / 4:
            disputed = np.flatnonzero(land != by_shore)
            land[disputed] ^= near_shore(longitude[disputed], latitude[disputed])
        if self.choice == "auto" and self._sample[1].min() > _ANTARCTIC:
            land &= latitude > _ANTARCTIC
        return land

    def _in_file(self, x: Floats, y: Floats) -> Booleans:
        """Within polygons, or where a raster has data. One of only 0 and 1 has them at 1."""
        field = self.field
        try:
            shapes = read_shapes(self.choice).placed(field.crs, field.bounds)
        except NoPolygonError:
            layer = LayerFile("the mask", *split_part(self.choice))
            values = sample_layer(layer, field, x, y, nearest=True).values
            known = np.isfinite(values)
            return values == 1 if np.isin(values[known], (0, 1)).all() else known
        return shapes.holding(field.aligned(x), y) >= 0


def cell_km(field: Field, grid: Grid, crs: str | None = None) -> float:
    """The height of a cell in the middle of a grid; zero if that is unknown."""
    if not systems.is_on_earth(field.crs):
        return 0.0
    x, y = grid.centres(grid.rows // 2 - np.array([0.5, 0.0]), np.full(2, grid.columns // 2))
    ends = Metric("sphere").positions(*systems.to_degrees(x, y, str(crs or field.crs)))
    return 2 * float(np.nan_to_num(math.dist(*ends)))
