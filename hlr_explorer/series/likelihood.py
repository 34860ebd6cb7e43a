"""The likelihood of a series: each reading given its neighbours among those before it."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.series.archive import Archive
from hlr_explorer.series.covariance import Activity, SpaceTime


@dataclass(frozen=True, eq=False)
class Hierarchies:
    """Some readings of an archive, each with its earlier neighbours.

    Days take `turns`, and within a day the readings come by rank. With every reading, the
    densities multiply to a likelihood. Each has a score of mean zero by itself, so a sample of
    them still gives consistent estimates.
    """

    archive: Archive
    readings: Integers
    neighbours: Integers

    @classmethod
    def of(cls, archive: Archive, readings: Integers, turns: Integers, width: int) -> "Hierarchies":
        """The hierarchies of these readings, with `width` neighbours each."""
        return cls(archive, readings, archive.earlier_neighbours(readings, turns, width))

    def residuals(self, covariance: SpaceTime, activity: Activity) -> tuple[Floats, Floats]:
        """Each reading's departure w from its conditional mean, and the variance v of that."""
        archive, own = self.archive, self.readings
        positions, times = archive.positions[own], archive.times[archive.step[own]]
        mean, variance = archive.condition(covariance, activity, positions, times, self.neighbours)
        errors = archive.errors[own] if len(archive.errors) else 0.0
        return archive.values[own] - mean, variance + errors

    def loglik(self, covariance: SpaceTime, activity: Activity) -> float:
        """The sum of their log densities."""
        return loglik_of(*self.residuals(covariance, activity))


def loglik_of(w: Floats, v: Floats) -> float:
    """The log density of independent residuals w with variances v; −∞ if any v is not positive."""
    if not (v > 0).all():
        return -np.inf
    return float(-0.5 * np.sum(np.log(2 * np.pi * v) + w * w / v))


def sample_by_scale(
    archive: Archive, count: int, rng: np.random.Generator, turns: Integers | None = None
) -> Integers:
    """About `count` readings, in which every doubling of the spacing has an equal say.

    A reading of rank j is kept with a chance in proportion to 1 / j, so wide gaps count as much
    as narrow ones. With `turns`, days that come early, far from any other, are favoured too.
    """
    sizes = np.diff(archive.firsts)
    if len(archive.values) <= count:
        return np.arange(len(archive.values))
    weights = 1 / (archive.ranks + np.float32(3))
    if turns is not None:
        weights *= np.repeat((turns + 3.0) ** -0.5, sizes)
    keys = rng.standard_exponential(len(weights), np.float32) / weights
    return np.sort(np.argpartition(keys, count)[:count])
