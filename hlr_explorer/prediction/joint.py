"""Approximate kriging anywhere, a piece at a time."""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.threads import run_parallel, thread_count
from hlr_explorer.prediction.conditional import Conditional
from hlr_explorer.prediction.pieces import JointOrder, Piece
from hlr_explorer.prediction.problem import trend_variance
from hlr_explorer.progress import Progress, Report

# Each piece takes about a quarter of a gigabyte.
_MOST_AT_ONCE = 8
# Each thread solves about so many pieces between two reports.
_TURNS = 4


@dataclass(frozen=True, eq=False)
class Solved:
    """For a piece's own targets: each of its columns kriged, and the variance at a known trend."""

    rows: Integers
    kriged: Floats
    variance: Floats
    jitter: float


# Like the built-in `map`: `on_all_cores`, or one that a cluster gives.
Mapper = Callable[[Callable[[Piece], Solved], Iterable[Piece]], Iterable[Solved]]


def solve_piece(piece: Piece) -> Solved:
    """The work that a core or a cluster's worker does."""
    conditional, wanted = Conditional(piece), piece.wanted
    return Solved(
        piece.rows, conditional.kriged()[wanted], conditional.variance()[wanted], conditional.jitter
    )


def on_all_cores(function: Callable[[Piece], Solved], pieces: Iterable[Piece]) -> Iterator[Solved]:
    """Solve a few pieces at a time, since the sweeps within one use a single core.

    Each thread cuts its own next piece, while the others go on solving.
    """
    waiting, lock, threads = iter(pieces), threading.Lock(), min(thread_count(), _MOST_AT_ONCE)

    def solve_next(_: int) -> Solved | None:
        with lock:
            piece = next(waiting, None)
        return None if piece is None else function(piece)

    while True:
        solved = run_parallel(solve_next, range(_TURNS * threads), threads)
        yield from filter(None, solved)
        if None in solved:
            return


def solve(
    order: JointOrder, report: Report, mapper: Mapper = on_all_cores
) -> tuple[Floats, Floats, float]:
    """The mean and variance of each target's residual, and any jitter that had to be added."""
    problem, done, jitter = order.problem, 0, 0.0
    mean, variance = np.empty((2, len(problem.targets)))
    for solved in mapper(solve_piece, order.pieces()):
        unexplained = problem.targets.design[solved.rows] - solved.kriged[:, 1:]
        mean[solved.rows] = solved.kriged[:, 0]
        variance[solved.rows] = solved.variance + trend_variance(
            unexplained, problem.trend_covariance
        )
        done, jitter = done + 1, max(jitter, solved.jitter)
        report(
            Progress(f"Predicted piece {done:,} of {len(order.tiles):,}", done / len(order.tiles))
        )
    return mean, variance, jitter
