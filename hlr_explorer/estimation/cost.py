"""What a fit will take, worked out before it starts. Times are good to a factor of two or so."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from llvmlite.binding import get_host_cpu_features

from hlr_explorer.data.field import Field
from hlr_explorer.data.free_memory import free_memory
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.sample import SUBSET
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.batches import cycles
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.kernels.lanes import LANES
from hlr_explorer.likelihood.kernels.whiten import scratch_size
from hlr_explorer.likelihood.threads import thread_count

_CYCLES_A_SECOND = 3.0e9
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
    batch = float(cycles(np.array([[k, r, b]]), approximation.method == "hlr")[0])
    whole = field.n / b / LANES * (batch * _distinct_share(field, approximation) + 60 * (k + b))
    free = len(set(analysis.parameters) - set(analysis.known) - {"sill"})
    a_step = free * free + free + 1
    if field.n < 3 * SUBSET:
        evaluations = (8 + 6 * a_step) * whole
    else:
        evaluations = (8 + 6 * a_step) * SUBSET / b / LANES * batch + 3 * a_step * whole
    set_up = field.n * (4000 + 400 * k / b)
    rate = (
        _CYCLES_A_SECOND * thread_count() / (1 if get_host_cpu_features().get("avx512f") else 2.5)
    )
    return Cost(0.1 + (set_up + evaluations) / rate, _bytes(field, analysis))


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
    if field.grid is None or approximation.order != "levels":
        return 1.0
    row, column = field.grid.cells(field.x, field.y)
    side = 16
    counts = np.bincount((row // side) * (field.grid.columns // side + 1) + column // side)
    whole = counts[counts == side * side].sum() / field.n
    return float(min(1.0, 1.5 * (1 - whole) + 0.01))
