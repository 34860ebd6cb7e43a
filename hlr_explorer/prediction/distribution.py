"""Predictions in the data's units: a Gaussian seen through the inverse of the transform."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from hlr_explorer.arrays import Floats
from hlr_explorer.model.transforms import Identity, Transform

LEVEL = 0.95
_BOUND = float(special.ndtri((1 + LEVEL) / 2))
_ROWS_TOGETHER = 2048


@dataclass(frozen=True, eq=False)
class Distribution:
    """At each target, a new reading is `transform.inverse(N(centre, spread²)) + offset`."""

    centre: Floats
    spread: Floats
    transform: Transform
    offset: Floats

    def summary(self) -> dict[str, Floats]:
        """The mean and sd of each distribution, and the quantiles that hold 95% of it."""
        lower, upper = (self.readings(side * _BOUND * self.spread) for side in (-1, 1))
        mean, sd = self.readings(0.0), self.spread.copy()
        if not isinstance(self.transform, Identity):
            for rows, _, weights, quantiles in self._quadrature(12, 65):
                # About the median, so that a spread of zero gives exactly the reading.
                departures = quantiles - mean[rows]
                bias = weights @ departures
                sd[rows] = np.sqrt(weights @ (departures - bias) ** 2)
                mean[rows] += bias
        return {"mean": mean, "sd": sd, "lower": lower, "upper": upper}

    def readings(self, errors: Floats | float) -> Floats:
        """The readings that depart so far from the centre. The last axis runs over the targets."""
        return self.transform.inverse(self.centre + errors) + self.offset

    def crps(self, truth: Floats) -> Floats:
        """The continuous ranked probability score: twice the quantile loss over all levels."""
        scores = np.empty(len(truth))
        for rows, nodes, weights, quantiles in self._quadrature(7, 561):
            misses = quantiles - truth[rows]
            scores[rows] = 2 * weights @ (((misses > 0) - special.ndtr(nodes)) * misses)
        return scores

    def _quadrature(
        self, reach: float, count: int
    ) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """Runs of targets with standard normal nodes, their weights, and the quantiles there.

        Even steps, since Gauss–Hermite nodes lose their edge at the kinks of a table of scores.
        """
        nodes = np.linspace(-reach, reach, count)[:, None]
        weights = special.softmax(-(nodes[:, 0] ** 2) / 2)
        for start in range(0, len(self.centre), _ROWS_TOGETHER):
            rows = slice(start, start + _ROWS_TOGETHER)
            z = self.centre[rows] + nodes * self.spread[rows]
            yield rows, nodes, weights, self.transform.inverse(z) + self.offset[rows]
