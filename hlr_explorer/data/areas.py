"""How much ground the cells of a map cover, and which of them lie within a polygon."""

from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Template
from hlr_explorer.data.metric import UNKNOWN_UNIT, Metric
from hlr_explorer.wording import number

if TYPE_CHECKING:
    import shapely

_KILOMETRES = {"km": 1.0, "m": 1e-3, "ft": 3.048e-4, "US ft": 3.048006e-4}
# An outline is followed in steps of this share of a cell, to find the cells that it cuts.
_STEP = 0.1


def area_unit(field: Field) -> str:
    """The unit of `cell_areas`."""
    unit = field.metric.unit
    return "km²" if unit in _KILOMETRES else f"square {unit or UNKNOWN_UNIT}"


def area_text(area: float, unit: str) -> str:
    """An area with its unit, in hectares if it is small."""
    return (
        f"{number(100 * area, 3)} ha" if unit == "km²" and area < 5 else f"{number(area, 3)} {unit}"
    )


def cell_areas(field: Field, cells: Template, row: Integers, column: Integers) -> Floats:
    """The areas on the ground of some cells of a map of this field."""
    grid, crs = cells.grid, field.crs and (cells.crs or field.crs)
    half = np.array(0.5)
    (west, south), (east, north) = (grid.centres(row + s, column + s) for s in (-half, half))
    if crs is None or (crs == field.crs and field.metric.kind == "plane"):
        return (east - west) * (north - south) * _KILOMETRES.get(field.metric.unit, 1.0) ** 2
    x, y = grid.centres(row, column)

    def position(x: Floats, y: Floats) -> Floats:
        degrees = (x, y) if systems.in_degrees(crs) else systems.to_degrees(x, y, crs)
        return Metric("sphere").positions(*degrees)

    with np.errstate(invalid="ignore"):
        sides = position(east, y) - position(west, y), position(x, north) - position(x, south)
        return np.nan_to_num(np.linalg.norm(np.cross(*sides), axis=1))


def overlap(polygon: "shapely.Geometry", cells: Template) -> tuple[Integers, Floats, float]:
    """The cells that a polygon reaches, as flat indices from the south-west; the share of each
    that it takes; and the share of the polygon that is on the grid.
    """
    import shapely

    grid = cells.grid
    west, south = grid.centres(np.array(-0.5), np.array(-0.5))
    east, north = grid.centres(np.array(grid.rows - 0.5), np.array(grid.columns - 0.5))
    part = shapely.intersection(polygon, shapely.box(west, south, east, north))
    if part.area == 0:
        return np.zeros(0, np.int64), np.zeros(0), 0.0
    share = _true_area(part, cells.crs) / _true_area(polygon, cells.crs)
    part = shapely.transform(part, lambda x, y: grid.steps(x, y)[::-1], interleaved=False)
    last = np.array([grid.columns, grid.rows]) - 1
    low, high = np.clip(np.rint(np.reshape(part.bounds, (2, 2))), 0, last).astype(np.int64)
    across, up = map(np.arange, low, high + 1)
    shapely.prepare(part)
    shares = shapely.intersects_xy(part, across[None, :], up[:, None]).astype(float)
    outline = shapely.get_coordinates(shapely.segmentize(part, _STEP))
    for column, row in np.unique(np.clip(np.rint(outline), low, high).astype(np.int64), axis=0):
        piece = shapely.clip_by_rect(part, column - 0.5, row - 0.5, column + 0.5, row + 0.5)
        shares[row - low[1], column - low[0]] = piece.area
    rows, columns = np.nonzero(shares > 1e-9 * shares.max())
    return up[rows] * grid.columns + across[columns], shares[rows, columns], share


def _true_area(polygon: "shapely.Geometry", crs: str | None) -> float:
    """In proportion to the area on the ground."""
    import shapely

    if not systems.in_degrees(crs):
        return float(polygon.area)

    def equal_area(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x, np.sin(np.radians(np.clip(y, -90, 90)))

    return float(shapely.transform(polygon, equal_area, interleaved=False).area)
