"""The coordinate system that a file declares, in CF's attributes or in those of other writers."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hlr_explorer.data import crs as systems
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.errors import InputError

_CRS_ATTRIBUTES = (
    *("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "epsg", "crs", "proj:code"),
    *("proj:wkt2", "proj:epsg", "proj4", "proj4text", "proj4string", "proj4_params"),
    *("pyproj_srs", "projection"),
)
_CONES = ("lambert_conformal_conic", "albers_conical_equal_area")
# No false origin lies further off than this, in metres.
_FARTHEST_ORIGIN = 7e7


def declared_crs(store: Store, variable: Variable, metres: float) -> tuple[str | None, list[str]]:
    """The system in a grid mapping, with the variable, or for all; and notices.

    `metres` is the length of the axes' unit, in which CF gives a false origin.
    """
    if store.crs:
        return systems.canonical(store.crs), []
    mappings = store.named(variable.text("grid_mapping").split(":")[0], variable) or [
        v for v in store.variables if v.attribute("grid_mapping_name", "crs_wkt", "spatial_ref")
    ]
    notices = []
    if not mappings and (cited := variable.text("grid_mapping")):
        notices = [f"The grid mapping {cited[:60]} is not there. Name the system with --crs."]
    for holder in (*mappings[:1], variable, store.header):
        for text in filter(None, (_text(holder, name) for name in _CRS_ATTRIBUTES)):
            if text.isdigit() or any(mark in text for mark in ":=["):
                with suppress(InputError):
                    return systems.canonical(text), []
        if name := holder.text("grid_mapping_name"):
            if found := from_cf(_parameters(holder), metres):
                return found, []
            notices = [f"PROJ cannot use the grid mapping {name[:60]}. Name the system with --crs."]
    return None, notices


def _text(holder: Variable, name: str) -> str:
    value = holder.attribute(name)
    if isinstance(value, Mapping):  # GDAL's _CRS, in Zarr.
        code = str(value.get("url", "")).partition("/EPSG/0/")[2]
        return str(value.get("wkt") or code)
    return holder.text(name)


def _parameters(mapping: Variable) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for name, value in mapping.attributes.items():
        items = [] if name in _CRS_ATTRIBUTES else np.ravel(value).tolist()
        if items and isinstance(items[0], str | bytes):
            parameters[name] = mapping.text(name)
            with suppress(ValueError):
                items = [float(part) for part in parameters[name].replace(",", " ").split()]
        if items and isinstance(items[0], int | float):
            parameters[name] = items if len(items) > 1 else items[0]
    return parameters


def from_cf(attributes: Mapping[str, Any], metres: float) -> str | None:
    """The system of a grid mapping's parameters, put as pyproj needs them to follow CF."""
    import pyproj

    parameters = dict(attributes)
    kind, meridian = parameters["grid_mapping_name"], parameters.get("longitude_of_prime_meridian")
    if kind == "latitude_longitude" and not meridian and not np.any(parameters.get("towgs84", 0)):
        return systems.LONGITUDE_LATITUDE
    if not meridian:  # PROJ searches its whole database for one that is not named.
        parameters.setdefault("prime_meridian_name", "Greenwich")
    try:
        origin = {key: parameters.get(key, 0) for key in ("false_easting", "false_northing")}
        # Some writers give the false origin in metres, whatever the axes are in.
        if max(map(abs, origin.values())) * metres < _FARTHEST_ORIGIN:
            parameters |= {key: value * metres for key, value in origin.items()}
        for size in {"earth_radius", "semi_major_axis", "semi_minor_axis"} & set(parameters):
            parameters[size] *= 1000 if parameters[size] < 1e4 else 1
        # Given one parallel, pyproj would move the origin to it, or take the equator as a second.
        if kind in _CONES and np.ndim(parallel := parameters["standard_parallel"]) == 0:
            parameters["standard_parallel"] = [parallel, parallel]
            parameters.setdefault("latitude_of_projection_origin", parallel)
        return systems.canonical(pyproj.CRS.from_cf(parameters))
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return None


def satellite_height(crs: str | None) -> float | None:
    """In a geostationary view, what turns scan angles in radians into x and y."""
    if crs is None or crs == systems.LONGITUDE_LATITUDE:
        return None
    view = systems.unshifted(crs).coordinate_operation
    heights = [p for p in view.params if p.name.lower() == "satellite height"] if view else []
    if not heights:
        return None
    return float(heights[0].value) * heights[0].unit_conversion_factor / systems.unit_size(crs)
