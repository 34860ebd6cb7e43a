"""Polygons from a file, as masks, zones and layers use them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data import crs as systems
from hlr_explorer.data import outlines
from hlr_explorer.data.reading.formats import local_path
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import split_part
from hlr_explorer.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

# A side is cut into pieces of this share of its polygon's size, so that it can bend.
_PIECE = 1 / 100


class NoPolygonError(InputError):
    """A file that may well be a raster or a table holds no polygon."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """Valid shapely polygons with a row of attributes each. What is no polygon is empty."""

    polygons: np.ndarray
    attributes: "pa.Table"
    crs: str | None
    name: str

    @classmethod
    def of_region(cls, region: Region) -> "Shapes":
        """One polygon, with no attributes."""
        import pyarrow as pa
        import shapely

        box = shapely.box(region.west, region.south, region.far_east, region.north)
        polygons = np.array([outlines.area_within(region.rings) if region.rings else box])
        return cls(_only_polygons(polygons), pa.table({}), region.crs, "The area")

    def placed(self, crs: str | None, bounds: tuple[float, float, float, float]) -> "Shapes":
        """The same, in the coordinates of data that have this system and these bounds."""
        import shapely

        polygons = self.polygons
        if crs is None and self.crs is not None:
            if not shapely.box(*shapely.total_bounds(polygons)).intersects(shapely.box(*bounds)):
                raise InputError(
                    f"{self.name} is on the globe, but the data do not say where their x and y "
                    "are. Name their coordinate system with --crs, such as EPSG:32614."
                )
        elif crs is not None and self.crs not in (None, crs):
            polygons = _reprojected(polygons, str(self.crs), crs)
        if systems.in_degrees(crs):
            polygons = _wrapped(polygons, (bounds[0] + bounds[2]) / 2)
        return Shapes(polygons, self.attributes, crs, self.name)

    def holding(self, x: Floats, y: Floats) -> Integers:
        """For each point, the first polygon that holds it, or −1."""
        import shapely

        found, order = np.full(len(x), -1), np.argsort(x)
        ordered = x[order]
        for number, polygon in enumerate(self.polygons):
            if polygon.is_empty:
                continue
            west, south, east, north = polygon.bounds
            near = order[np.searchsorted(ordered, west) : np.searchsorted(ordered, east, "right")]
            near = near[(y[near] >= south) & (y[near] <= north) & (found[near] < 0)]
            shapely.prepare(polygon)
            found[near[shapely.intersects_xy(polygon, x[near], y[near])]] = number
        return found


def read_shapes(path: str | os.PathLike[str]) -> Shapes:
    """The polygons of a vector file; FILE#LAYER chooses among a GeoPackage's layers."""
    import shapely

    from hlr_explorer.data.reading.features import NoGeometryError, read_features

    file, layer = split_part(path)
    name = Path(file).name
    lacking = NoPolygonError(
        f"{name} holds no polygon. Give a shapefile, a GeoPackage, GeoJSON or GeoParquet of "
        "polygons, or a table with a column of their WKT."
    )
    try:
        features = read_features(local_path(file), layer)
    except NoGeometryError:
        raise lacking from None
    polygons = _only_polygons(shapely.force_2d(features.geometries))
    if shapely.is_empty(polygons).all():
        raise lacking
    return Shapes(polygons, features.attributes, features.crs, name)


def _only_polygons(geometries: np.ndarray) -> np.ndarray:
    import shapely

    mended = shapely.make_valid(geometries)
    mixed = shapely.get_type_id(mended) == shapely.GeometryType.GEOMETRYCOLLECTION
    mended[mixed] = shapely.buffer(mended[mixed], 0)
    mended[shapely.get_dimensions(mended) != 2] = shapely.Polygon()
    return mended


def _reprojected(polygons: np.ndarray, source: str, target: str) -> np.ndarray:
    """Polygons in another system; empty where they have no place in it."""
    import shapely

    west, south, east, north = shapely.bounds(polygons).T
    pieces = np.nan_to_num(np.maximum(east - west, north - south), nan=1.0) * _PIECE
    moved = shapely.segmentize(polygons, pieces)
    corners, owner = shapely.get_coordinates(moved, return_index=True)
    x, y = systems.transform(corners[:, 0], corners[:, 1], source, target)
    lost = ~np.isfinite(x + y)
    x[lost] = y[lost] = 0.0
    if systems.in_degrees(target) and not systems.in_degrees(source):
        # Each keeps to the side of the date line on which it starts.
        x = x - 360 * np.rint((x - x[np.searchsorted(owner, owner)]) / 360)
    moved = shapely.set_coordinates(moved, np.column_stack([x, y]))
    moved[owner[lost]] = None
    return _only_polygons(moved)


def _wrapped(polygons: np.ndarray, middle: float) -> np.ndarray:
    """With all longitudes within 180° of `middle`."""
    import shapely

    west, _, east, _ = shapely.bounds(polygons).T
    wrapped, globe = polygons.copy(), shapely.box(middle - 180, -91, middle + 180, 91)
    for number in np.flatnonzero((west < middle - 180) | (east > middle + 180)):
        if max(-west[number], east[number]) <= 540:
            copies = [shapely.affinity.translate(polygons[number], t) for t in (-360, 0, 360)]
            wrapped[number] = shapely.union_all(shapely.intersection(copies, globe))
    return _only_polygons(wrapped)
