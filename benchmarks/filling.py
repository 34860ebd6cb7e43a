"""`fill` on real fields with gaps cut into them, on simulated fields, and at scale."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from benchmarks.figures import Figure, in_new_process, public_field, seconds
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field
from hlr_explorer.data.lattice import image_of, lattice_of
from hlr_explorer.data.opening import open_field
from hlr_explorer.data.samples.simulation import Truth, on_torus
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.filling.choice import choose
from hlr_explorer.model.matern import Matern
from hlr_explorer.prediction.kriging import krige
from hlr_explorer.prediction.scores import Scores
from hlr_explorer.prediction.validation import baselines, places_of
from tests.filling.fields import simulated, with_gaps
from tests.prediction.cases import known_fit, rms

COMMAND = (sys.executable, "-m", "hlr_explorer", "fill")
FIELDS: dict[str, tuple[str, dict[str, Any]]] = {
    "Muntatschini": ("formats/Muntatschini_*", {}),
    "SMAP": ("formats/SMAP_L3_*", {}),
    "ESA CCI": ("formats/ESACCI-*", {}),
    "GLDAS": ("formats/GLDAS_*", {"variable": "SoilMoi0_10cm_inst", "region": (-20, -36, 60, 40)}),
    "Copernicus": ("fields/c_gls_*", {"variable": "SWI_005"}),
    "Kansas": ("fields/kansas_*", {"nodata": 255}),
    "Mississippi": ("fields/mississippi.csv", {}),
}


def run() -> list[Figure]:
    """Every figure of this topic."""
    return [*real_fields(0), *real_fields(7), *clouds(), *stationary(), *survey(), *at_scale()]


def real_fields(seed: int) -> Iterator[Figure]:
    """Errors and interval scores, in units of the RMSE of inverse distance."""
    errors, intervals = [], []
    for name, (pattern, options) in FIELDS.items():
        field = _as_points(open_field(_public(pattern), **options))
        hidden = _discs(field, seed)
        known, test = field.take(~hidden), field.take(hidden)
        table, taken = _filled(known, test)
        guessed = baselines(known, test.x, test.y)["inverse_distance"]
        unit, scores = rms(guessed - test.values), Scores.of(test.values, table["mean"].to_numpy())
        scores = scores.with_intervals(test.values, table["lower"], table["upper"], np.zeros(1))
        errors.append(scores.rmse / unit)
        intervals.append((scores.interval_score or 0) / unit)
        title = f"{name}, {known.n:,} readings, seed {seed}: error over inverse distance's"
        yield Figure(title, errors[-1], at_most=1)
        yield Figure("  interval score", intervals[-1])
        yield Figure("  coverage", 100 * (scores.coverage or 0), "%", at_least=92, at_most=97.5)
        if field.values.min() >= 0:
            yield Figure("  lower bounds below zero", (table["lower"] < 0).sum(), at_most=0)
        yield Figure("  the whole command", taken, "s", at_most=60)
    yield Figure(f"all seven, seed {seed}: error", np.exp(np.log(errors).mean()), at_most=0.82)
    yield Figure("  interval score", np.exp(np.log(intervals).mean()), at_most=3.75)


def clouds() -> Iterator[Figure]:
    """Hide the land temperatures under the scene's own clouds, turned upside down."""
    field = open_field(public_field("heaton_train.csv"))
    grid = lattice_of(field)
    assert grid is not None
    hidden = np.isnan(image_of(field, grid))[::-1][grid.cells(field.x, field.y)]
    known, test = field.take(~hidden), field.take(hidden)
    found = krige(choose(known, Analysis(), places_of(test)), known, places_of(test))
    mean, _, lower, upper = found.columns.values()
    crps = found.distribution.crps(test.values)
    scores = Scores.of(test.values, mean).with_intervals(test.values, lower, upper, crps)
    yield Figure(f"Heaton, {test.n:,} cells under mirrored clouds: RMSE", scores.rmse, "°C")
    yield Figure("  CRPS", crps.mean(), "°C")
    yield Figure("  interval score", scores.interval_score or 0, "°C")
    yield Figure("  coverage", 100 * (scores.coverage or 0), "%")


