"""A grid of 50 million cells, fitted by worker processes of which none could hold it."""

import contextlib
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import xarray as xr

from benchmarks.figures import Figure, in_new_process
from hlr_explorer.cluster import shares
from hlr_explorer.cluster.fitting import fit_on_cluster
from hlr_explorer.data.samples.simulation import Truth, on_torus
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.terms import Terms
from tests.cluster.processes import Processes

SIDE, CHUNK = 7168, 1024
WORKERS, CAP_GB = 4, 2.0
TRUTH = Truth(sill=1.0, range=20.0, smoothness=0.5, nugget=0.05)


def write_grid(path: Path) -> None:
    """A simulated field that repeats every chunk, with a round lake that crosses many tiles."""
    import dask.array as da

    pattern = on_torus(TRUTH, (CHUNK, CHUNK), (1.0, 1.0), np.random.default_rng(0))
    values = da.tile(da.from_array(pattern.astype(np.float32)), (SIDE // CHUNK,) * 2)
    row, column = da.indices((SIDE, SIDE), chunks=CHUNK)
    values = da.where(da.hypot(row - 3000, column - 4000) < 600, np.nan, 30 + values)
    axis = np.arange(SIDE, dtype=float)
    data = xr.Dataset({"moisture": (("y", "x"), values)}, {"y": axis, "x": axis})
    data.to_zarr(path, consolidated=False)


def cpu_seconds(pids: list[int]) -> float:
    return sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids)


def fit_and_measure(path: Path, address: str, pids: list[int]) -> tuple[Fit, list[Any], int, int]:
    """The fit; its evaluations; and the shares' bytes and number.

    Of each evaluation: whether it is the method's own, and its seconds, core-seconds and bytes.
    """
    evaluations, held, each = [], [], shares.Shares.each

    def measured(self: shares.Shares, function: Any, *arguments: Any) -> Any:
        held[:] = held or each(self, lambda terms: shares.Held(terms).__sizeof__())
        start, sent = time.perf_counter(), psutil.net_io_counters().bytes_sent
        used = cpu_seconds(pids)
        results = each(self, function, *arguments)
        sent = psutil.net_io_counters().bytes_sent - sent
        if function in (Terms.sums, shares._nearest_sums):
            taken = time.perf_counter() - start
            evaluations.append((function is Terms.sums, taken, cpu_seconds(pids) - used, sent))
        return results

    shares.Shares.each = measured
    fit = fit_on_cluster(None, Analysis(Source(str(path)), family="exponential"), address)
    return fit, evaluations, sum(held), len(held)


def watch_memory(peaks: dict[int, int], done: threading.Event) -> None:
    """Keep the largest resident size of each child process, and kill one that passes the cap."""
    while not done.wait(0.05):
        for child in psutil.Process().children():
            with contextlib.suppress(psutil.Error):
                peaks[child.pid] = max(peaks.get(child.pid, 0), child.memory_info().rss)
                if peaks[child.pid] > CAP_GB * 1e9:
                    child.kill()


def run() -> list[Figure]:
    peaks: dict[int, int] = {}
    done = threading.Event()
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as cluster:
        path = Path(name) / "grid.zarr"
        write_grid(path)
        cluster.scale(WORKERS, memory=int(CAP_GB * 1e9))
        pids = [worker.pid for worker in cluster.workers]
        threading.Thread(target=watch_memory, args=(peaks, done), daemon=True).start()
        try:
            fit, evaluations, held, count = in_new_process(
                fit_and_measure, path, cluster.address, pids
            )
        finally:
            done.set()
        workers, all_used = [peaks.pop(pid) for pid in pids], cpu_seconds(pids)
    own, seconds, used, sent = np.transpose(evaluations)
    return [
        Figure("cells fitted, by hlr at rank 30", fit.n, at_least=50e6),
        Figure("converged", fit.converged, at_least=1),
        Figure("range found, over the true one", fit.covariance.range / TRUTH.range),
        Figure("data and hierarchies, on all workers", held / 1e9, "GB", at_least=CAP_GB),
        Figure("the same, a cell", held / fit.n, "bytes"),
        Figure(
            f"peak memory of any of {WORKERS} workers", max(workers) / 1e9, "GB", at_most=CAP_GB
        ),
        Figure(
            "peak memory of client or scheduler", max(peaks.values()) / 1e9, "GB", at_most=CAP_GB
        ),
        Figure("whole fit", fit.seconds, "s"),
        Figure("the workers' set-up", all_used - used.sum(), "core-s"),
        Figure("evaluations on every cell", len(seconds)),
        Figure("  of which by hlr, and not by nn on the same neighbours", own.sum()),
        Figure("  all of them", used.sum(), "core-s"),
        Figure("one evaluation by hlr", np.median(seconds[own > 0]), "s"),
        Figure("the same, over all workers", np.median(used[own > 0]), "core-s"),
        Figure("shares", count),
        # All the machine's traffic: both ways, with Dask's heartbeats and TCP's headers.
        Figure("sent for one evaluation", np.median(sent) / 1e3, "kB"),
    ]
