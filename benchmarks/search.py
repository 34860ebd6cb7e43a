"""Whole fits of large data: their time, and how well the app foresaw it."""

import sys
import time

import numpy as np

import hlr_explorer as hx
from benchmarks.figures import Figure, public_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.cost import estimate_cost
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.warm_up import warm_up
from hlr_explorer.model.preparation import Preparation

PAPER = Preparation("linear", "shifted-log")


def timed(name: str, field: hx.Field, analysis: Analysis, aim: float | None = None) -> list[Figure]:
    foreseen, start = estimate_cost(field, analysis).seconds, time.perf_counter()
    if not fit_field(field, analysis).converged:
        sys.exit(f"The fit of {name} did not converge.")
    seconds = time.perf_counter() - start
    return [
        Figure(name, seconds, "s", at_most=aim),
        Figure(f"{name}: estimate over time taken", foreseen / seconds, "×", 0.5, 2),
    ]


def run() -> list[Figure]:
    warm_up()
    basin, default = hx.open_field("sample:basin"), Analysis(preparation=PAPER)
    paper = Analysis(preparation=PAPER, approximation=hx.Approximation("hlr", 60))
    cells = basin.take(np.sort(np.random.default_rng(0).permutation(basin.n)[:2_000_000]))
    mississippi = hx.open_field(public_field("mississippi.csv"))
    return [
        *timed("the survey", hx.open_field("sample:survey"), Analysis()),
        *timed("the basin", basin, default),
        *timed("the basin, by scale", basin, Analysis(preparation=PAPER, weighting="scales")),
        *timed("the basin, hlr at rank 60", basin, paper, 10),
        *timed("Mississippi, anisotropic", mississippi, Analysis(anisotropic=True)),
        *timed("the basin's points", hx.open_field("sample:basin-points"), default),
        *timed("two million random cells of the basin", cells, default, 50),
    ]