def stationary() -> Iterator[Figure]:
    """What choosing loses to knowing the model."""
    for truth in (
        Matern(1, 25, 0.5, 0.1),
        Matern(1, 10, 1.5, 0.01),
        Matern(1, 20, 1, 0.05, 30, 0.5),
    ):
        field, targets, values = with_gaps(*simulated(truth, 200), size=150, count=35)
        chosen, true = (
            rms(krige(fit, field, targets, exact=False).columns["mean"] - values)
            for fit in (choose(field, Analysis(), targets), known_fit(field, truth, "nn"))
        )
        name = f"simulated, smoothness {truth.smoothness:g}: RMSE over the true model's"
        yield Figure(name, chosen / true, at_most=1.02)


def survey() -> Iterator[Figure]:
    """The whole command, from the file to a GeoTIFF."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, _public("formats/kona_*"), "--out", "map.tif"]
        taken = seconds(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)
        )
    yield Figure("the Kona survey, 267 readings: the whole command", taken, "s", at_most=10)


def at_scale() -> Iterator[Figure]:
    """A simulated grid of 2.5 million cells, of which a fifth lie under clouds of all sizes."""
    with tempfile.TemporaryDirectory() as folder:
        write_cloudy(path := Path(folder) / "cloudy.nc")
        taken, peak = in_new_process(_fill_alone, path)
        filled = int(xr.load_dataset(path.with_name("filled.nc"))["filled"].sum())
    name = f"two million readings and {filled:,} gaps: the whole command"
    yield Figure(name, taken, "s", at_most=60)
    yield Figure("  peak memory", peak, "GB", at_most=3)


def write_cloudy(path: Path) -> None:
    rng, shape = np.random.default_rng(0), (1250, 2000)
    values = on_torus(Truth(1.0, 40.0, 0.3, 0.02), shape, (1.0, 1.0), rng)
    clouds = on_torus(Truth(1.0, 15.0, 1.0, 0.0), shape, (1.0, 1.0), rng)
    clouds[[0, -1]] = clouds[:, [0, -1]] = -np.inf  # A gap at the edge would be taken for sea.
    values[clouds > np.quantile(clouds, 0.8)] = np.nan
    axes = {"y": np.arange(shape[0], dtype=float), "x": np.arange(shape[1], dtype=float)}
    xr.DataArray(30 + values, axes, name="moisture").to_netcdf(path)


def _fill_alone(path: Path) -> tuple[float, float]:
    """The command's seconds and peak GB, in a process that has no other child."""
    import resource

    command = [*COMMAND, path, "--out", path.with_name("filled.nc")]
    taken = seconds(lambda: subprocess.run(command, check=True, capture_output=True))
    return taken, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6


def _public(pattern: str) -> Path:
    return next(public_field("").parent.glob(pattern)).resolve()


def _as_points(field: Field) -> Field:
    """Bare points, in longitude and latitude if they are on the Earth."""
    if not field.crs:
        return Field.from_points(field.x, field.y, field.values)
    return Field.from_points(*systems.to_degrees(field.x, field.y, field.crs), field.values, 4326)


def _discs(field: Field, seed: int) -> np.ndarray:
    """12% of the readings, in discs of from 10 to 2,000 and at most 1% of them."""
    rng, tree = np.random.default_rng(seed), KDTree(field.positions())
    sizes, hidden = np.log([10, np.clip(field.n // 100, 20, 2000)]), np.zeros(field.n, bool)
    while hidden.mean() < 0.12:
        size = int(np.exp(rng.uniform(*sizes)))
        hidden[tree.query(tree.data[rng.integers(field.n)], size)[1]] = True
    return hidden


def _filled(known: Field, test: Field) -> tuple[pd.DataFrame, float]:
    """What the command writes for the test's places, and its seconds."""
    x, y = ("lon", "lat") if known.crs else ("x", "y")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        readings = pd.DataFrame({x: known.x, y: known.y, "value": known.values})
        readings.to_csv(folder / "known.csv", index=False)
        pd.DataFrame({x: test.x, y: test.y}).to_csv(folder / "at.csv", index=False)
        command = [*COMMAND, "known.csv", "--at", "at.csv", "--out", "out.csv"]
        taken = seconds(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)
        )
        return pd.read_csv(folder / "out.csv"), taken
