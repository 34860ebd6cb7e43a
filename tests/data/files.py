"""Small files for the tests of the readers, and what they hold."""

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio.transform import Affine

from hlr_explorer.data.opening import open_field
from hlr_explorer.errors import InputError

_random = np.random.default_rng(0)

# A survey of 24 points.
LON = np.round(-97 + _random.random(24), 5)
LAT = np.round(38 + _random.random(24), 5)
WET = np.round(20 + 10 * _random.random(24), 2)

# A map of 4 rows, from the south, by 6 columns.
XS, YS = np.arange(6) * 0.5 + 10, np.arange(4) * 0.25 + 45
MAP = np.round(0.1 + 0.3 * _random.random((4, 6)), 4)


def csv(header="lon,lat,moisture", row="{0},{1},{2}", columns=(LON, LAT, WET)):
    """The survey as text. `row` is a format or a function of a row's numbers."""
    write = row if callable(row) else row.format
    return "\n".join([header, *(write(*cells) for cells in zip(*columns, strict=True))]) + "\n"


def saved(folder, content, name="data"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def dataset(values=MAP, x=XS, y=YS, **attributes):
    return xr.Dataset({"sm": (("lat", "lon"), values, attributes)}, {"lon": x, "lat": y})


def netcdf(folder, variables, kind="NETCDF4", name="data", **attributes):
    """Write `{path: (dimensions, values, attributes)}` exactly as given, with nothing packed."""
    with netCDF4.Dataset(folder / name, "w", format=kind) as file:
        file.setncatts(attributes)
        for path, (dimensions, values, *more) in variables.items():
            own, values = dict(*more), np.asarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            fill = own.pop("_FillValue", None)
            variable = file.createVariable(path, values.dtype, dimensions.split(), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[...] = values
    return folder / name


def grid_file(folder, values=MAP, others=(), kind="NETCDF4", **attributes):
    """The map as NetCDF, with attributes on its variable."""
    axes = {"lon": ("lon", XS), "lat": ("lat", YS)}
    return netcdf(folder, axes | {"sm": ("lat lon", values, attributes)} | dict(others), kind)


def geotiff(folder, bands=(MAP,), transform=None, crs="EPSG:4326", **options):
    """Maps as the bands of a GeoTIFF, which has its north row first."""
    bands = np.asarray(bands)[:, ::-1]
    count, height, width = bands.shape
    transform = transform or Affine(0.5, 0, 9.75, 0, -0.25, 45.875)
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(
        folder / "data", "w", "GTiff", crs=crs, transform=transform, **shape, **options
    ) as raster:
        raster.write(bands)
    return folder / "data"


def assert_is_survey(field):
    np.testing.assert_allclose([field.x, field.y, field.values], [LON, LAT, WET], rtol=0, atol=2e-6)
    assert field.in_degrees


def assert_is_map(field, values=MAP, x=XS, y=YS):
    """The field has the finite values of a map, each at its place."""
    row, column = np.nonzero(np.isfinite(values))
    order = np.lexsort((field.x, field.y))
    np.testing.assert_allclose(field.x[order], x[column], rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(field.y[order], y[row], rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(field.values[order], values[row, column], rtol=1e-6)


def with_cells(values, cells):
    """A copy of a map or a column, with its first cells replaced."""
    changed = np.array(values)
    changed.flat[: len(cells)] = cells
    return changed


def noticed(field, text):
    return any(text in notice for notice in field.notices)


def assert_refused(data, message, **options):
    with pytest.raises(InputError, match=message):
        open_field(data, **options)
