"""The sizes that a fit starts from."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.tree import inverse
from hlr_explorer.model.transforms import SUBSAMPLE

_SPACING_SAMPLE = 5_000


@dataclass(frozen=True)
class Scales:
    """Of the gaps between places, the region and the values.

    Attributes
    ----------
    finest, spacing
        The narrowest gaps that are at all common, and the typical one.
    scatter
        The variance among readings at one place; zero if no place has two.
    """

    finest: float
    spacing: float
    extent: float
    variance: float
    scatter: float = 0.0

    @classmethod
    def of(cls, hierarchies: Hierarchies, readings: Readings) -> "Scales":
        """Measure them. Points that follow each other in the tree are a spacing or two apart."""
        positions, residuals = hierarchies.positions, readings.columns[:, 0]
        if hierarchies.cells is not None and len(residuals) == len(positions) > SUBSAMPLE:
            rows = sample_rows(len(positions))
            return cls.of_grid(
                positions[inverse(hierarchies.points)[rows]], residuals[rows], len(positions)
            )
        sample = np.arange(0, len(positions) - 1, 1 + len(positions) // 100_000)
        gaps = np.linalg.norm(positions[sample + 1] - positions[sample], axis=1)
        extent = math.hypot(*(np.ptp(axis) for axis in positions.T))
        if extent == 0:
            raise InputError("All readings are at one place. A fit needs several places.")
        gaps = gaps[gaps > 1e-5 * extent]
        finest, spacing = np.quantile(gaps, [0.05, 0.5]) / 2 if len(gaps) else [1e-5 * extent] * 2
        variance = float(np.mean(np.square(residuals)))
        return cls(float(finest), float(spacing), extent, variance, readings.scatter)

    @classmethod
    def of_grid(cls, positions: Floats, residuals: Floats, n: int) -> "Scales":
        """Measure a grid of n cells by its `sample_rows`, as one that no process holds must be."""
        some = positions[:_SPACING_SAMPLE]
        # Points strewn at random are about half a spacing from their nearest.
        nearest = np.median(KDTree(some).query(some, [2])[0])
        extent = math.hypot(*np.ptp(positions, axis=0))
        spacing = float(max(2 * nearest * math.sqrt(len(some) / n), 1e-7 * extent))
        return cls(spacing, spacing, extent, float(np.mean(np.square(residuals))))

    def lengths(self, factor: float) -> list[float]:
        """Every scale that the points span, each at most `factor` times the last."""
        span = max(self.extent / 2 / self.finest, factor)
        count = 1 + math.ceil(math.log(span, factor))
        return [self.finest * span ** (i / (count - 1)) for i in range(count)]


def sample_rows(n: int) -> Integers:
    """A shuffled sample of the rows of a large field: the same that transforms learn from."""
    return np.random.default_rng(0).choice(n, SUBSAMPLE, replace=False)
