"""What a fit will take, worked out before it starts. Times are good to a factor of two or so."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from llvmlite.binding import get_host_cpu_features

from hlr_explorer.data.field import Field
from hlr_explorer.data.free_memory import free_memory
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.sample import AMPLE_RANK, FEW, LEVEL_QUOTA, SCOUTED, SUBSET
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.batches import cycles
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.kernels.lanes import LANES
from hlr_explorer.likelihood.kernels.whiten import scratch_size
from hlr_explorer.likelihood.threads import thread_count

# Of one thread among several, with the widest vectors and without.
_CYCLES_A_SECOND = {True: 1.9e9, False: 0.85e9}
# Python's own share of an evaluation, and of the checks after a fit.
_SECONDS_AN_EVALUATION, _SECONDS_OF_CHECKS = 0.002, 0.25
_BYTES_A_POINT = 190
_TREND_COLUMNS = {"none": 0, "constant": 1, "linear": 3, "quadratic": 6}


@dataclass(frozen=True)
class Cost:
    """The time and the memory of a fit, beyond the field's own."""

    seconds: float
    bytes: float


def estimate_cost(field: Field, analysis: Analysis) -> Cost:
    """Count the operations and the arrays of a fit."""
    approximation = resolve(analysis.approximation, field)
    k, r, b = _shape(approximation, field.n)
    n, low_rank = field.n, approximation.method == "hlr"
    p = len(set(analysis.parameters) - set(analysis.known) - {"sill"}) + (
        field.noise_sd is not None
    )
    own, nearest = _cycles_a_point(k, r, b, low_rank), _cycles_a_point(k, k, b, False)
    share = _distinct_share(field, approximation)
    own_pass, nearest_pass = (n * (each * share + 13 * (k + b) / b) for each in (own, nearest))
    slope, curvature, led = p + 1, p * p + p + 1, low_rank and r >= AMPLE_RANK
    # Each stage is a number of evaluations, and the cycles of one.
    stages = [(40 + 25 * slope if n < FEW else 12 + 7 * slope, min(n, 2 * SCOUTED) * nearest)]
    if analysis.weighting == "points" and n >= 3 * SUBSET:
        stages += [(14 * slope + curvature, SUBSET * nearest), (2 * slope + 3, nearest_pass)]
        stages += [(slope + 1, own_pass)] * low_rank
    else:
        kept = n if analysis.weighting == "points" else min(n, 7 * LEVEL_QUOTA * max(1, b / 6))
        work = (own_pass, nearest_pass) if kept == n else (kept * own, kept * nearest)
        steps = 2 * slope + 4 if led and p > 2 else 2 * curvature + 4
        stages += [(steps, work[0]), (2 * curvature + 3 * slope, work[1]), (1, own_pass)]
    set_up = n * ((1000 if field.grid else 2000) + 200 * k / b)
    rate = thread_count() * _CYCLES_A_SECOND[bool(get_host_cpu_features().get("avx512f"))]
    seconds = sum(count * (each / rate + _SECONDS_AN_EVALUATION) for count, each in stages)
    return Cost(_SECONDS_OF_CHECKS + set_up / rate + seconds, _bytes(field, analysis))


def _cycles_a_point(k: int, r: int, b: int, low_rank: bool) -> float:
    """`cycles` leaves out the gathering, which counts where there is no eigenproblem."""
    return float(cycles(np.array([[k, r, b]]), low_rank)[0]) * (1 if low_rank else 1.8) / b / LANES


def require_affordable(field: Field, analysis: Analysis) -> None:
    """Refuse a fit that cannot fit in memory, and name the rank or the region that would."""
    free, needed = free_memory(), _bytes(field, analysis)
    if needed <= free:
        return

    def fits(rank: int) -> bool:
        approximation = dataclasses.replace(analysis.approximation, rank=rank)
        return _bytes(field, dataclasses.replace(analysis, approximation=approximation)) <= free

    rank = resolve(analysis.approximation, field).rank or 1
    lower = next(filter(fits, sorted({rank * i // 50 for i in range(50)} - {0}, reverse=True)), 0)
    remedies = [f"rank {lower}"] if lower else []
    remedies.append(f"a region of at most {0.9 * field.n * free / needed:,.0f} points")
    raise InputError(
        f"This fit needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are "
        f"free. It would fit with {', or '.join(remedies)}."
    )


def _shape(approximation: Approximation, n: int) -> tuple[int, int, int]:
    """The neighbours, rank and members of a typical hierarchy."""
    rank = min(approximation.rank or 1, n)
    reads = METHODS[approximation.method].reads(rank)
    return min(reads, n - 1), rank, min(approximation.block or 1, n)


def _bytes(field: Field, analysis: Analysis) -> float:
    k, _, b = _shape(resolve(analysis.approximation, field), field.n)
    preparation = analysis.preparation
    columns = 1 + _TREND_COLUMNS[preparation.trend] + len(preparation.covariates)
    per_point = _BYTES_A_POINT + 24 * columns + (4 * k + 80) / b
    return field.n * per_point + 8 * scratch_size(k, b, columns) * thread_count()


def _distinct_share(field: Field, approximation: Approximation) -> float:
    """Roughly what share of the hierarchies need a factorisation of their own: those near holes."""
    if field.grid is None or approximation.order != "levels" or field.noise_sd is not None:
        return 1.0
    row, column = field.grid.cells(field.x, field.y)
    side = 16
    counts = np.bincount((row // side) * (field.grid.columns // side + 1) + column // side)
    whole = counts[counts == side * side].sum() / field.n
    return float(min(1.0, 1.5 * (1 - whole) + 0.01))
