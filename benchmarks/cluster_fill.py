"""The grid of 50 million cells, filled by worker processes of which none could hold it."""

import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.cluster import CAP_GB, WORKERS, watch_memory, write_grid
from benchmarks.figures import Figure
from tests.cluster.processes import Processes


def run() -> list[Figure]:
    peaks: dict[int, int] = {}
    done = threading.Event()
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as cluster:
        path, out = Path(name) / "grid.zarr", Path(name) / "filled.zarr"
        write_grid(path)
        cluster.scale(WORKERS, memory=int(CAP_GB * 1e9))
        threading.Thread(target=watch_memory, args=(peaks, done), daemon=True).start()
        command = ["fill", path, "--out", out, "--scheduler", cluster.address]
        start = time.perf_counter()
        try:
            subprocess.run([sys.executable, "-m", "hlr_explorer", *command], check=True)
        finally:
            done.set()
        seconds = time.perf_counter() - start
        with xr.open_zarr(out, consolidated=False) as filled:
            lake = filled.sel(y=slice(3700, 2300), x=slice(3300, 4700)).load()
    # Within the lake, the steps of the mean from each column to the next.
    steps = (lake["mean"].where(lake["filled"] == 1).diff("x") ** 2).mean("y") ** 0.5
    edges = steps.x % 512 == 0
    seam = float(steps[edges].max() / np.nanmedian(steps))
    return [
        Figure("cells filled", int(lake["filled"].sum()), at_least=1e6),
        Figure("peak memory of any process", max(peaks.values()) / 1e9, "GB", at_most=CAP_GB),
        Figure("step of the mean at a tile's edge, over the usual step", seam, "×", at_most=2),
        Figure("whole command", seconds, "s"),
    ]
