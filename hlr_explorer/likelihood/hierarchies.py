"""The geometry of an approximation: who is predicted from whom. It is built once."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.likelihood import order as orders
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.first_run import compile_ahead
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.likelihood.tree import Tree, arrange


@dataclass(frozen=True, eq=False)
class Hierarchies:
    """Blocks of points in order, each with its nearest earlier points.

    Points are renumbered so that near ones are near in memory; `points` gives their field rows.

    Attributes
    ----------
    members, starts
        Hierarchy h holds `members[starts[h]:starts[h + 1]]`.
    neighbours
        A row a hierarchy, nearest first, and −1 where there are no more.
    ranks
        The rank of each hierarchy.
    cells, shifts
        On a grid, each point's column and row, and `Metric.shifts`.
    """

    approximation: Approximation
    points: Integers
    positions: Floats
    members: Integers
    starts: Integers
    neighbours: Integers
    ranks: Integers
    cells: Integers | None = None
    shifts: tuple[bool, bool] = (True, True)

    def __len__(self) -> int:
        return len(self.ranks)

    @property
    def sizes(self) -> Integers:
        """The number of members of each hierarchy."""
        return np.diff(self.starts)

    @functools.cached_property
    def counts(self) -> Integers:
        """k: the number of neighbours that each hierarchy reads."""
        width = self.neighbours.shape[1]
        available = np.full(len(self), width, np.int32)
        if width:
            short = np.flatnonzero(self.neighbours[:, -1] < 0)
            available[short] = (self.neighbours[short] >= 0).sum(axis=1)
        return np.minimum(available, METHODS[self.approximation.method].reads(self.ranks))

    @property
    def order(self) -> Integers:
        """The field rows of the members, in order."""
        return self.points[self.members]

    @property
    def links(self) -> tuple[Integers, Integers, Integers]:
        """The members, starts and neighbours, as the kernels take them."""
        return self.members, self.starts, self.neighbours

    def cut(self, approximation: Approximation, ranks: Integers | None = None) -> "Hierarchies":
        """The same blocks under another method, rank or ε that reads no more neighbours.

        Nothing is searched or copied. `ranks` gives each hierarchy a rank of its own.
        """
        own = self.approximation
        rank = approximation.rank or own.rank or 0
        reads = min(METHODS[approximation.method].reads(rank), int(self.starts[-2]))
        if reads > self.neighbours.shape[1] or (approximation.method == "ind") != (
            own.method == "ind"
        ):
            raise ValueError(f"Hierarchies built for {own} cannot serve {approximation}.")
        return dataclasses.replace(
            self,
            approximation=dataclasses.replace(
                approximation, rank=rank, block=own.block, order=own.order
            ),
            ranks=np.full(len(self), rank, np.int32) if ranks is None else ranks.astype(np.int32),
        )

    def take(self, ids: Integers) -> "Hierarchies":
        """Some hierarchies, with only the points that they need."""
        sizes = self.sizes[ids]
        starts = np.append(0, np.cumsum(sizes))
        turns = np.repeat(self.starts[ids] - starts[:-1], sizes) + np.arange(starts[-1])
        members, neighbours = self.members[turns], self.neighbours[ids]
        # One extra entry at the end takes the −1 of missing neighbours, and keeps it.
        needed = np.zeros(len(self.points) + 1, bool)
        needed[members] = needed[neighbours] = True
        kept = np.flatnonzero(needed[:-1])
        numbers = np.full(len(needed), -1, np.int32)
        numbers[kept] = np.arange(len(kept))
        return dataclasses.replace(
            self,
            points=self.points[kept],
            positions=self.positions[kept],
            members=numbers[members],
            starts=starts,
            neighbours=numbers[neighbours],
            ranks=self.ranks[ids],
            cells=None if self.cells is None else self.cells[kept],
        )


def link(
    tree: Tree, sequence: orders.Sequence, approximation: Approximation, first: int = 0
) -> Hierarchies:
    """Hierarchies from blocks of a tree's points, in any order.

    Blocks before `first` only serve as neighbours: they get no hierarchy.
    """
    members, starts = sequence[0].astype(np.int32), sequence[1].astype(np.int64)
    width = _width(starts, approximation)
    require_memory(4 * (len(starts) - first) * width, f"Listing {width} neighbours a hierarchy")
    neighbours = tree.earlier_neighbours(members, starts, width, first)[first:]
    own = members[starts[first] :], starts[first:] - starts[first]
    return _assembled(tree, own, neighbours, approximation)


def _width(starts: Integers, approximation: Approximation) -> int:
    return min(METHODS[approximation.method].reads(approximation.rank or 0), int(starts[-2]))


def _assembled(
    tree: Tree, sequence: orders.Sequence, neighbours: Integers, approximation: Approximation
) -> Hierarchies:
    flat = not tree.places[:, 2].any()
    return Hierarchies(
        approximation=approximation,
        points=tree.labels,
        positions=np.ascontiguousarray(tree.places[:, :2]) if flat else tree.places,
        members=sequence[0],
        starts=sequence[1],
        neighbours=neighbours,
        ranks=np.full(len(neighbours), min(approximation.rank or 0, len(tree.places)), np.int32),
    )


@dataclass(frozen=True, eq=False)
class Ordering:
    """A field's points in order and in `blocks`: hierarchies that have no neighbours yet."""

    tree: Tree
    blocks: Hierarchies

    @classmethod
    def of(cls, field: Field, approximation: Approximation, seed: int = 0) -> "Ordering":
        """Order the points and form the blocks."""
        compile_ahead()
        approximation = resolve(approximation, field)
        cells = None
        if field.grid is not None:
            cells = np.column_stack(field.grid.cells(field.x, field.y)[::-1])
        if field.grid is not None and cells is not None and all(field.metric.shifts):
            # Far from the origin, rounding would break the ties.
            tree = Tree.of(cells * _cell_size(field, field.grid))
        else:
            tree = Tree.of(field.positions())
        members, starts = _sequence(field, tree, cells, approximation, seed)
        sequence = members.astype(np.int32), starts.astype(np.int64)
        blocks = _assembled(tree, sequence, np.empty((len(starts) - 1, 0), np.int32), approximation)
        if cells is not None:
            cells = np.take(cells, tree.labels, axis=0)
            blocks = dataclasses.replace(blocks, cells=cells, shifts=field.metric.shifts)
        return cls(tree, blocks)

    def linked(self, approximation: Approximation, only: Integers | None = None) -> Hierarchies:
        """Find the neighbours that a resolved approximation reads, for all blocks or some."""
        blocks = self.blocks
        width = _width(blocks.starts, approximation)
        count = len(blocks if only is None else only)
        require_memory(4 * count * width, f"Listing {width} neighbours a hierarchy")
        hierarchies = dataclasses.replace(
            blocks,
            approximation=approximation,
            neighbours=self.tree.earlier_neighbours(blocks.members, blocks.starts, width, 0, only),
            ranks=np.full(len(blocks), min(approximation.rank or 0, len(blocks.points)), np.int32),
        )
        return hierarchies if only is None else hierarchies.take(only)


