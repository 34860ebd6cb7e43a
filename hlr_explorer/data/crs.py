"""Coordinate reference systems, held as text and interpreted by PROJ."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.errors import InputError

if TYPE_CHECKING:
    import pyproj

LONGITUDE_LATITUDE = "EPSG:4326"

# Parts of the names of projections that are made to show the world, not to measure on.
_CYLINDRICAL = ("cylindrical", "pseudo mercator", "mercator (variant", "mercator (1sp")
_WORLD = (*_CYLINDRICAL, "sinusoidal", "mollweide", "robinson", "equal earth", "goode", "eckert")
_MAX_SCALE_ERROR = 0.05
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "US ft": 1200 / 3937}


@lru_cache(maxsize=32)
def parsed(crs: str) -> "pyproj.CRS":
    """The horizontal system that a code, a PROJ string or WKT describes, with any datum shift."""
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"Unknown coordinate system {crs[:60]!r}. Give --crs a code such as EPSG:4326 "
            "(longitude and latitude) or EPSG:32614, a PROJ string, or WKT."
        ) from None
    system = system.sub_crs_list[0] if system.is_compound else system
    if system.is_bound and system.coordinate_operation is not None:
        shift = system.coordinate_operation.towgs84
        is_idle = bool(shift) and not any(shift) and _is_like_wgs84(system)
        system = system.source_crs if is_idle and system.source_crs else system
    if not (system.is_geographic or system.is_projected or system.is_engineering):
        raise InputError(f"{system.name} is not a system for maps. Give another with --crs.")
    return system


def _is_like_wgs84(system: "pyproj.CRS") -> bool:
    """On such an ellipsoid, a datum shift of zero moves nothing."""
    shape = system.ellipsoid
    return shape is not None and abs(shape.semi_minor_metre - 6_356_752.314) < 0.01


def unshifted(crs: str) -> "pyproj.CRS":
    """The system without its datum shift: the part that has a name and a projection."""
    system = parsed(crs)
    return system.source_crs if system.is_bound and system.source_crs else system


def title(crs: str) -> str:
    """A system's name, or its projection's if it has none."""
    system = unshifted(crs)
    name, operation = system.name, system.coordinate_operation
    if name in ("undefined", "unknown", "unnamed") and operation is not None:
        name = operation.method_name
    return f"{name}, with a datum shift" if parsed(crs).is_bound else name


def canonical(crs: object) -> str:
    """The shortest text that names a system exactly."""
    system = parsed(crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs).strip())
    authority = None if system.is_bound else system.to_authority(min_confidence=100)
    return ":".join(authority) if authority else system.to_wkt()


def in_degrees(crs: str | None) -> bool:
    """Whether x and y are a longitude and a latitude in degrees, about whatever pole."""
    if crs is None or crs == LONGITUDE_LATITUDE:
        return crs is not None
    return parsed(crs).is_geographic and math.isclose(unit_size(crs), math.radians(1), rel_tol=1e-6)


def is_rotated(crs: str | None) -> bool:
    """Whether x and y are angles about a rotated pole."""
    if crs is None or crs == LONGITUDE_LATITUDE:
        return False
    return unshifted(crs).is_geographic and unshifted(crs).is_derived


def is_on_earth(crs: str | None) -> bool:
    """Whether x and y have a longitude and a latitude, as those of a site's own grid have not."""
    return crs is not None and (crs == LONGITUDE_LATITUDE or not parsed(crs).is_engineering)


def unit_size(crs: str) -> float:
    """The unit of x and y, in metres or in radians."""
    return float(parsed(crs).axis_info[0].unit_conversion_factor)


def unit_of(crs: str) -> str:
    """The unit of x and y."""
    if in_degrees(crs):
        return "°"
    known = (
        unit for unit, size in _METRES.items() if math.isclose(size, unit_size(crs), rel_tol=1e-7)
    )
    name = parsed(crs).axis_info[0].unit_name
    return name if parsed(crs).is_geographic else next(known, name)


def in_unit(crs: str, unit: str, size: float) -> str:
    """The same system, with x and y in a unit of this many metres, or radians if it is angular."""
    if abs(unit_size(crs) / size - 1) < 1e-4:
        return crs
    system = parsed(crs)
    description = system.to_json_dict()
    own = description.get("source_crs", description)
    own.pop("id", None)
    kind = "AngularUnit" if system.is_geographic else "LinearUnit"
    for axis in own["coordinate_system"]["axis"]:
        axis["unit"] = {"type": kind, "name": unit, "conversion_factor": size}
    return system.from_json_dict(description).to_wkt()


