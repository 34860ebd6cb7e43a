"""Coordinate reference systems, held as text and interpreted by PROJ."""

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
_UNITS = {"metre": "m", "meter": "m", "kilometre": "km", "foot": "ft", "us survey foot": "US ft"}


@lru_cache(maxsize=32)
def parsed(crs: str) -> "pyproj.CRS":
    """The horizontal part of the system that a code, a PROJ string or WKT describes."""
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"Unknown coordinate system {crs[:60]!r}. Give --crs a code such as EPSG:4326 "
            "(longitude and latitude) or EPSG:32614, a PROJ string, or WKT."
        ) from None
    system = system.sub_crs_list[0] if system.is_compound else system
    if system.is_bound and system.source_crs is not None:
        system = system.source_crs
    if not (system.is_geographic or system.is_projected or system.is_engineering):
        raise InputError(f"{system.name} is not a system for maps. Give another with --crs.")
    return system


def canonical(crs: object) -> str:
    """The shortest text that names a system exactly."""
    system = parsed(crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs).strip())
    authority = system.to_authority(min_confidence=100)
    return ":".join(authority) if authority else system.to_wkt()


def in_degrees(crs: str | None) -> bool:
    """Whether x and y are a longitude and a latitude."""
    return crs is not None and (crs == LONGITUDE_LATITUDE or parsed(crs).is_geographic)


def unit_of(crs: str) -> str:
    """The unit of x and y."""
    if in_degrees(crs):
        return "°"
    axis = parsed(crs).axis_info[0]
    return "km" if axis.unit_conversion_factor == 1000 else _short_unit(axis.unit_name)


def in_unit(crs: str, unit: str, metres: float) -> str:
    """The same projection, with x and y in a unit that is this many metres long."""
    system = parsed(crs)
    if abs(system.axis_info[0].unit_conversion_factor / metres - 1) < 1e-4:
        return crs
    description = {key: value for key, value in system.to_json_dict().items() if key != "id"}
    for axis in description["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": unit, "conversion_factor": metres}
    return system.from_json_dict(description).to_wkt()


def _short_unit(name: str) -> str:
    return _UNITS.get(name.lower(), name)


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


def _method(crs: str) -> str:
    operation = parsed(crs).coordinate_operation
    name = operation.method_name.lower().replace("_", " ") if operation else ""
    return "" if "oblique" in name or "transverse" in name else name


def is_cylindrical(crs: str) -> bool:
    """Whether x is proportional to longitude, and y depends on latitude alone."""
    return any(part in _method(crs) for part in _CYLINDRICAL)


def distorts(crs: str, bounds: tuple[float, float, float, float]) -> bool:
    """Whether distances on this map, within these bounds, are far from those on the ground."""
    system = parsed(crs)
    if not system.is_projected:
        return False
    if any(part in _method(crs) for part in _WORLD):
        return True
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 5), np.linspace(south, north, 5))
    step = 100.0 / system.axis_info[0].unit_conversion_factor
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
