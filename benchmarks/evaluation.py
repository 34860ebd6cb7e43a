"""One evaluation of the likelihood, against GPBoost."""

import dataclasses

import numpy as np

import hlr_explorer as hx
from benchmarks import rival
from benchmarks.figures import Figure, seconds
from hlr_explorer.likelihood.window import window

POINTS = 100_000


def our_seconds(field: hx.Field, approximation: hx.Approximation, covariance: hx.Matern) -> float:
    """The fastest of five, each at a new range so that nothing can be reused."""
    likelihood = hx.Likelihood(field, approximation, trend="none")
    ranges = iter(covariance.range * np.linspace(0.98, 1.02, 5))
    return seconds(lambda: likelihood(dataclasses.replace(covariance, range=next(ranges))), 5)


def scattered() -> list[Figure]:
    field = hx.Field.from_points(*np.random.default_rng(0).random((3, POINTS)))
    figures = []
    for rank in (30, 60):
        for smoothness in (0.5, 0.3):
            covariance = hx.Matern(1.0, 0.1, smoothness, 0.05)
            case = f"100,000 points, rank {rank}, smoothness {smoothness}"
            theirs = rival.evaluation_seconds(field, rank, covariance)
            figures.append(Figure(f"{case}: GPBoost", theirs / POINTS * 1e6, "µs a point"))
            for method, block, target in (("nn", 1, 10), ("hlr", None, 4)):
                ours = our_seconds(field, hx.Approximation(method, rank, block), covariance)
                figures.append(Figure(f"{case}: {method}", ours / POINTS * 1e6, "µs a point"))
                figures.append(Figure(f"{case}: {method}, speed-up", theirs / ours, "×", target))
    return figures


def basin() -> list[Figure]:
    """GPBoost gets the exponential, its fastest case, and a window, to spare its long set-up."""
    field = hx.open_field("sample:basin")
    exponential = hx.Matern(1.0, 21.0, 0.5, 0.01)
    theirs = rival.evaluation_seconds(window(field, POINTS), 60, exponential) / POINTS
    figures = [Figure("sample:basin, 100,000 cells of it: GPBoost", theirs * 1e6, "µs a point")]
    for distance in ("flat", "sphere"):
        field = hx.open_field("sample:basin", distance=distance)
        ours = our_seconds(field, hx.Approximation("hlr", 60), exponential)
        case = f"sample:basin, hlr, rank 60, {distance}"
        figures.append(Figure(case, ours, "s"))
        figures.append(Figure(f"{case}, speed-up a point", theirs * field.n / ours, "×", 50))
    return figures


def run() -> list[Figure]:
    return scattered() + basin()
