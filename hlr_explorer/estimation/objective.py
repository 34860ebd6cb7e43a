"""What the fit maximises: the likelihood, with the trend and the sill solved for."""

import dataclasses
import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.estimation.parameter_space import ParameterSpace
from hlr_explorer.estimation.strata import draw_strata, stratum_sizes
from hlr_explorer.likelihood.jitter import jittered, with_least_jitter
from hlr_explorer.likelihood.sums import Sums
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern

# Always added to the nugget while searching, as a share of the sill. Jitter that switched on
# only when needed would put a cliff in the objective.
FLOOR = 1e-9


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
        sizes = stratum_sizes(terms)
        return cls.weighted(draw_strata(terms, sizes, seed), sizes)

    @classmethod
    def weighted(cls, samples: dict[int, Terms], sizes: Integers) -> "Subset | None":
        """The samples of strata that hold so many points in all, or None if there are none."""
        strata = tuple(
            (sample, float(sizes[stratum] / sample.hierarchies.starts[-1]))
            for stratum, sample in sorted(samples.items())
        )
        return cls(strata) if strata else None

    @property
    def noise(self) -> float:
        return max(weight for _, weight in self.strata)

    def sums(self, covariance: Matern) -> Sums:
        parts = (sample.sums(covariance).weighted(weight) for sample, weight in self.strata)
        return functools.reduce(operator.add, parts)


class Objective:
    """The likelihood over a parameter space, restricted or not. No point is evaluated twice.

    A call returns the value, followed by the fields of the covariance.
    """

    def __init__(
        self, terms: Summable, space: ParameterSpace, restricted: bool, working: Callable[[], None]
    ) -> None:
        self.terms, self.space, self.restricted = terms, space, restricted
        self._working = working
        self._seen: dict[bytes, tuple[Matern, Sums]] = {}

    def __call__(self, point: Floats) -> Floats:
        covariance, sums = self.at(point)
        return np.array([sums.loglik(self.restricted), *dataclasses.astuple(covariance)])

    def at(self, point: Floats) -> tuple[Matern, Sums]:
        """The covariance at a point, sill included, and its sums."""
        if point.tobytes() not in self._seen:
            self._working()
            shape = self.space.shape(point)
            sums, _ = with_least_jitter(self.terms.sums, jittered(shape, FLOOR))
            sill = self.space.sill(shape) or sums.squares / sums.freedom(self.restricted)
            scaled = {"sill": sill, "nugget": sill * shape.nugget} | self.space.known
            self._seen[point.tobytes()] = dataclasses.replace(shape, **scaled), sums.scaled(sill)
        return self._seen[point.tobytes()]
