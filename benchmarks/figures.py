"""What every benchmark reports, and how it is timed."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Figure:
    """One measured number, with the bound it should keep if it has one."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        """Whether the value keeps its bounds."""
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The shortest wall time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result of a call in a fresh interpreter."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def public_field(name: str) -> Path:
    """The path of one of the real data sets."""
    folder = os.environ.get("HLR_EXPLORER_TEST_DATA")
    if not folder:
        sys.exit(f"Set HLR_EXPLORER_TEST_DATA to the folder that holds fields/{name}.")
    return Path(folder) / "fields" / name
