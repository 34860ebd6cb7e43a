"""Deal hierarchies into batches of eight of one shape, and batches into chunks for the threads.

The plan depends on the geometry alone, never on the number of threads, so neither do results.
"""

import functools
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.kernels.lanes import LANES
from hlr_explorer.likelihood.kernels.stencils import first_alike
from hlr_explorer.likelihood.tree import visiting_order

# Finding a stencil's weights costs about three times as much as whitening its data directly.
_SHARED_FROM = 4
# In cycles. Chunks are long enough to hide Python's overhead, and short enough to stop between.
_SHORTEST_CHUNK, _LONGEST_CHUNK, _CHUNKS = 1e6, 2e7, 64


@dataclass(frozen=True, eq=False)
class Chunk:
    """Batches for one call of a kernel, which writes results for `n` members."""

    slots: Integers
    shapes: Integers
    n: int
    offsets: Integers | None = None

    @functools.cached_property
    def largest(self) -> tuple[int, int]:
        """The most neighbours, and the most members, of any batch."""
        return int(self.shapes[:, 0].max()), int(self.shapes[:, 2].max())

    def hierarchies(self) -> tuple[Integers, Integers]:
        """The ids and the shapes of the busy slots, in the order of the results."""
        batch, lane = np.nonzero(self.slots >= 0)
        return self.slots[batch, lane], self.shapes[batch]

    def turns(self, starts: Integers) -> Integers:
        """Where in `Hierarchies.members` each result belongs."""
        ids, shapes = self.hierarchies()
        sizes = shapes[:, 2]
        return np.repeat(starts[ids] - np.cumsum(sizes) + sizes, sizes) + np.arange(self.n)


@dataclass(frozen=True, eq=False)
class Plan:
    """The work of one evaluation.

    `stencils` find the weights of the shapes that repeat. `chunks` whiten the data; those with
    `offsets` do so with these weights.
    """

    stencils: list[Chunk]
    chunks: list[Chunk]


def cycles(shapes: Integers, low_rank: bool) -> Floats:
    """Roughly what a batch costs: filling the covariance, and factoring it."""
    k, r, b = shapes.T.astype(float)
    kept = np.minimum(k, r) + b
    direct = kept**3 / 9
    eigen = k * k * (1.2 * k + 3 * b + 40) + b * b * (k + b / 3) / 3
    return 2000 + 9 * (k + b) ** 2 + np.where(low_rank & (k > r), eigen, direct)


def make_plan(hierarchies: Hierarchies, share: bool = True) -> Plan:
    """Batch all hierarchies. With `share`, a grid's common stencils are factored once."""
    shapes = np.column_stack([hierarchies.counts, hierarchies.ranks, hierarchies.sizes])
    shapes = shapes.astype(np.int32)
    head = _exact_head(hierarchies)
    if head > 1:
        shapes[0, 2] = hierarchies.starts[head]
    visits = visiting_order(hierarchies.members, hierarchies.starts)
    visits = visits[(visits == 0) | (visits >= head)].astype(np.int32)
    low_rank = hierarchies.approximation.method == "hlr"
    if hierarchies.cells is None or not share:
        return Plan([], _chunks_by_shape(visits, shapes, low_rank))

    shifts = np.array(hierarchies.shifts, np.int32)
    first = first_alike(hierarchies.links, shapes, hierarchies.cells, shifts)
    shared = np.bincount(first[visits], minlength=len(first))[first[visits]] >= _SHARED_FROM
    users = visits[shared]
    stencils = _chunks_by_shape(np.unique(first[users]), shapes, low_rank)
    return Plan(
        stencils,
        _chunks_by_shape(visits[~shared], shapes, low_rank)
        + _chunks_by_stencil(users, first, shapes, stencils),
    )


def _exact_head(hierarchies: Hierarchies) -> int:
    """How many leading hierarchies condition exactly on all before them, and so are one block."""
    earlier: set[int] = set()
    for h in range(len(hierarchies)):
        k = hierarchies.counts[h]
        if k > hierarchies.ranks[h] or set(hierarchies.neighbours[h, :k].tolist()) != earlier:
            return h
        earlier.update(hierarchies.members[slice(*hierarchies.starts[h : h + 2])].tolist())
    return len(hierarchies)


def _slots(ids: Integers, keys: Integers) -> Integers:
    """Rows of up to eight ids that have the same key, otherwise in the order given."""
    by_key = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[by_key], prepend=-1))
    counts = np.diff(firsts, append=len(ids))
    padding = -counts % LANES
    slots = np.full(len(ids) + padding.sum(), -1, np.int32)
    slots[np.arange(len(ids)) + np.repeat(np.cumsum(padding) - padding, counts)] = ids[by_key]
    return slots.reshape(-1, LANES)


def _chunks(
    slots: Integers, shapes: Integers, costs: Floats, offsets: Integers | None = None
) -> list[Chunk]:
    length = np.clip(costs.sum() / _CHUNKS, _SHORTEST_CHUNK, _LONGEST_CHUNK)
    firsts = np.flatnonzero(np.diff((np.cumsum(costs) - costs) // length, prepend=-1))
    members = (slots >= 0).sum(axis=1) * shapes[:, 2]
    parts = map(slice, firsts, [*firsts[1:], len(slots)])
    return [
        Chunk(slots[p], shapes[p], int(members[p].sum()), None if offsets is None else offsets[p])
        for p in parts
    ]


def _chunks_by_shape(ids: Integers, shapes: Integers, low_rank: bool) -> list[Chunk]:
    keys = np.ravel_multi_index(tuple(shapes[ids].T), tuple(shapes.max(axis=0) + 1))
    # The largest shapes go first, so that the threads finish together.
    slots = _slots(ids, keys.max(initial=0) - keys)
    batch_shapes = shapes[slots[:, 0]]
    return _chunks(slots, batch_shapes, cycles(batch_shapes, low_rank))


def _chunks_by_stencil(
    users: Integers, first: Integers, shapes: Integers, stencils: list[Chunk]
) -> list[Chunk]:
    if not stencils:
        return []
    ids = np.concatenate([chunk.hierarchies()[0] for chunk in stencils])
    k, _, b = shapes[ids].T.astype(np.int64)
    lengths = np.column_stack([b * (k + b), b])
    offsets = np.zeros((len(shapes), 2), np.int64)
    offsets[ids] = np.cumsum(lengths, axis=0) - lengths
    slots = _slots(users, first[users])
    batch_shapes = shapes[slots[:, 0]]
    k, _, b = batch_shapes.T.astype(float)
    return _chunks(slots, batch_shapes, (k + b) * (50 + 2 * b), offsets[first[slots[:, 0]]])
