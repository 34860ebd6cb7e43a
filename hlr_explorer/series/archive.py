"""Readings arranged so that any target finds its neighbours in space and time."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.tree import least_in_nodes
from hlr_explorer.likelihood.order import levels_order
from hlr_explorer.likelihood.threads import run_parallel
from hlr_explorer.likelihood.tree import Tree, inverse
from hlr_explorer.series.covariance import Activity, SpaceTime
from hlr_explorer.series.kernels.conditioning import condition, scratch_size
from hlr_explorer.series.kernels.neighbours import EVERY_RANK, Histories, choose_neighbours

_CHUNK = 256
_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Archive:
    """Readings day by day, and within a day along the leaves of its k-d tree.

    A day is a time at which there are readings; or, if few readings share a time, a run of
    such times. Reading i is at `sites[place[i]]` and `times[step[i]]`. `errors` are known
    variances, or empty. `ranks` order each day's readings from coarse to fine.
    """

    sites: Floats
    times: Floats
    place: Integers
    step: Integers
    values: Floats
    errors: Floats
    positions: Floats
    ranks: Integers
    firsts: Integers
    roots: Integers
    spans: Integers
    boxes: Floats

    @classmethod
    def of(
        cls,
        sites: Floats,
        times: Floats,
        place: Integers,
        step: Integers,
        values: Floats,
        errors: Floats | None = None,
    ) -> "Archive":
        """Arrange readings that come in order of time."""
        sites = in_three_dimensions(sites)
        firsts = _first_of_days(step, len(sites))
        whole = Tree.of(sites)
        coarseness = inverse(whole.labels[levels_order(whole)])
        positions, order = np.empty((len(place), 3)), np.empty(len(place), np.int32)
        ranks, spans, boxes = np.empty(len(place), np.int32), [], []
        for day in map(slice, firsts[:-1], firsts[1:]):
            tree = Tree.of(sites[place[day]])
            positions[day], order[day] = tree.places, day.start + tree.labels
            ranks[day] = inverse(np.argsort(coarseness[place[order[day]]], kind="stable"))
            spans.append(tree.spans)
            boxes.append(tree.boxes)
        roots = np.cumsum([0, *map(len, spans)])
        known = _NONE if errors is None else errors[order]
        readings = place[order].astype(np.int32), step[order].astype(np.int32), values[order], known
        nodes = np.concatenate(spans), np.concatenate(boxes)
        return cls(sites, times, *readings, positions, ranks, firsts, roots, *nodes)

    @property
    def days(self) -> int:
        """The number of days."""
        return len(self.firsts) - 1

    def day_of(self, readings: Integers) -> Integers:
        """The day of each of some readings."""
        return np.searchsorted(self.firsts, readings, "right") - 1

    @cached_property
    def ends(self) -> Floats:
        """The last time of each day."""
        return self.times[np.maximum.reduceat(self.step, self.firsts[:-1])]

    @cached_property
    def site_tree(self) -> KDTree:
        """For the place nearest to a position."""
        return KDTree(self.sites)

    @cached_property
    def scales(self) -> tuple[float, float]:
        """The usual distance between neighbouring places, and the extent of all."""
        extent = float(np.linalg.norm(np.ptp(self.sites, axis=0)))
        some = self.sites[:: 1 + len(self.sites) // 2000]
        return max(float(np.median(self.site_tree.query(some, [2])[0])), 1e-6 * extent), extent

    def shuffled(self, rng: np.random.Generator) -> "Archive":
        """The same, with each day's readings ranked at random."""
        ranks = [rng.permutation(count).astype(np.int32) for count in np.diff(self.firsts)]
        return dataclasses.replace(self, ranks=np.concatenate(ranks))

    @cached_property
    def _least_ranks(self) -> Integers:
        days = zip(self.roots, self.roots[1:], self.firsts, self.firsts[1:], strict=False)
        return np.concatenate(
            [least_in_nodes(self.spans[a:b], self.ranks[i:j]) for a, b, i, j in days]
        )

    @cached_property
    def _histories(self) -> Histories:
        readings = np.argsort(self.place, kind="stable").astype(np.int32)
        starts = np.append(0, np.cumsum(np.bincount(self.place, minlength=len(self.sites))))
        days = np.repeat(np.arange(self.days, dtype=np.int32), np.diff(self.firsts))
        return starts, readings, days[readings]

    def earlier_neighbours(self, readings: Integers, turns: Integers, width: int) -> Integers:
        """For some readings, neighbours from days of earlier `turns` and their own lower ranks."""
        day = self.day_of(readings)
        about = self.place[readings], day - 1, day + 1, turns[day], self.ranks[readings]
        return self._choose(self.positions[readings], np.column_stack(about), turns, width)

    def neighbours(self, positions: Floats, times: Floats, width: int) -> Integers:
        """For any places and times, neighbours among all the readings."""
        starts = self.times[np.minimum.reduceat(self.step, self.firsts[:-1])]
        before, after = np.searchsorted(self.ends, times) - 1, starts.searchsorted(times, "right")
        place, every = self.site_tree.query(positions)[1], np.full(len(times), EVERY_RANK)
        about = np.column_stack([place, before, after, every, every])
        return self._choose(positions, about, np.zeros(self.days, np.int64), width)

    def _choose(self, positions: Floats, about: Integers, turns: Integers, width: int) -> Integers:
        forest = self.positions, self.ranks, self.firsts, self.roots, self.spans, self.boxes
        known = (*forest, self._least_ranks), self._histories, turns.astype(np.int64)
        about, chosen = about.astype(np.int64), np.empty((len(about), width), np.int32)
        run_parallel(
            lambda some: choose_neighbours(*known, positions[some], about[some], chosen[some]),
            _chunks(len(about)),
        )
        return chosen

    def condition(
        self,
        covariance: SpaceTime,
        activity: Activity,
        positions: Floats,
        times: Floats,
        neighbours: Integers,
    ) -> tuple[Floats, Floats]:
        """The mean and the variance of a reading at each target, given its neighbours."""
        readings = self.positions, self.step, self.values, self.errors
        moments, own = (covariance.moments(activity, some) for some in (self.times, times))
        tables, constants = covariance.tables(), covariance.constants()
        steps, means = np.arange(len(times), dtype=np.int32), np.zeros(len(times))
        variances = np.empty(len(times))

        def solve(some: slice) -> None:
            targets = positions[some], steps[some], means[some], _NONE
            scratch = np.zeros(scratch_size(neighbours.shape[1]))
            given = neighbours[some], tables, constants, scratch
            condition(readings, moments, targets, own, *given, means[some], variances[some])

        run_parallel(solve, _chunks(len(times)))
        return means, variances


def in_three_dimensions(positions: Floats) -> Floats:
    """Positions with a third coordinate, of zero on a plane."""
    return np.ascontiguousarray(np.pad(positions, [(0, 0), (0, 3 - positions.shape[1])]))


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]


def _first_of_days(step: Integers, places: int) -> Integers:
    """Where each day starts, with the end last."""
    firsts = np.flatnonzero(np.diff(step, prepend=-1))
    if len(step) < min(4, places / 2) * len(firsts):
        size = min(places, math.isqrt(len(step)) * 4)
        firsts = firsts[np.flatnonzero(np.diff(firsts // size, prepend=-1))]
    return np.append(firsts, len(step)).astype(np.int64)
