"""Coordinates, their system and a date, by the CF conventions."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import UNKNOWN_UNIT
from hlr_explorer.data.reading.mappings import from_cf
from hlr_explorer.data.writing.geotiff import corner_of
from hlr_explorer.data.writing.sidecars import drop_sidecars

if TYPE_CHECKING:
    import xarray as xr

Axis = tuple[str, dict[str, str]]

_DEGREES: list[Axis] = [
    ("lon", {"standard_name": "longitude", "units": "degrees_east"}),
    ("lat", {"standard_name": "latitude", "units": "degrees_north"}),
]
_ROTATED: list[Axis] = [
    ("rlon", {"standard_name": "grid_longitude", "units": "degrees"}),
    ("rlat", {"standard_name": "grid_latitude", "units": "degrees"}),
]


def placed_dataset(
    where: Grid | tuple[Floats, Floats], crs: str | None, unit: str, date: str | None = None
) -> tuple["xr.Dataset", list[str]]:
    """A dataset with coordinates only, and the dimensions of a map in it: north row first.

    The system is the coordinate `crs`, so that it stays with any variable that is taken out.
    `unit` is that of x and y if there is no system.
    """
    import xarray as xr

    (x, of_x), (y, of_y) = axes_of(crs, unit)
    if isinstance(where, Grid):
        (east, north), dimensions = where.axes, [y, x]
        north = north[::-1]
        # GDAL takes an X axis in any unit but metres for a longitude, and may shift it by 360.
        if x != "x" or of_x.get("units") == "m":
            of_x, of_y = of_x | {"axis": "X"}, of_y | {"axis": "Y"}
        coordinates = {x: (x, east, of_x), y: (y, north, of_y)}
    else:
        (east, north), dimensions = where, ["point"]
        coordinates = {x: ("point", east, of_x), y: ("point", north, of_y)}
    dataset = xr.Dataset(coords=coordinates, attrs={"Conventions": "CF-1.8"})
    if crs is not None:
        west, south = (float(np.fmin.reduce(axis, initial=np.nan)) for axis in (east, north))
        far = (float(np.fmax.reduce(axis, initial=np.nan)) for axis in (east, north))
        mapping = _grid_mapping(crs, (west, south, next(far), next(far)))
        if isinstance(where, Grid) and where.is_even:
            mapping["GeoTransform"] = " ".join(map(repr, map(float, corner_of(where).to_gdal())))
        dataset.coords["crs"] = (), np.int32(0), mapping
    if crs is not None and systems.is_rotated(crs):
        cells = np.meshgrid(east, north) if isinstance(where, Grid) else where
        for (name, about), values in zip(_DEGREES, systems.to_degrees(*cells, crs), strict=True):
            dataset.coords[name] = dimensions, values, about
    for name in (x, y):
        dataset[name].encoding["_FillValue"] = None
    if date is not None:
        dataset.coords["time"] = (), _moment(date), {"standard_name": "time"}
    return dataset, dimensions


def axes_of(crs: str | None, unit: str) -> list[Axis]:
    """The names and attributes of x and y."""
    if systems.in_degrees(crs):
        return _ROTATED if systems.is_rotated(crs) else _DEGREES
    unit = unit if crs is None else systems.unit_of(crs)
    if crs is not None and systems.parsed(crs).is_geographic:
        return [(name, about | {"units": unit}) for name, about in _DEGREES]
    units = {} if unit == UNKNOWN_UNIT else {"units": "US_survey_foot" if unit == "US ft" else unit}
    return [(name, {"standard_name": f"projection_{name}_coordinate", **units}) for name in "xy"]


def _grid_mapping(crs: str, bounds: tuple[float, float, float, float]) -> dict[str, Any]:
    """The system as WKT, and as CF's parameters too if those can say the same."""
    system = systems.parsed(crs)
    whole = {"crs_wkt": system.to_wkt()}
    with warnings.catch_warnings(action="ignore"):  # That parameters are lost is checked below.
        parameters = system.to_cf()
    parameters.pop("crs_wkt")
    if "grid_mapping_name" not in parameters:
        return whole
    metres = systems.unit_size(crs) if system.is_projected else 1.0
    projection = systems.unshifted(crs).coordinate_operation
    lengths = [p for p in projection.params if p.unit_category == "linear"] if projection else []
    for key in {"false_easting", "false_northing"} & set(parameters) if lengths else ():
        parameters[key] *= lengths[-1].unit_conversion_factor / metres
    said = from_cf(parameters, metres)
    if said is not None and system.is_projected:
        said = systems.in_unit(said, systems.unit_of(crs), metres)
    return whole | parameters if said and systems.agree(crs, said, bounds) else whole


def _moment(date: str) -> Any:
    try:
        return np.datetime64(date, "s")
    except ValueError:  # Only this calendar has a 29th or a 30th in every February.
        import cftime

        return cftime.datetime.strptime(date[:10], "%Y-%m-%d", calendar="360_day")


def write_netcdf(path: str | os.PathLike[str], dataset: "xr.Dataset") -> list[Path]:
    """Write a dataset, compressed, and return its file."""
    encoding = {name: {"zlib": True, "complevel": 1} for name in dataset.data_vars}
    with replacing(path) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
    drop_sidecars(target := Path(path).expanduser())
    return [target]
