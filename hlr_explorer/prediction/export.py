"""Write predictions as CSV, GeoTIFF or CF NetCDF."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hlr_explorer.data import crs as systems
from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.field import Field
from hlr_explorer.data.metric import UNKNOWN_UNIT
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.product import Product, grid_of


def _write_csv(product: Product, path: Path) -> None:
    import pandas as pd

    places, layers = product.prediction.targets, product.layers()
    table = pd.DataFrame({key: layer.values for key, layer in layers.items()})
    # A column rather than a comment line, which many readers of CSV would take for the header.
    table["model"] = product.one_line()
    names = product.field.coordinate_names
    if not all(name[:1].isalpha() and name not in table for name in names):
        names = ("x", "y")  # A spreadsheet would run a name that starts with = as a formula.
    table.insert(0, names[0], places.x if places.written_x is None else places.written_x)
    table.insert(1, names[1], places.y, allow_duplicates=True)
    table.to_csv(path, index=False, float_format="%.15g", encoding="utf-8", lineterminator="\n")


def _write_geotiff(product: Product, path: Path) -> None:
    import rasterio

    grid, crs = product.grid, product.field.crs
    assert grid is not None
    images = product.images()
    west, _, _, north = grid.bounds
    corner = rasterio.Affine(grid.dx, 0, west - grid.dx / 2, 0, -grid.dy, north + grid.dy / 2)
    layout = {"width": grid.columns, "height": grid.rows, "count": len(images), "dtype": "float64"}
    packing = {"compress": "deflate", "zlevel": 1, "interleave": "band", "bigtiff": "if_safer"}
    place = {"crs": crs and systems.parsed(crs).to_wkt(), "transform": corner, "nodata": np.nan}
    # Without a sidecar file, which would stay behind under the temporary name.
    with (
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        rasterio.open(path, "w", driver="GTiff", **layout, **packing, **place) as raster,
    ):
        raster.update_tags(**product.record())
        for band, (key, layer) in enumerate(images.items(), 1):
            raster.write(layer.values[::-1], band)
            raster.set_band_description(band, key)
            raster.set_band_unit(band, layer.units)
            raster.update_tags(band, long_name=layer.title)


def _write_netcdf(product: Product, path: Path) -> None:
    import xarray as xr

    field, places = product.field, product.prediction.targets
    (x, of_x), (y, of_y) = _axes(field)
    dataset = xr.Dataset(attrs={"Conventions": "CF-1.8", **product.record()})
    if (grid := product.grid) is None:
        dimensions, layers = ["point"], product.layers()
        dataset.coords.update({x: ("point", places.x, of_x), y: ("point", places.y, of_y)})
    else:
        dimensions, layers = [y, x], product.images()
        east, north = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
        dataset.coords.update(
            {x: (x, east, of_x | {"axis": "X"}), y: (y, north, of_y | {"axis": "Y"})}
        )
    for key, layer in layers.items():
        about = {
            "long_name": layer.title,
            "units": layer.units,
            "grid_mapping": field.crs and "crs",
        }
        dataset[key] = dimensions, layer.values, {k: text for k, text in about.items() if text}
    if field.crs is not None:
        dataset["crs"] = (), np.int32(0), systems.parsed(field.crs).to_cf()
    if grid is not None:
        dataset = dataset.isel({y: slice(None, None, -1)})  # North first, as in the GeoTIFF.
    encoding: dict[str, Any] = {key: {"zlib": True, "complevel": 1} for key in layers}
    encoding |= {x: {"_FillValue": None}, y: {"_FillValue": None}}
    dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _axes(field: Field) -> list[tuple[str, dict[str, str]]]:
    """The names and CF attributes of x and y."""
    if field.in_degrees:
        return [
            ("lon", {"standard_name": "longitude", "units": "degrees_east"}),
            ("lat", {"standard_name": "latitude", "units": "degrees_north"}),
        ]
    unit = field.coordinate_unit
    units = {} if unit == UNKNOWN_UNIT else {"units": "US_survey_foot" if unit == "US ft" else unit}
    return [(name, {"standard_name": f"projection_{name}_coordinate", **units}) for name in "xy"]


@dataclass(frozen=True)
class ExportFormat:
    """A kind of file. The first suffix is the usual one."""

    suffixes: tuple[str, ...]
    write: Callable[[Product, Path], None]
    needs_grid: bool = False


FORMATS = {
    "GeoTIFF": ExportFormat((".tif", ".tiff"), _write_geotiff, needs_grid=True),
    "NetCDF": ExportFormat((".nc", ".nc4"), _write_netcdf),
    "CSV": ExportFormat((".csv",), _write_csv),
}


def checked_format(path: str | os.PathLike[str], overwrite: bool) -> ExportFormat:
    """The format that a path asks for, or why it cannot be written. Ask before long work."""
    target = Path(path).expanduser()
    matching = [f for f in FORMATS.values() if target.suffix.lower() in f.suffixes]
    if not matching:
        known = ", ".join(f"{f.suffixes[0]} for {name}" for name, f in FORMATS.items())
        raise InputError(f"Cannot tell the format of {target}. End its name in {known}.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: its folder does not exist. Create it first.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists already. Choose another name, or pass --overwrite.")
    return matching[0]


def require_layout(chosen: ExportFormat, field: Field, places: Places) -> None:
    """Refuse a raster of scattered points."""
    if chosen.needs_grid and grid_of(field, places) is None:
        raise InputError("A GeoTIFF needs a grid, and these targets are scattered. Write a CSV.")


def export(product: Product, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write the format that the suffix names. An older file stays whole until the new one is."""
    chosen = checked_format(path, overwrite)
    require_layout(chosen, product.field, product.prediction.targets)
    with replacing(path) as temporary:
        chosen.write(product, temporary)
