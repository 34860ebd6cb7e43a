"""Arrange points in space: compact groups, and the k-d tree that is made of them."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels import tree as kernels
from hlr_explorer.likelihood.kernels.lanes import LANES
from hlr_explorer.likelihood.kernels.neighbours import TreeArrays, find_neighbours
from hlr_explorer.likelihood.kernels.spacings import measure_spacings
from hlr_explorer.likelihood.threads import run_parallel

# Parts of this many points fit in a core's cache, and are finished by one thread.
_PART = 2**15
_SEARCHED_TOGETHER = 4096


def arrange(positions: Floats, size: int) -> tuple[Floats, Integers]:
    """Sort points so that each run of `size` is compact. Returns 3-D places, and their rows."""
    places = np.zeros((len(positions), 3))
    places[:, : positions.shape[1]] = positions
    labels = np.arange(len(places), dtype=np.int32)

    def divide(part: slice) -> list[slice]:
        if part.stop - part.start <= max(_PART, size):
            kernels.split_to_leaves(places[part], labels[part], size)
            return []
        middle = part.start + kernels.split(places[part], labels[part], size)
        return [slice(part.start, middle), slice(middle, part.stop)]

    parts = [slice(0, len(places))]
    while parts:
        parts = [half for halves in run_parallel(divide, parts) for half in halves]
    return places, labels


def visiting_order(members: Integers, starts: Integers) -> Integers:
    """Hierarchies from coarse to fine, and near ones together, which keeps their points cached."""
    doubling = np.frexp(starts[:-1])[1].astype(np.int64)
    return np.argsort((doubling << 32) + members[starts[:-1]])


@dataclass(frozen=True, eq=False)
class Tree:
    """A k-d tree. Its points are numbered along its leaves; `labels` gives their input rows."""

    places: Floats
    labels: Integers
    spans: Integers
    boxes: Floats

    @classmethod
    def of(cls, positions: Floats) -> "Tree":
        """The tree of an (n, 2) or (n, 3) array."""
        places, labels = arrange(positions, kernels.LEAF)
        return cls(places, labels, *kernels.describe_nodes(places))

    def branch(self, span: slice) -> "Tree":
        """The tree of one node's points."""
        places = self.places[span]
        return Tree(places, self.labels[span], *kernels.describe_nodes(places))

    def renumber(self, rows: Integers) -> Integers:
        """The tree's numbers for rows of its input."""
        return inverse(self.labels)[rows]

    def earlier_neighbours(
        self,
        members: Integers,
        starts: Integers,
        width: int,
        first: int = 0,
        only: Integers | None = None,
    ) -> Integers:
        """For each hierarchy from `first` on, the `width` earlier points nearest to any member.

        They come nearest first, then −1 if there are too few. Rows before `first` are not set,
        nor, if `only` names some hierarchies, are those of the others.
        """
        neighbours = np.empty((len(starts) - 1, width), np.int32)
        if width == 0:
            return neighbours
        tree = self._with_turns(inverse(members))
        visits = first + visiting_order(members, starts[first:]) if only is None else only
        pieces = 1 + int(np.diff(starts)[visits].sum()) // _SEARCHED_TOGETHER
        room = 3 * int(np.diff(starts).max()) + 4 * LANES
        run_parallel(
            lambda some: find_neighbours(tree, members, starts, some, neighbours, np.empty(room)),
            np.array_split(visits, pieces),
        )
        return neighbours

    def spacings(self, turns: Integers) -> Floats:
        """For each input row, the distance to the nearest that has an earlier turn."""
        tree, found = self._with_turns(turns[self.labels]), np.empty(len(turns))
        run_parallel(
            lambda first: measure_spacings(tree, first, found[first : first + _PART]),
            range(0, len(turns), _PART),
        )
        return found[inverse(self.labels)]

    def _with_turns(self, turns: Integers) -> TreeArrays:
        return self.places, turns, self.spans, self.boxes, kernels.least_in_nodes(self.spans, turns)


def inverse(permutation: Integers) -> Integers:
    """Where each number stands in a permutation."""
    places = np.empty(len(permutation), np.int32)
    places[permutation] = np.arange(len(permutation), dtype=np.int32)
    return places
