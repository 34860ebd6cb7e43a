"""Polygons, held as rings of corners: from a lasso or from GeoJSON."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.errors import InputError

Ring = tuple[tuple[float, float], ...]


def checked_rings(rings: Iterable[ArrayLike]) -> tuple[Ring, ...]:
    """Rings as tuples, each with enough finite corners to surround something."""
    try:
        arrays = [np.asarray(ring, dtype=float)[:, :2] for ring in rings]
    except (TypeError, ValueError, IndexError):
        arrays = []
    if not arrays or any(
        len(ring) < 3 or ring.shape[1:] != (2,) or not np.isfinite(ring).all() for ring in arrays
    ):
        raise InputError("An outline needs rings of three or more corners, each an x and a y.")
    return tuple(tuple(map(tuple, ring.tolist())) for ring in arrays)


def area_within(rings: tuple[Ring, ...]) -> Any:
    """The shapely geometry of what an odd number of rings surround."""
    import shapely

    # Mending by linework is the even-odd rule; it also copes with a lasso that crosses itself.
    return shapely.make_valid(shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings]))


def surround(rings: tuple[Ring, ...], x: Floats, y: Floats) -> Booleans:
    """Which points are within an odd number of the rings, or on one."""
    import shapely

    inside = np.zeros(len(x), bool)
    for polygon in _polygons(area_within(rings)):
        west, south, east, north = polygon.bounds
        near = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        shapely.prepare(polygon)
        inside[near] |= shapely.intersects_xy(polygon, x[near], y[near])
    return inside


def _polygons(geometry: Any) -> Iterator[Any]:
    if geometry.geom_type == "Polygon" and not geometry.is_empty:
        yield geometry
    for part in getattr(geometry, "geoms", ()):
        yield from _polygons(part)


def reprojected(rings: tuple[Ring, ...], source: str, target: str) -> list[Floats]:
    """Rings in another system, with corners added so that long sides bend as they should."""
    import shapely

    longest = np.ptp(np.concatenate(rings), axis=0).max() / 200 or 1.0
    moved = []
    for ring in rings:
        x, y = np.array(shapely.segmentize(shapely.LinearRing(ring), longest).coords).T
        moved.append(np.column_stack(systems.transform(x, y, source, target)))
    if not all(np.isfinite(ring).all() for ring in moved):
        raise InputError("The region reaches beyond the data's map projection. Use a smaller one.")
    return _joined(moved) if systems.in_degrees(target) else moved


def _joined(rings: list[Floats]) -> list[Floats]:
    """Rings in degrees, brought together again if the date line has cut them apart."""
    longitude = np.concatenate(rings)[:, 0]
    if np.ptp(longitude) <= 180 or np.ptp(systems.unbroken(longitude)) > 180:
        return rings
    moved = [np.column_stack([systems.longitudes_near(r[:, 0], 180.0), r[:, 1]]) for r in rings]
    # A band drawn the long way round, such as from −180 to 180, was never cut.
    whole = any(np.abs(np.diff(ring[:, 0])).max() >= 180 for ring in rings)
    return rings if whole else moved


def parse_json(text: str | bytes) -> Any:
    """The content of an outline's JSON."""
    try:
        return json.loads(text.decode("utf-8-sig", "replace") if _is_8_bit(text) else text)  # type: ignore[union-attr]
    except (ValueError, RecursionError) as error:
        raise InputError(f"The outline is not valid JSON: {error}. Save it as GeoJSON.") from None


def _is_8_bit(text: str | bytes) -> bool:
    return isinstance(text, bytes) and b"\0" not in text[:4]


def read_geojson(
    geojson: str | bytes | os.PathLike[str] | Mapping[str, Any],
) -> tuple[list[Floats], str | None]:
    """The rings of the union of all polygons, and their coordinate system if it is known."""
    import shapely

    if isinstance(geojson, str | os.PathLike):
        try:
            geojson = Path(geojson).expanduser().read_bytes()
        except OSError as error:
            raise InputError(
                f"Cannot read {geojson!s}: {error.strerror}. Check the path."
            ) from None
    content: Any = parse_json(geojson) if isinstance(geojson, bytes) else geojson
    try:
        shapes = [shapely.make_valid(shapely.geometry.shape(g)) for g in _geometries(content)]
        polygons = list(_polygons(shapely.union_all(shapes)))
        crs = system_of(content, shapely.get_coordinates(polygons))
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        polygons = []
    if not polygons:
        raise InputError("The outline holds no polygon. Save the catchment as GeoJSON polygons.")
    return rings_of(polygons, crs), crs


def rings_of(polygons: Iterable[Any], crs: str | None) -> list[Floats]:
    """The rings of the union of valid shapely polygons."""
    import shapely

    parts = _polygons(shapely.union_all(list(polygons)))
    rings = [np.array(r.coords)[:, :2] for p in parts for r in (p.exterior, *p.interiors)]
    return _joined(rings) if systems.in_degrees(crs) else rings


def system_of(geojson: Mapping[str, Any], corners: Floats) -> str | None:
    """The system that GeoJSON names; else degrees, unless its numbers cannot be that."""
    named = (geojson.get("crs") or {}).get("properties", {}).get("name")
    if named and not systems.in_degrees(str(named)):
        return systems.canonical(named)
    return None if (np.abs(corners) > (360, 90)).any() else systems.LONGITUDE_LATITUDE


def _geometries(content: Any) -> Iterator[Any]:
    if content["type"] in ("Polygon", "MultiPolygon"):
        yield content
    for part in (*content.get("features", ()), *content.get("geometries", ())):
        yield from _geometries(part)
    if content.get("geometry"):
        yield from _geometries(content["geometry"])


def as_geojson(rings: tuple[Ring, ...], crs: str) -> dict[str, Any]:
    """The GeoJSON geometry of rings."""
    import shapely

    geometry = shapely.geometry.mapping(shapely.MultiPolygon(list(_polygons(area_within(rings)))))
    return {**geometry, "crs": {"type": "name", "properties": {"name": crs}}}
