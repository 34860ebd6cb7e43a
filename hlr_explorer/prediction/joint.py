"""Approximate kriging anywhere, by the five methods' own weights.

Observations and targets share one coarse-to-fine order, and the method's weights give the sparse
W that whitens them all. Split its columns into W_o for the observed values z and W_t for the
targets. Given z, the targets have precision Q = W_tᵀW_t and mean −Q⁻¹W_tᵀW_o z. So the middle of
a wide gap hears from its whole rim, and not from its nearest few observations alone.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood import order as orders
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import Hierarchies, link
from hlr_explorer.likelihood.jitter import with_least_jitter
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.threads import run_parallel, thread_count
from hlr_explorer.likelihood.tree import Tree
from hlr_explorer.prediction import kernels
from hlr_explorer.prediction.gradients import conjugate_gradients
from hlr_explorer.prediction.pieces import JointOrder, Piece
from hlr_explorer.prediction.problem import trend_variance
from hlr_explorer.progress import Progress, Report

# In standard deviations, summed in squares over all of a piece's targets.
_TOLERANCE = 1e-4
_CHANNELS = 256
# Each piece takes about half a gigabyte.
_MOST_AT_ONCE = 4


@dataclass(frozen=True, eq=False)
class Solved:
    """For a piece's own targets: each of its columns kriged, and the variance at a known trend."""

    rows: Integers
    kriged: Floats
    variance: Floats
    jitter: float


# Like the built-in `map`: `on_all_cores`, or one that a cluster gives.
Mapper = Callable[[Callable[[Piece], Solved], Iterable[Piece]], Iterable[Solved]]


class Conditional:
    """The distribution of a piece's unknown points, given its observations, at a sill of 1."""

    def __init__(self, piece: Piece) -> None:
        self.piece, self.scale = piece, math.sqrt(piece.covariance.sill)
        hierarchies = _hierarchies(piece)
        factor, self.jitter = with_least_jitter(Terms(hierarchies).factor, piece.covariance)
        factor.resize((factor.shape[0], len(piece.positions)))
        factor.data *= self.scale
        columns = np.zeros((len(piece.positions), piece.columns.shape[1]))
        columns[~piece.unknown] = piece.columns
        self._whitened = factor @ columns
        self._factor = factor[:, np.flatnonzero(piece.unknown)]
        of_target = piece.unknown[np.sort(hierarchies.order)]
        own, others = self._factor[of_target], self._factor[~of_target]
        own.sort_indices()
        starts, pattern, _ = _rows(own)
        self.root = starts, pattern, kernels.incomplete_cholesky(_rows(own), _rows(others))

    def kriged(self) -> Floats:
        """The conditional mean for each of the piece's columns."""
        factor = self._factor
        # The trend's columns are of size 1 already.
        scales = np.r_[self.scale, np.ones(self._whitened.shape[1] - 1)]
        means = [
            conjugate_gradients(
                lambda values: factor.T @ (factor @ values),
                lambda residual: kernels.precondition(self.root, residual),
                -(factor.T @ column),
                _TOLERANCE,
            )[0]
            for column in (self._whitened / scales).T
        ]
        return np.column_stack(means) * scales

    def variance(self) -> Floats:
        """The diagonal of Q⁻¹, through the incomplete Cholesky factor of Q."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], self._factor.shape[1])
        return self.scale**2 * kernels.variances(self.root, signs, _CHANNELS)

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of the unknown points' departures from their mean, a column each."""
        noise = rng.standard_normal((self._factor.shape[1], count))
        kernels.substitute(self.root, noise)
        return self.scale * noise


def solve_piece(piece: Piece) -> Solved:
    """The work that a core or a cluster's worker does."""
    conditional, wanted = Conditional(piece), piece.wanted
    return Solved(
        piece.rows, conditional.kriged()[wanted], conditional.variance()[wanted], conditional.jitter
    )


def on_all_cores(function: Callable[[Piece], Solved], pieces: Iterable[Piece]) -> Iterator[Solved]:
    """Solve a few pieces at a time, since the sweeps within one use a single core."""
    waiting = iter(pieces)
    while some := list(itertools.islice(waiting, min(thread_count(), _MOST_AT_ONCE))):
        yield from run_parallel(function, some)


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


def _hierarchies(piece: Piece) -> Hierarchies:
    """Those that hold a target or read one. The others tell nothing about the targets."""
    hierarchies = _linked(piece.positions, piece.approximation, piece.groups)
    # The extra last entry is for the −1 of a missing neighbour.
    unknown = np.append(piece.unknown[hierarchies.points], False)
    telling = unknown[hierarchies.members] | unknown[hierarchies.neighbours].any(axis=1)
    return hierarchies.take(np.flatnonzero(telling))


def _linked(
    positions: Floats, approximation: Approximation, groups: Integers | None
) -> Hierarchies:
    """A hierarchy for each point, in the order given. With `groups`, none reads another group."""
    if groups is not None:
        # Search with the groups moved far apart, then drop the neighbours found in other groups.
        apart = positions.copy()
        apart[:, 0] += 3 * np.linalg.norm(np.ptp(positions, axis=0)) * groups
        found = _linked(apart, Approximation("nn", approximation.rank, 1), None)
        group = groups[found.points]
        found.neighbours[group[found.neighbours] != group[found.members, None]] = -1
        found.positions[:] = positions[found.points, : found.positions.shape[1]]
        return found
    tree = Tree.of(positions)
    return link(tree, orders.runs(tree.renumber(np.arange(len(positions))), 1), approximation)


def _rows(matrix: sparse.csr_array) -> kernels.Rows:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
