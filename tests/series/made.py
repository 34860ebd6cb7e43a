"""Simulated series, and the space-time covariance in plain NumPy."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from hlr_explorer.data.samples.season import season
from hlr_explorer.model.matern import correlation


def matern(h, range_, smoothness):
    return correlation(np.sqrt(2 * smoothness) * h / range_, smoothness)


def dense(c, positions, times, activity=None):
    """The covariance of readings, as the manual writes it."""
    new, held = activity.at(times) if activity else (np.ones(len(times)),) * 2
    clock = times + (activity.half_life * np.log2(np.sqrt(held)) if activity else 0)
    h, u = cdist(positions, positions), np.abs(clock[:, None] - clock)
    psi = 1 + (2 ** (1 / c.tail) - 1) * (u / c.duration) ** c.time_power
    both = np.sqrt(np.outer(held, held))
    anomaly = psi**-c.tail * matern(h / psi ** (c.interaction / 2), c.range, c.smoothness)
    local = np.exp(-h / c.local_range) * 2 ** (-u / c.local_duration)
    return (
        c.lasting_sill * matern(h, c.lasting_range, c.lasting_smoothness)
        + c.site_variance * (h == 0)
        + c.sill * both * anomaly
        + c.local_sill * both**c.response * local
        + c.new_sill * new * (u == 0) * matern(h, c.new_range, c.smoothness)
        + np.diag(c.nugget * new**c.response)
    )


def simulated(covariance, places, times, seed=0):
    """A table of every place at every time, and the covariance of its rows."""
    rng = np.random.default_rng(seed)
    positions = np.tile(rng.random((places, 2)), (times, 1))
    when = np.repeat(np.arange(1.0, times + 1), places)
    matrix = dense(covariance, positions, when)
    value = np.linalg.cholesky(matrix) @ rng.standard_normal(len(when))
    return pd.DataFrame({"x": positions[:, 0], "y": positions[:, 1], "t": when, "z": value}), matrix


def small_cube(days=12):
    """A corner of the simulated season."""
    values = season()[1][:days, :12, :40:2]
    coordinates = {
        "time": pd.date_range("2021-05-01", periods=days),
        "lat": 38 + 0.1 * np.arange(12),
        "lon": -100 + 0.1 * np.arange(20),
    }
    return xr.DataArray(values, coordinates, name="sm", attrs={"units": "m3 m-3"})


def write_daily_files(folder, pattern="sm_%Y-%m-%d.nc", days=12):
    """The small cube as a file a day, dated only by its name."""
    cube = small_cube(days)
    folder.mkdir()
    for day in cube:
        day.drop_vars("time").to_netcdf(folder / pd.Timestamp(day.time.values).strftime(pattern))
    return cube
