"""The ground that scattered readings cover."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field

if TYPE_CHECKING:
    import shapely

# In usual steps between neighbours: the widest bay that is bridged, and the rim that is added.
_BAY, _RIM = 2.0, 0.25
_MOST_POINTS = 20_000


def survey_outline(field: Field) -> "shapely.Geometry":
    """The triangles between neighbouring readings, with all that they enclose and a narrow rim.

    A bay or a stretch between clusters is outside if it is much wider than the usual step.
    """
    import shapely

    scale = np.array([_narrowing(field), 1.0])
    points = np.column_stack([field.x, field.y]) * scale
    size = math.sqrt(np.ptp(points, axis=0).prod()) or np.ptp(points, axis=0).max() or 1.0
    cell = size / math.sqrt(_MOST_POINTS) if field.n > _MOST_POINTS else 1e-6 * size
    points = _thinned(points, cell)
    hull = shapely.convex_hull(shapely.multipoints(points))
    # Revisits and tight clusters say nothing of how far apart the sites are.
    _, sides = _triangles(_thinned(points, math.sqrt(hull.area / len(points)) / 2 or cell))
    if hull.area < 1e-3 * hull.length**2 or not len(sides):
        step = max(hull.length / 2 / len(points), hull.length / 50, cell)
        core = hull
    else:
        step, (triangles, longest) = float(np.quantile(sides, 0.75)), _triangles(points)
        joined = shapely.get_parts(shapely.coverage_union_all(triangles[longest <= _BAY * step]))
        filled = shapely.make_valid(shapely.polygons(shapely.get_exterior_ring(joined)))
        core = shapely.union_all([*filled, shapely.multipoints(points)])
    outline = shapely.buffer(core, max(_RIM * step, 1.5 * cell), quad_segs=4)
    return shapely.transform(outline, lambda corners: corners / scale)


def _narrowing(field: Field) -> float:
    """The length of a unit of x, in units of y."""
    _, south, _, north = field.bounds
    return max(math.cos(math.radians((south + north) / 2)), 0.1) if field.in_degrees else 1.0


def _thinned(points: Floats, cell: float) -> Floats:
    """One point of each square cell."""
    column, row = ((points - points.min(axis=0)) // cell).T
    return points[np.unique(column + 1j * row, return_index=True)[1]]


def _triangles(points: Floats) -> tuple[np.ndarray, Floats]:
    """Delaunay's triangles, and the longest side of each."""
    import shapely

    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(points)))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    return triangles, np.linalg.norm(np.diff(corners, axis=1), axis=2).max(axis=1)
