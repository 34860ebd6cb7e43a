"""The terms of the likelihood's sum: hierarchies, with the columns that they whiten."""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.batches import Chunk, Plan, make_plan
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.jitter import require_regular
from hlr_explorer.likelihood.kernels.whiten import (
    add_up,
    apply_stencils,
)
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.sums import Rows, Sums
from hlr_explorer.likelihood.threads import run_parallel
from hlr_explorer.likelihood.tree import inverse
from hlr_explorer.likelihood.whitener import NO_COLUMNS, scratch_for, whitener
from hlr_explorer.model.covariance import Covariance

Result = TypeVar("Result")


class Terms:
    """Evaluates hierarchies at any covariance.

    Parameters
    ----------
    hierarchies
        All of a field's, or some.
    readings
        An (n, c) array with a row for each point of the field: the data first, then the trend's
        columns. Or `Readings`, where the points have known errors or several readings each. It
        can be left out if only variances or weights are wanted.
    """

    def __init__(self, hierarchies: Hierarchies, readings: Floats | Readings | None = None) -> None:
        self.hierarchies = hierarchies
        self._nearest: Terms | None = None
        if readings is None:
            self.readings = Readings(np.zeros((len(hierarchies.points), 1)))
            return
        if not isinstance(readings, Readings):
            readings = Readings(np.asarray(readings, dtype=float).reshape(len(readings), -1))
        self.readings = readings.take(hierarchies.points)

    @functools.cached_property
    def plan(self) -> Plan:
        """The batches, dealt once. Stencils are alike only where the noise is."""
        return make_plan(self.hierarchies, share=self.readings.uniform)

    def over(self, hierarchies: Hierarchies) -> "Terms":
        """The same readings, under hierarchies that number their points alike, as a `cut` does."""
        terms = Terms(hierarchies)
        terms.readings = self.readings
        return terms

    def as_nearest(self) -> "Terms":
        """`nn` on all the same neighbours, which is quick and smooth, with nearly the same top."""
        hierarchies, width = self.hierarchies, self.hierarchies.neighbours.shape[1]
        if hierarchies.approximation.method == "nn" or width == 0:
            return self
        if self._nearest is None:
            approximation = dataclasses.replace(hierarchies.approximation, method="nn", rank=width)
            ranks = np.full(len(hierarchies), width, np.int32)
            nearest = dataclasses.replace(hierarchies, approximation=approximation, ranks=ranks)
            self._nearest = self.over(nearest)
        return self._nearest

    def take(self, ids: Integers) -> "Terms":
        """Some of the hierarchies, as a share that needs nothing else and can be pickled."""
        points = self.hierarchies.points
        numbers = np.empty(points.max() + 1, np.int32)
        numbers[points] = np.arange(len(points))
        share = Terms(self.hierarchies.take(ids))
        share.readings = self.readings.take(numbers[share.hierarchies.points])
        return share

    def sums(self, covariance: Covariance) -> Sums:
        """Σ log v and the Gram matrix. Like the other methods, it may raise `SingularError`."""

        def total(whitened: Floats, variances: Floats, least: float) -> Sums:
            gram = np.empty((whitened.shape[1],) * 2)
            return Sums(len(variances), add_up(whitened, variances, gram), gram, least)

        parts = self._evaluate(covariance, total)
        return functools.reduce(operator.add, parts).scaled(covariance.sill)

    def rows(self, covariance: Covariance) -> Rows:
        """Every term of the sums by itself. `row_turns` says whose each is."""
        whitened, variances, least = zip(*self._evaluate(covariance, lambda *all: all), strict=True)
        return Rows(
            np.concatenate(whitened) / math.sqrt(covariance.sill),
            np.concatenate(variances) * covariance.sill,
            min(least),
        )

    @functools.cached_property
    def row_turns(self) -> Integers:
        """Where in `Hierarchies.members` each row belongs.

        There is a row for each member, and then one for each further reading of a member.
        """
        hierarchies = self.hierarchies
        turns = [chunk.turns(hierarchies.starts) for chunk in self.plan.chunks]
        return np.concatenate([*turns, self._repeats[1]])

    def whiten(self, covariance: Covariance) -> tuple[Floats, Floats]:
        """Each member's w / √v for every column, and its v, in the order of their field rows.

        Within a block, a point is also conditioned on the members before it.
        """
        rows, n = self.rows(covariance), len(self._rows)
        own = inverse(self._rows[self.row_turns[:n]])
        return rows.whitened[own], rows.variances[own]

    def weights(self, covariance: Covariance) -> tuple[Floats, Integers, Integers]:
        """The rows of W at a sill of 1, and the ids and shapes of the hierarchies they run over.

        Each member has k + b weights: on the neighbours, and then on the members.
        """
        whiten = whitener(
            self.hierarchies, covariance, self.readings.pooled(covariance.nugget).noise
        )

        def rows_of(chunk: Chunk) -> tuple[Floats, Integers, Integers]:
            weights, _, least = whiten(chunk, NO_COLUMNS)
            require_regular(least)
            return weights, *chunk.hierarchies()

        parts = run_parallel(rows_of, make_plan(self.hierarchies, share=False).chunks)
        weights, ids, shapes = (np.concatenate(p) for p in zip(*parts, strict=True))
        return weights, ids, shapes

    def factor(self, covariance: Covariance) -> sparse.csr_array:
        """The sparse W that whitens: WᵀW is the approximate precision matrix.

        Rows are as in `whiten`, and columns are field rows.
        """
        hierarchies = self.hierarchies
        entries = int((hierarchies.sizes * (hierarchies.counts + hierarchies.sizes)).sum())
        require_memory(36 * entries, "The sparse precision matrix")
        whiten = whitener(
            self.hierarchies, covariance, self.readings.pooled(covariance.nugget).noise
        )

        def rows_of(chunk: Chunk) -> tuple[Floats, Integers, Integers, Integers]:
            weights, _, least = whiten(chunk, NO_COLUMNS)
            require_regular(least)
            return weights, *_pattern(hierarchies, chunk)

        parts = run_parallel(rows_of, make_plan(hierarchies, share=False).chunks)
        weights, points, lengths, turns = (np.concatenate(p) for p in zip(*parts, strict=True))
        del parts
        weights /= math.sqrt(covariance.sill)
        ends = np.append(0, np.cumsum(lengths)).astype(np.int32 if entries < 2**30 else np.int64)
        shape = len(turns), int(hierarchies.points.max()) + 1
        matrix = sparse.csr_array((weights, points, ends), shape)[np.argsort(self._rows[turns])]
        matrix.eliminate_zeros()
        return matrix

    @functools.cached_property
    def _rows(self) -> Integers:
        """Each member's rank among the members' field rows."""
        order = self.hierarchies.order
        return np.cumsum(np.bincount(order))[order] - 1

    @functools.cached_property
    def _repeats(self) -> tuple[Integers, Integers]:
        """Which of the readings' contrasts are those of members, and the turns of these."""
        if self.readings.starts is None:
            return np.empty(0, np.intp), np.empty(0, np.intp)
        turns = np.full(len(self.hierarchies.points), -1)
        turns[self.hierarchies.members] = np.arange(len(self.hierarchies.members))
        turns = np.repeat(turns, self.readings.counts - 1)
        return np.flatnonzero(turns >= 0), turns[turns >= 0]

    def _evaluate(
        self, covariance: Covariance, use: Callable[[Floats, Floats, float], Result]
    ) -> list[Result]:
        """`use` of the whitened columns, variances and least pivot of each chunk, at a sill of 1.

        The repeated readings come last, as one more chunk.
        """
        pooled = self.readings.pooled(covariance.nugget)
        whiten, columns = whitener(self.hierarchies, covariance, pooled.noise), pooled.columns
        stencils = run_parallel(lambda chunk: whiten(chunk, NO_COLUMNS), self.plan.stencils)
        if stencils:
            padding = np.zeros(3 * max(sum(chunk.largest) for chunk in self.plan.stencils))
            weights = np.concatenate([*(part[0] for part in stencils), padding])
            known = weights, np.concatenate([part[1] for part in stencils])
            least_of_stencils = min(part[2] for part in stencils)

        def run(chunk: Chunk) -> Result:
            if chunk.offsets is None:
                whitened, variances, least = whiten(chunk, columns)
            else:
                count, least = columns.shape[1], least_of_stencils
                whitened, variances = np.empty(chunk.n * count), np.empty(chunk.n)
                batches = chunk.slots, chunk.shapes, self.hierarchies.links, columns, chunk.offsets
                apply_stencils(*batches, *known, scratch_for(chunk, count), whitened, variances)
            require_regular(least)
            return use(whitened.reshape(chunk.n, -1), variances, least)

        results = run_parallel(run, self.plan.chunks)
        if len(own := self._repeats[0]):
            variances = pooled.contrast_variances[own] / covariance.sill
            require_regular(least := float(variances.min()))
            contrasts = pooled.contrasts[own] * math.sqrt(covariance.sill)
            results.append(use(contrasts, variances, least))
        return results


def _pattern(hierarchies: Hierarchies, chunk: Chunk) -> tuple[Integers, Integers, Integers]:
    """The field row under each of a chunk's weights, the weights a member, and the turns."""
    ids, shapes = chunk.hierarchies()
    k, b = shapes[:, :1], shapes[:, 2:]
    most_k, most_b = chunk.largest
    turns = np.minimum(
        hierarchies.starts[ids, None] + np.arange(most_b), len(hierarchies.members) - 1
    )
    points = np.hstack([hierarchies.neighbours[ids, :most_k], hierarchies.members[turns]])
    used = np.hstack([np.arange(most_k) < k, np.arange(most_b) < b])
    each = np.repeat(np.arange(len(ids)), b.ravel())
    rows = hierarchies.points[points][each][used[each]]
    return rows, (k + b).ravel()[each], chunk.turns(hierarchies.starts)
