"""Opening a large CSV, against pandas; one map of a large cube; making the samples."""

import tempfile
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

import hlr_explorer as hx
from benchmarks.figures import Figure, seconds
from hlr_explorer.data.samples import generators

ROWS = 2_000_000
MAP = (1800, 3600)
# At 4 bytes a cell, a little over 50 GB.
TIMES = 2000


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        figures = [*_tables(Path(folder)), _cube(Path(folder))]
    for name, recipe in (("basin", generators.basin), ("basin-points", generators.basin_points)):
        figures.append(Figure(f"make sample:{name} from its seed", seconds(recipe), "s"))
    return figures


def _tables(folder: Path) -> list[Figure]:
    random = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "lon": random.uniform(-107, -92, ROWS).round(6),
            "lat": random.uniform(32, 43, ROWS).round(6),
            "moisture": random.normal(28, 4, ROWS).round(3),
        }
    )
    gappy = table.assign(moisture=table.moisture.where(random.random(ROWS) > 0.05))
    cases = {
        "": (table, {}, {}),
        " with NA cells": (gappy, {"na_rep": "NA"}, {}),
        " with decimal commas": (table, *[{"sep": ";", "decimal": ","}] * 2),
    }
    path, figures = folder / "table.csv", []
    for case, (rows, written, read) in cases.items():
        rows.to_csv(path, index=False, **written)
        # In turns, so that a machine whose speed drifts favours neither.
        readers = partial(pd.read_csv, path, **read), partial(hx.open_field, path)
        theirs, ours = np.median([list(map(seconds, readers)) for _ in range(25)], axis=0)
        name = f"open a CSV of 2 million rows{case}"
        figures.append(Figure(name, ours, "s"))
        figures.append(Figure(f"{name}, over pandas' read_csv", ours / theirs, "×", at_most=2.5))
    return figures


def _cube(folder: Path) -> Figure:
    """Only the slice that is read is written, so the cube takes little room on the disk."""
    values, times = np.random.default_rng(0).random(MAP, np.float32), {}
    for count in (1, TIMES):
        path = folder / f"cube-{count}.nc"
        with netCDF4.Dataset(path, "w") as file:
            axes = {"time": np.arange(count), "lat": 0.1 * np.arange(MAP[0]) - 89.95}
            for name, axis in (axes | {"lon": 0.1 * np.arange(MAP[1])}).items():
                file.createDimension(name, len(axis))
                file.createVariable(name, "f8", name)[:] = axis
            cube = file.createVariable("sm", "f4", ("time", "lat", "lon"), chunksizes=(1, 600, 600))
            cube[count - 1] = values
        times[count] = seconds(lambda path=path: hx.open_field(path, select={"time": -1}), 3)
    return Figure("open one time of a 50 GB cube, over one map alone", times[TIMES] / times[1], "×")
