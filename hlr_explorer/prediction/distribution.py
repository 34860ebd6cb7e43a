"""Predictions in the data's units: a Gaussian seen through the inverse of the transform."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.model.transforms import Identity, Transform
from hlr_explorer.prediction.limits import Limits

LEVEL = 0.95
_BOUND = float(special.ndtri((1 + LEVEL) / 2))
_NEVER = 7
_ROWS_TOGETHER = 2048


@dataclass(frozen=True, eq=False)
class Distribution:
    """At each target, a new reading is `transform.inverse(N(centre, spread²)) + offset`.

    What would pass a limit stays at that limit, as soil does when it is dry or saturated.
    """

    centre: Floats
    spread: Floats
    transform: Transform
    offset: Floats
    limits: Limits = dataclasses.field(default_factory=Limits)

    def summary(self) -> dict[str, Floats]:
        """The mean and sd of each distribution, and the quantiles that hold 95% of it."""
        lower, upper = (self.readings(side * _BOUND * self.spread) for side in (-1, 1))
        mean, sd = self.readings(0.0), self.spread.copy()
        for rows, _, weights, quantiles in self._quadrature(self._not_normal(), 12, 65):
            # About the median, so that a spread of zero gives exactly the reading.
            departures = quantiles - mean[rows]
            bias = weights @ departures
            sd[rows] = np.sqrt(weights @ (departures - bias) ** 2)
            mean[rows] += bias
        return {"mean": self.limits.clip(mean), "sd": sd, "lower": lower, "upper": upper}

    def readings(self, errors: Floats | float) -> Floats:
        """The readings that depart so far from the centre. The last axis runs over the targets."""
        return self.limits.clip(self.transform.inverse(self.centre + errors) + self.offset)

    def crps(self, truth: Floats) -> Floats:
        """The continuous ranked probability score: twice the quantile loss over all levels."""
        scores = np.empty(len(truth))
        for rows, nodes, weights, quantiles in self._quadrature(np.arange(len(truth)), 7, 561):
            misses = quantiles - truth[rows]
            scores[rows] = 2 * weights @ (((misses > 0) - special.ndtr(nodes)) * misses)
        return scores

    def _not_normal(self) -> Integers:
        """The targets whose readings are transformed, or may reach a limit."""
        if not isinstance(self.transform, Identity):
            return np.arange(len(self.centre))
        low, high = (self.readings(side * _NEVER * self.spread) for side in (-1, 1))
        return np.flatnonzero((low <= self.limits.low) | (high >= self.limits.high))

    def _quadrature(
        self, targets: Integers, reach: float, count: int
    ) -> Iterator[tuple[Integers, Floats, Floats, Floats]]:
        """Runs of targets with standard normal nodes, their weights, and the quantiles there.

        Even steps, since Gauss–Hermite nodes lose their edge at the kinks of a table of scores.
        """
        nodes = np.linspace(-reach, reach, count)[:, None]
        weights = special.softmax(-(nodes[:, 0] ** 2) / 2)
        for start in range(0, len(targets), _ROWS_TOGETHER):
            rows = targets[start : start + _ROWS_TOGETHER]
            z = self.centre[rows] + nodes * self.spread[rows]
            quantiles = self.limits.clip(self.transform.inverse(z) + self.offset[rows])
            yield rows, nodes, weights, quantiles
