"""Hand a covariance and a chunk of hierarchies to the kernel that whitens them."""

import threading
from collections.abc import Callable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.batches import Chunk
from hlr_explorer.likelihood.first_run import wait_for_kernel
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.kernels import methods
from hlr_explorer.likelihood.kernels.whiten import (
    scratch_size,
    whiten_batches,
)
from hlr_explorer.likelihood.lone_block import is_lone_block, whiten_lone_block
from hlr_explorer.likelihood.lookup import table_of
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.likelihood.threads import thread_count
from hlr_explorer.model.covariance import Covariance

NO_COLUMNS = np.empty((0, 0))
_KEPT_SCRATCH = 2**22
_own = threading.local()


def whitener(
    hierarchies: Hierarchies, covariance: Covariance, noise: Floats | None
) -> Callable[[Chunk, Floats], tuple[Floats, Floats, float]]:
    """A function that runs the kernel on a chunk, at this covariance with a sill of 1."""
    positions, approximation = hierarchies.positions, hierarchies.approximation
    dimensions = positions.shape[1]
    stretch = np.eye(3)
    stretch[:dimensions, :dimensions] = covariance.stretch(dimensions)
    table, decay = table_of(covariance)
    rule = methods.SUMS
    if approximation.method == "hlr":
        optimal = approximation.epsilon == "optimal"
        rule = methods.OPTIMAL_EPSILON if optimal else methods.NEXT_EPSILON
    shares = NO_COLUMNS if noise is None else (noise / covariance.sill).reshape(-1, 1)
    model = table, stretch * decay, covariance.nugget / covariance.sill, shares, rule

    def whiten(chunk: Chunk, columns: Floats) -> tuple[Floats, Floats, float]:
        length = chunk.n * columns.shape[1]
        if length and is_lone_block(chunk):
            return whiten_lone_block(hierarchies, chunk, columns, covariance, noise)
        wait_for_kernel()
        if length == 0:
            k, _, b = chunk.hierarchies()[1].T.astype(np.int64)
            length = int(b @ (k + b))
        scratch = scratch_for(chunk, columns.shape[1])
        results = np.empty(length), np.empty(chunk.n)
        least = whiten_batches(
            chunk.slots,
            chunk.shapes,
            hierarchies.links,
            positions,
            columns,
            *model,
            scratch,
            *results,
        )
        return *results, least

    return whiten


def scratch_for(chunk: Chunk, columns: int) -> Floats:
    """Working memory for a chunk. Each thread keeps its own, unless it is very large."""
    k, b = chunk.largest
    size = scratch_size(k, b, columns or k + b)
    if size > _KEPT_SCRATCH:
        require_memory(8 * size * thread_count(), f"A hierarchy of {k + b:,} points")
        return np.zeros(size)
    if len(getattr(_own, "scratch", ())) < size:
        _own.scratch = np.zeros(size)
    return _own.scratch
