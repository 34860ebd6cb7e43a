"""The paper's last step, and gap filling on two real fields."""

import dataclasses
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.figures import Figure, public_field, seconds
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.lattice import image_of, lattice_of
from hlr_explorer.data.opening import open_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.prediction.kriging import krige
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.scores import Scores
from hlr_explorer.prediction.validation import baselines, validate

COMMAND = (sys.executable, "-c", "from hlr_explorer.cli import main; main()")
COPERNICUS = "c_gls_SWI1km_201706021200_CEURO_SCATSAR_V1.0.1.nc"


def run() -> list[Figure]:
    """Every figure of this topic."""
    return [*heaton_commands(), *heaton_clouds(), *copernicus(), *last_step()]


def last_step() -> list[Figure]:
    """Fit two million random cells of the simulated basin, and krige 1,000 of the rest."""
    basin = open_field("sample:basin")
    cells = np.random.default_rng(0).permutation(basin.n)
    field, test = basin.take(np.sort(cells[:2_000_000])), basin.take(cells[2_000_000:][:1000])
    fit = fit_field(field, Analysis(preparation=Preparation("linear", "shifted-log")))
    figures = [Figure("fit of 2,000,000 random cells of sample:basin", fit.seconds, "s")]
    for exact, name in ((True, "exact"), (False, "approximate")):
        start = time.perf_counter()
        columns = krige(fit, field, Places(test.x, test.y), exact=exact).columns
        taken = time.perf_counter() - start
        covered = (columns["lower"] < test.values) & (test.values < columns["upper"])
        figures += [
            Figure(f"{name} kriging of 1,000 other cells", taken, "s", at_most=60),
            Figure("  mean squared error", Scores.of(test.values, columns["mean"]).mse, "%²"),
            Figure("  coverage of the 95% intervals", 100 * covered.mean(), "%"),
        ]
    return figures


def heaton_commands() -> list[Figure]:
    """The two commands that fit the temperatures and predict every empty cell."""
    path = public_field("heaton_train.csv")
    field = open_field(path)
    grid = lattice_of(field)
    assert grid is not None
    x, y = grid.centres(*np.nonzero(np.isnan(image_of(field, grid))))
    fit = ["fit", path, "--family", "exponential", "--trend", "linear", "--anisotropic"]
    commands = [
        [*fit, "--out", "model.json"],
        ["predict", "model.json", "--at", "empty.csv", "--out", "filled.csv"],
    ]
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"x": x, "y": y}).to_csv(Path(folder) / "empty.csv", index=False)

        def both() -> None:
            for command in commands:
                subprocess.run([*COMMAND, *command], cwd=folder, check=True, capture_output=True)

        taken = seconds(both)
    return [Figure(f"Heaton: fit, and predict {len(x):,} empty cells", taken, "s", at_most=60)]


def heaton_clouds() -> list[Figure]:
    """Hide the training cells under the scene's own clouds, turned upside down."""
    field = open_field(public_field("heaton_train.csv"))
    grid = lattice_of(field)
    assert grid is not None
    hidden = np.isnan(image_of(field, grid))[::-1][grid.cells(field.x, field.y)]
    kept, test = field.take(~hidden), field.take(hidden)
    analysis = Analysis(preparation=Preparation("linear"), family="exponential", anisotropic=True)
    fit, places = fit_field(kept, analysis), Places(test.x, test.y)
    exact, approximate = (krige(fit, kept, places, exact=flag) for flag in (True, False))
    taken = seconds(lambda: krige(fit, kept, places, exact=False), 3)
    mean, sd, lower, upper = exact.columns.values()
    crps = exact.distribution.crps(test.values)
    scores = Scores.of(test.values, mean).with_intervals(test.values, lower, upper, crps)
    weighted = Scores.of(test.values, baselines(kept, test.x, test.y)["inverse_distance"])
    covered = (lower < test.values) & (test.values < upper)
    apart = np.sqrt(np.mean(((approximate.columns["mean"] - mean) / sd) ** 2))
    return [
        Figure(f"Heaton, {test.n:,} cells under mirrored clouds: RMSE", scores.rmse, "°C"),
        Figure("  RMSE of inverse distance", weighted.rmse, "°C"),
        Figure("  CRPS", crps.mean(), "°C"),
        Figure("  coverage", 100 * covered.mean(), "%", at_least=92, at_most=98),
        Figure(
            "  coverage in the deepest tenth", 100 * covered[sd > np.quantile(sd, 0.9)].mean(), "%"
        ),
        Figure("  approximate mean from the exact, root mean square", apart, "sd", at_most=0.05),
        Figure("  approximate kriging", 1e6 * taken / test.n, "µs a target"),
    ]


def copernicus() -> list[Figure]:
    """Patches cut from the Soil Water Index, filled under two families and by the baselines."""
    field = open_field(public_field(COPERNICUS), variable="SWI_005")
    analysis, figures = Analysis(holdout=Holdout(15_000, "patches")), []
    for family in ("exponential", "matern"):
        scores = validate(
            fit_field(field, dataclasses.replace(analysis, family=family)), field
        ).scores
        figures.append(Figure(f"Copernicus patches: RMSE, {family}", scores["kriging"].rmse, "%"))
    for name in ("nearest", "inverse_distance"):
        figures.append(Figure(f"  RMSE, {name.replace('_', ' ')}", scores[name].rmse, "%"))
    return figures
