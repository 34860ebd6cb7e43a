"""What the fit maximises: the likelihood, with the trend and the sill solved for."""

import dataclasses
import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.chart import Chart
from hlr_explorer.likelihood.jitter import jittered, with_least_jitter
from hlr_explorer.likelihood.sums import Sums
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern

# Always added to the nugget while searching, as a share of the sill. Jitter that switched on
# only when needed would put a cliff in the objective.
FLOOR = 1e-9
# Early steps use about this many points, if there are several times more.
SUBSET = 30_000


class Summable(Protocol):
    """Hierarchies that can be evaluated, here or elsewhere."""

    def sums(self, covariance: Matern) -> Sums: ...


@dataclass(frozen=True)
class Subset:
    """A sample of hierarchies, weighted to stand for all. `noise` is the largest weight."""

    strata: tuple[tuple[Summable, float], ...]

    @classmethod
    def of(cls, terms: Terms, seed: int) -> "Subset | None":
        """Sample the coarse hierarchies more densely, since the range rests on them."""
        starts = terms.hierarchies.starts
        if starts[-1] < 3 * SUBSET:
            return None
        edges = np.unique(np.searchsorted(starts, [0, *starts[-1] // [256, 16, 1]]))
        sizes = np.diff(starts[edges])
        shares = np.minimum(SUBSET / np.sqrt(sizes) / np.sqrt(sizes).sum(), 1.0)
        random, strata = np.random.default_rng(seed), []
        for start, stop, size, share in zip(edges[:-1], edges[1:], sizes, shares, strict=True):
            count = int(np.ceil(share * (stop - start)))
            sample = terms.take(start + np.sort(random.choice(stop - start, count, replace=False)))
            strata.append((sample, float(size / sample.hierarchies.starts[-1])))
        return cls(tuple(strata))

    @property
    def noise(self) -> float:
        return max(weight for _, weight in self.strata)

    def sums(self, covariance: Matern) -> Sums:
        parts = (sample.sums(covariance).weighted(weight) for sample, weight in self.strata)
        return functools.reduce(operator.add, parts)


class Objective:
    """The likelihood over a chart, restricted or not. No point is evaluated twice.

    A call returns the value, followed by the fields of the covariance.
    """

    def __init__(
        self, terms: Summable, chart: Chart, restricted: bool, working: Callable[[], None]
    ) -> None:
        self.terms, self.chart, self.restricted = terms, chart, restricted
        self._working = working
        self._seen: dict[bytes, tuple[Matern, Sums]] = {}

    def __call__(self, point: Floats) -> Floats:
        covariance, sums = self.at(point)
        return np.array([sums.loglik(self.restricted), *dataclasses.astuple(covariance)])

    def at(self, point: Floats) -> tuple[Matern, Sums]:
        """The covariance at a point, sill included, and its sums."""
        if point.tobytes() not in self._seen:
            self._working()
            shape = self.chart.shape(point)
            sums, _ = with_least_jitter(self.terms.sums, jittered(shape, FLOOR))
            sill = self.chart.sill(shape) or sums.squares / sums.freedom(self.restricted)
            scaled = {"sill": sill, "nugget": sill * shape.nugget} | self.chart.known
            self._seen[point.tobytes()] = dataclasses.replace(shape, **scaled), sums.scaled(sill)
        return self._seen[point.tobytes()]
