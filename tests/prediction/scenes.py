"""A small simulated raster with a coast and a cloud, written by rasterio or xarray alone."""

import numpy as np
import rasterio
import xarray as xr

from hlr_explorer.model.matern import Matern
from tests.prediction.cases import draw

ROW, COLUMN = np.indices((20, 26))
SEA = COLUMN < 3
CLOUD = np.hypot(ROW - 6, COLUMN - 15) < 4
UTM = rasterio.Affine(30, 0, 600_000, 0, -30, 4_300_000)
_RNG = np.random.default_rng(0)
CLAY = _RNG.uniform(10, 30, ROW.shape)
_SMOOTH = draw(Matern(4, 8, 0.5, 0.05), np.column_stack([ROW.ravel(), COLUMN.ravel()]), _RNG)
READINGS = np.where(SEA | CLOUD, np.nan, 25 + 0.2 * ROW + _SMOOTH.reshape(ROW.shape))


def write_geotiff(path):
    shape = {"height": 20, "width": 26, "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", crs="EPSG:32614", transform=UTM, nodata=-1, **shape) as raster:
        raster.write(np.nan_to_num(READINGS, nan=-1), 1)
        raster.set_band_unit(1, "%")
    return path


def write_netcdf(path):
    """In degrees, with a covariate that is missing in one cell under the cloud."""
    clay = np.where((ROW == 6) & (COLUMN == 15), np.nan, CLAY)
    axes = {"lat": 40 - 0.25 * ROW[:, 0], "lon": -100 + 0.25 * COLUMN[0]}
    layers = {"sm": (list(axes), READINGS + CLAY, {"units": "%"}), "clay": (list(axes), clay)}
    xr.Dataset(layers, axes).to_netcdf(path)
    return path
