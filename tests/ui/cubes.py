"""A small simulated cube, whose days cannot be mistaken for each other."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

LEVELS = (10, 30, 50)


def cube(seed=0):
    """Three days of 12 by 16 cells, each near its level, and with the same hole of 9 cells."""
    noise = np.random.default_rng(seed).normal(size=(len(LEVELS), 12, 16))
    values = np.reshape(LEVELS, (-1, 1, 1)) + 3 * gaussian_filter(noise, (0, 1, 1)) + 0.2 * noise
    values[:, 4:7, 6:9] = np.nan
    axes = {
        "time": pd.date_range("2020-05-01", periods=3),
        "y": np.arange(12.0),
        "x": np.arange(16.0),
    }
    return xr.DataArray(values, axes, name="sm", attrs={"units": "%"})


def write_cube(path, seed=0):
    cube(seed).to_netcdf(path)
    return path
