"""How well and how fast series are filled. DCT-PLS is included if pytesmo is installed."""

import contextlib
import importlib.util
import io
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

import hlr_explorer as hx
from benchmarks.figures import Figure, in_new_process, public_field, seconds
from hlr_explorer.cli import main
from hlr_explorer.data.metric import Metric


def series_file(name: str) -> Path:
    return public_field(name).parents[1] / "series" / name


def rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def swaths(cube: xr.DataArray, fold: int) -> np.ndarray:
    """On every third well-covered day, what lies outside the swath of a half-covered one."""
    seen = cube.notnull().values
    share = seen.sum(axis=(1, 2)) / seen.any(axis=0).sum()
    half, hidden = np.flatnonzero((share >= 0.3) & (share <= 0.5)), np.zeros_like(seen)
    for turn, day in enumerate(np.flatnonzero(share > 0.85)[fold::3]):
        hidden[day] = seen[day] & ~seen[half[turn % len(half)]]
    return hidden


def usual_plus_anomaly(known: xr.DataArray, hidden: np.ndarray) -> np.ndarray:
    """Each cell's mean, plus that day's departures from it by inverse distance."""
    lon, lat = np.meshgrid(known.lon, known.lat)
    positions = Metric("sphere").positions(lon.ravel(), lat.ravel()).reshape(*lon.shape, 3)

    def spread(image: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        seen = np.isfinite(image)
        distance, row = KDTree(positions[seen]).query(positions[wanted], 12)
        return np.average(image[seen][row], axis=1, weights=np.maximum(distance, 1e-9) ** -2.0)

    usual = known.mean("time").values
    days = (pair for pair in zip(known.values, hidden, strict=True) if pair[1].any())
    return np.concatenate([spread(usual, gap) + spread(day - usual, gap) for day, gap in days])


def satellite() -> Iterator[Figure]:
    cube = xr.load_dataset(series_file("smap_daily_cube.nc")).soil_moisture
    errors, rivals, covered, times = [], [], [], []
    for fold in range(3):
        hidden = swaths(cube, fold)
        known, truth = cube.where(~hidden), cube.values[hidden]
        unit = rmse(usual_plus_anomaly(known, hidden) - truth)
        at = cube.to_dataframe().reset_index().loc[hidden.ravel(), ["lon", "lat", "time"]]
        start, got = time.perf_counter(), hx.fill(known, at=at)
        times.append(time.perf_counter() - start)
        errors.append(rmse(got["mean"].values - truth) / unit)
        covered.append(float(((got.lower <= truth) & (truth <= got.upper)).mean()))
        if importlib.util.find_spec("pytesmo"):
            from pytesmo.interpolate.dctpls import smoothn

            rivals.append(rmse(smoothn(known.values.astype(float))[0][hidden] - truth) / unit)
    name = "SMAP swath gaps: error over that of usual value plus anomaly"
    yield Figure(name, np.prod(errors) ** (1 / 3), at_most=0.84)
    yield Figure("  the worst of the three folds", max(errors))
    if rivals:
        yield Figure("  pytesmo's DCT-PLS, with its defaults", np.prod(rivals) ** (1 / 3))
    yield Figure("  coverage of the 95% intervals", 100 * np.mean(covered), "%", 90, 98)
    yield Figure("  the slowest fold", max(times), "s", at_most=60)


def stations() -> Iterator[Figure]:
    table = pd.read_csv(series_file("cookfarm_readings.csv"), parse_dates=["Date"])
    table = table.dropna(subset="Port1VW")[["Easting", "Northing", "Date", "Port1VW"]]
    hidden = table.groupby("Easting").ngroup() % 12 + 1 == table.Date.dt.month
    truth, gapped = table.Port1VW[hidden].to_numpy(), table.Port1VW.mask(hidden)
    alone = gapped.set_axis(table.Date).groupby(table.Easting.values)
    alone = alone.transform(lambda own: own.interpolate("time", limit_direction="both"))
    got = hx.fill(table[~hidden], at=table[hidden].drop(columns="Port1VW"))
    error = rmse(got["mean"].values - truth) / rmse(alone.to_numpy()[hidden] - truth)
    yield Figure("Cook farm, month-long outages: error over interpolation's", error, at_most=1)
    covered = float(((got.lower <= truth) & (truth <= got.upper)).mean())
    yield Figure("  coverage of the 95% intervals", 100 * covered, "%", 90, 98)


def write_simulated(path: Path, days: int) -> None:
    """Rain that dries, on 150 × 200 cells of which half are read each day."""
    rng, shape = np.random.default_rng(0), (150, 200)
    dry, wet = 0.2 + gaussian_filter(rng.standard_normal(shape), 3) / 3, np.zeros(shape)
    values = np.empty((days, *shape), np.float32)
    for day in range(days):
        rain = np.maximum(gaussian_filter(rng.standard_normal(shape), 12), 0) * 4
        wet = 0.8 * wet + rain * (rng.random() < 0.2)
        seen = (np.arange(shape[1]) + 37 * day) % 100 < 50
        values[day] = np.where(seen, dry + wet + rng.normal(0, 0.005, shape), np.nan)
    axes = {"time": pd.date_range("2021", periods=days), "y": range(150), "x": range(200)}
    xr.DataArray(values, axes, name="sm").to_netcdf(path)


def fill_simulated(days: int) -> tuple[float, float]:
    """The seconds and the peak GB of the command."""
    with tempfile.TemporaryDirectory() as folder:
        write_simulated(cube := Path(folder) / "cube.nc", days)
        command = ["fill", str(cube), "--out", f"{folder}/filled.nc"]
        with contextlib.redirect_stdout(io.StringIO()):
            spent = seconds(lambda: main(command, standalone_mode=False))
    return spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def year() -> Iterator[Figure]:
    (short, _), (long, peak) = (in_new_process(fill_simulated, days) for days in (36, 365))
    yield Figure(
        "A simulated year of 30,000 cells a day, half of them gaps", long, "s", at_most=600
    )
    yield Figure("  peak memory", peak, "GB", at_most=4)
    yield Figure("  time over that of 36 days", long / short, at_most=11)


def run() -> list[Figure]:
    return [*satellite(), *stations(), *year()]
