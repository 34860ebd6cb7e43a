"""From a path, a sample's name or an object in memory to a Field."""

import dataclasses
import io
from pathlib import Path
from typing import Any

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import choose_metric
from hlr_explorer.data.region import Region
from hlr_explorer.data.samples import SAMPLES, basin_field, survey_csv
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError


def open_field(data: Any, *, region: Any = None, covariates: Any = (), **options: Any) -> Field:
    """Read a field."""
    options = {name: value for name, value in options.items() if value is not None}
    if "nodata" in options:
        options["nodata"] = tuple(np.atleast_1d(options["nodata"]).tolist())
    place = None if region is None else Region.of(region)
    return read_field(Source(str(data), **options), place, tuple(covariates))


def read_field(
    source: Source, region: Region | None = None, covariates: tuple[str, ...] = ()
) -> Field:
    """Read the field that a source describes."""
    if source.path not in SAMPLES:
        source = dataclasses.replace(source, path=str(Path(source.path).resolve()))
        if not Path(source.path).exists():
            raise InputError(f"There is no file {source.path}. Check the path.")
    if source.path.startswith("sample:basin"):
        field = basin_field(source.path)
        distance = source.distance or "flat"
    else:
        field = _grid(source) if source.path.endswith((".nc", ".tif")) else _csv(source, covariates)
        distance = source.distance  # type: ignore[assignment]
    metric = choose_metric(field.crs, "", distance, field.bounds).centred(field.x, field.y)
    return dataclasses.replace(field, metric=metric, source=source).within(region)


def _csv(source: Source, covariates: tuple[str, ...]) -> Field:
    import pandas as pd

    table = pd.read_csv(io.BytesIO(survey_csv()) if source.path in SAMPLES else source.path)
    table.columns = [name.split(" (")[0] for name in table.columns]
    x, y = source.x or table.columns[0], source.y or table.columns[1]
    variable = source.variable or table.columns[2]
    crs = source.crs or ("EPSG:4326" if x.startswith("lon") else None)
    columns = {name: table[name] for name in covariates}
    field = Field.from_points(table[x], table[y], table[variable], crs, covariates=columns)
    return dataclasses.replace(field, variable=variable, coordinate_names=(x, y))


def _grid(source: Source) -> Field:
    import rasterio

    name = f'netcdf:"{source.path}":{source.variable}' if source.variable else source.path
    with rasterio.open(name) as raster:
        values = raster.read(1, masked=True).astype(float).filled(np.nan)[::-1] * raster.scales[0]
        (dx, dy), (west, south, _, _) = raster.res, raster.bounds
        grid = Grid(west + dx / 2, south + dy / 2, dx, dy, raster.width, raster.height)
        crs = raster.crs.to_string() if raster.crs else source.crs
    row, column = np.nonzero(np.isfinite(values) & ~np.isin(values, (-9999, *source.nodata)))
    return Field(*grid.centres(row, column), values[row, column], crs=crs, grid=grid)