def build_hierarchies(field: Field, approximation: Approximation, seed: int = 0) -> Hierarchies:
    """Order a field's points, form blocks and find neighbours, all at the full rank."""
    ordering = Ordering.of(field, approximation, seed)
    return ordering.linked(ordering.blocks.approximation)


def _cell_size(field: Field, grid: Grid) -> Floats:
    """The width and the height of a cell, in the unit of distances."""
    if field.metric.kind == "plane":
        return np.array([grid.dx, grid.dy])
    x, y = field.metric.middle_longitude + np.array([0, grid.dx]), np.array([0, grid.dy])
    return np.ptp(field.metric.positions(x, y), axis=0)


def _sequence(
    field: Field, tree: Tree, cells: Integers | None, approximation: Approximation, seed: int
) -> orders.Sequence:
    order, block = approximation.order, approximation.block or 1
    if order == "levels" and cells is not None and approximation.method != "ind":
        rows, starts = orders.grid_tiles(cells[:, 1], cells[:, 0], block)
        return tree.renumber(rows), starts
    block = min(block, field.n)
    if approximation.method == "ind":
        if order == "given":
            return orders.runs(tree.renumber(np.arange(field.n)), block)
        return orders.runs(arrange(tree.places, block)[1], block)
    points = {
        "given": lambda: tree.renumber(np.arange(field.n)),
        "raster": lambda: tree.renumber(np.lexsort((field.y, field.x))),
        "random": lambda: tree.renumber(np.random.default_rng(seed).permutation(field.n)),
        "maxmin": lambda: orders.maxmin_order(tree),
        "levels": lambda: orders.levels_order(tree),
    }[order]()
    return orders.compact_blocks(tree, points, block)
