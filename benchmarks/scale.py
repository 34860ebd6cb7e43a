"""Set-up, memory and threads on millions of scattered points."""

import resource
import sys
import time

import numpy as np

import hlr_explorer as hx
from benchmarks.figures import Figure, in_new_process, seconds
from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.likelihood.threads import limited_to
from hlr_explorer.likelihood.warm_up import warm_up

MILLION = 1_000_000
COVARIANCE = hx.Matern(1.0, 0.02, 0.3, 0.05)


def points(layout: str, n: int) -> hx.Field:
    rng = np.random.default_rng(0)
    if layout == "even":
        x, y = rng.random((2, n))
    elif layout == "clustered":  # Fifty clusters, whose widths span four powers of ten.
        cluster = rng.integers(50, size=n)
        widths = np.geomspace(1e-6, 1e-2, 50)
        x, y = rng.random((2, 50))[:, cluster] + widths[cluster] * rng.normal(size=(2, n))
    else:  # A hundred passes to and fro, in the order driven.
        y = np.linspace(0, 1, n)
        x = np.abs(100 * y % 2 - 1)
    return hx.Field.from_points(x, y, rng.normal(size=n))


def measure(layout: str, n: int, approximation: hx.Approximation) -> tuple[float, float, float]:
    """Seconds of set-up, seconds an evaluation, and the process's peak memory in bytes."""
    warm_up()
    field = points(layout, n)
    start = time.perf_counter()
    likelihood = hx.Likelihood(field, approximation)
    likelihood(COVARIANCE)
    first = time.perf_counter() - start
    evaluation = seconds(lambda: likelihood(COVARIANCE))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return first - evaluation, evaluation, peak * (1 if sys.platform == "darwin" else 1024)


def set_up() -> list[Figure]:
    cases = [(layout, hx.Approximation()) for layout in ("even", "clustered", "tracks")]
    figures = []
    for layout, approximation in [*cases, ("even", hx.Approximation("nn", 30, 1))]:
        building, evaluation, _ = in_new_process(measure, layout, 2 * MILLION, approximation)
        case = f"set-up, 2 million, {layout}, {approximation.method}"
        figures += [Figure(case, building, "s"), Figure(case, building / evaluation, "evaluations")]
    return figures


def memory() -> list[Figure]:
    cases = [hx.Approximation(method, 60) for method in METHODS]
    peaks = [in_new_process(measure, "even", 2 * MILLION, case)[2] for case in cases]
    return [
        Figure(f"peak memory, 2 million, {case.method}, rank 60", peak / 1e9, "GB", at_most=3)
        for case, peak in zip(cases, peaks, strict=True)
    ]


def growth() -> list[Figure]:
    small, large = (
        np.array(in_new_process(measure, "even", n, hx.Approximation())) / n
        for n in (2 * MILLION, 20 * MILLION)
    )
    figures = [
        Figure("evaluation, 2 million, default", small[1] * 2 * MILLION, "s"),
        Figure("evaluation, 20 million, default", large[1] * 20 * MILLION, "s"),
    ]
    for name, ratio in zip(("set-up", "evaluation", "memory"), large / small, strict=True):
        figures.append(Figure(f"{name} a point, 20 million over 2", ratio, "×", at_most=4 / 3))
    return figures


def threads() -> list[Figure]:
    field, figures = points("even", MILLION), []
    for approximation in (hx.Approximation("nn", 30, 1), hx.Approximation("hlr", 30)):
        likelihood, times, values = hx.Likelihood(field, approximation), [], []
        for count in (1, 2):
            with limited_to(count):
                values.append(likelihood(COVARIANCE))
                times.append(seconds(lambda evaluate=likelihood: evaluate(COVARIANCE), 3))
        case = f"two threads against one, {approximation.method}"
        figures.append(Figure(f"{case}: speed", times[0] / times[1], "×", at_least=1.7))
        figures.append(Figure(f"{case}: difference", abs(values[0] - values[1]), at_most=0))
    return figures


def run() -> list[Figure]:
    return set_up() + memory() + growth() + threads()