def transform(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """Points in another system; infinite where they have no place in it."""
    # pyproj takes an array of one element for a scalar, so give it one more.
    new_x, new_y = _transformer(source, target).transform(np.append(x, 0.0), np.append(y, 0.0))
    return new_x[:-1].reshape(np.shape(x)), new_y[:-1].reshape(np.shape(y))


def to_degrees(x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
    """The true longitude and latitude, which degrees about a rotated pole are not."""
    return (x, y) if crs == LONGITUDE_LATITUDE else transform(x, y, crs, LONGITUDE_LATITUDE)


def from_degrees(longitude: Floats, latitude: Floats, crs: str) -> tuple[Floats, Floats]:
    """The x and y of true longitudes and latitudes."""
    if crs == LONGITUDE_LATITUDE:
        return longitude, latitude
    return transform(longitude, latitude, LONGITUDE_LATITUDE, crs)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> "pyproj.Transformer":
    import pyproj

    pyproj.network.set_network_enabled(False)
    try:
        return pyproj.Transformer.from_crs(parsed(source), parsed(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"There is no way to convert {parsed(source).name} to {parsed(target).name}. "
            "Name the data's coordinate system with --crs."
        ) from None


def agree(crs: str, other: str, bounds: tuple[float, float, float, float]) -> bool:
    """Whether two systems put points within these bounds at the same places, to a centimetre."""
    if not (is_on_earth(crs) and is_on_earth(other)):
        return is_on_earth(crs) == is_on_earth(other) and unit_size(crs) == unit_size(other)
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 3), np.linspace(south, north, 3))
    (lon, lat), (other_lon, other_lat) = (to_degrees(x, y, system) for system in (crs, other))
    known = np.isfinite(lat)
    turn = (lon[known] - other_lon[known]).clip(-720, 720)
    apart = np.hypot(longitudes_near(turn, 0.0), lat[known] - other_lat[known])
    return bool((apart < 1e-7).all())


def _method(crs: str) -> str:
    operation = unshifted(crs).coordinate_operation
    name = operation.method_name.lower().replace("_", " ") if operation else ""
    return "" if "oblique" in name or "transverse" in name else name


def is_cylindrical(crs: str) -> bool:
    """Whether x is proportional to longitude, and y depends on latitude alone."""
    if parsed(crs).is_geographic:
        return not is_rotated(crs)
    return any(part in _method(crs) for part in _CYLINDRICAL)


def distorts(crs: str, bounds: tuple[float, float, float, float]) -> bool:
    """Whether distances on this map, within these bounds, are far from those on the ground."""
    system = parsed(crs)
    if not system.is_projected:
        return system.is_geographic
    if any(part in _method(crs) for part in _WORLD):
        return True
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 5), np.linspace(south, north, 5))
    step = 100.0 / unit_size(crs)
    start, geod = transform(x, y, crs, LONGITUDE_LATITUDE), parsed(LONGITUDE_LATITUDE).get_geod()
    assert geod is not None
    ends = [(x + step * np.cos(a), y + step * np.sin(a)) for a in np.arange(4) * np.pi / 4]
    metres = np.array(
        [geod.inv(*start, *transform(*end, crs, LONGITUDE_LATITUDE))[2] for end in ends]
    )
    return bool((np.abs(metres[np.isfinite(metres)] / 100.0 - 1) > _MAX_SCALE_ERROR).any())


def longitudes_near(longitude: Floats, middle: float) -> Floats:
    """The same meridians, each written within 180° of `middle`."""
    far = (longitude > middle + 180) | (longitude < middle - 180)
    if not np.any(far):
        return longitude
    return np.where(far, longitude - 360 * np.rint((longitude - middle) / 360), longitude)


def unbroken(longitude: Floats) -> Floats:
    """Longitudes from −180 to 180, or from 0 to 360 if the date line would split them."""
    usual = longitudes_near(longitude, 0.0)
    if usual.size == 0 or np.nanmax(usual) - np.nanmin(usual) <= 180:
        return usual
    pacific = longitudes_near(longitude, 180.0)
    return pacific if np.nanmax(pacific) - np.nanmin(pacific) <= 180 else usual
