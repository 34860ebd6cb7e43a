"""Write predictions as CSV, GeoTIFF or CF NetCDF."""

import dataclasses
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Template
from hlr_explorer.data.writing.cf import placed_dataset, write_netcdf
from hlr_explorer.data.writing.geotiff import Band, evenly, needs_sidecar, write_geotiff
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.places import Places, grid_of
from hlr_explorer.prediction.product import Layer, Product

if TYPE_CHECKING:
    import xarray as xr


def _raster_of(field: Field, places: Places) -> Template | None:
    """The grid and the system that targets are written in: their own raster's, or the data's."""
    if places.template is not None:
        return Template(places.template.grid, places.template.crs or field.crs)
    grid = grid_of(field, places)
    return None if grid is None else Template(grid, field.crs)


def _images(product: Product) -> dict[str, Layer]:
    """The results on the grid of `_raster_of`, with rows from the south."""
    places = product.prediction.targets
    if (template := places.template) is None:
        return product.images()
    valid, layers = np.isfinite(product.prediction.columns["mean"]), product.layers()
    cells = template.cells(places.x[valid], places.y[valid], product.field.crs)
    for key, layer in layers.items():
        image = np.full((template.grid.rows, template.grid.columns), np.nan)
        image[cells] = layer.values[valid]
        layers[key] = dataclasses.replace(layer, values=image)
    return layers


def _record(product: Product) -> dict[str, str]:
    return product.record() | ({"date": date} if (date := product.field.date) else {})


def as_dataset(product: Product) -> "xr.Dataset":
    """A prediction by the CF conventions: a map, north row first, or else a list of points."""
    field, places = product.field, product.prediction.targets
    raster = _raster_of(field, places)
    where, crs = (raster.grid, raster.crs) if raster else ((places.x, places.y), field.crs)
    dataset, dimensions = placed_dataset(where, crs, field.coordinate_unit, field.date)
    for key, layer in (_images(product) if raster else product.layers()).items():
        about = {"long_name": layer.title, "units": layer.units, "grid_mapping": crs and "crs"}
        values = layer.values[::-1] if raster else layer.values
        dataset[key] = dimensions, values, {name: text for name, text in about.items() if text}
    return dataset.assign_attrs(_record(product))


def _write_csv(product: Product, path: Path) -> list[Path]:
    import pandas as pd

    places, layers = product.prediction.targets, product.layers()
    table = pd.DataFrame({key: layer.values for key, layer in layers.items()})
    # A column rather than a comment line, which many readers of CSV would take for the header.
    table["model"] = product.one_line()
    if product.field.date is not None:
        table["date"] = product.field.date
    names = product.field.coordinate_names
    if not all(name[:1].isalpha() and name not in table for name in names):
        names = ("x", "y")  # A spreadsheet would run a name that starts with = as a formula.
    table.insert(0, names[0], places.x if places.written_x is None else places.written_x)
    table.insert(1, names[1], places.y, allow_duplicates=True)
    with replacing(path) as file:
        table.to_csv(file, index=False, float_format="%.15g", encoding="utf-8", lineterminator="\n")
    return [path]


def _write_geotiff(product: Product, path: Path) -> list[Path]:
    raster = _raster_of(product.field, product.prediction.targets)
    assert raster is not None
    bands = {key: Band(it.values, it.title, it.units) for key, it in _images(product).items()}
    return write_geotiff(path, raster.grid, raster.crs, bands, _record(product))


def _write_netcdf(product: Product, path: Path) -> list[Path]:
    return write_netcdf(path, as_dataset(product))


@dataclass(frozen=True)
class ExportFormat:
    """A kind of file. The first suffix is the usual one."""

    suffixes: tuple[str, ...]
    write: Callable[[Product, Path], list[Path]]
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


def require_layout(chosen: ExportFormat, field: Field, places: Places, alone: bool = False) -> None:
    """Refuse a raster that cannot hold the targets; if it must stand `alone`, or their system."""
    if not chosen.needs_grid:
        return
    if (raster := _raster_of(field, places)) is None:
        raise InputError("A GeoTIFF needs a grid, and these targets are scattered. Write a CSV.")
    evenly(raster.grid, raster.crs)
    if alone and needs_sidecar(raster.grid, raster.crs):
        raise InputError("A GeoTIFF alone cannot hold this coordinate system. Take the NetCDF.")


def export(product: Product, path: str | os.PathLike[str], overwrite: bool = False) -> list[Path]:
    """Write the format that the suffix names, and return the file and any sidecar.

    An older file stays whole until the new one is.
    """
    chosen = checked_format(path, overwrite)
    require_layout(chosen, product.field, product.prediction.targets)
    return chosen.write(product, Path(path).expanduser())
