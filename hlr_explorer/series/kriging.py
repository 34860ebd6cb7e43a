"""Predict a reading at any place and time, from its neighbours in both."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.series.archive import Archive, in_three_dimensions
from hlr_explorer.series.lasting import Pattern, levels_of
from hlr_explorer.series.result import Plain, SeriesFit
from hlr_explorer.series.series import Series

WIDTH = 48
# A series of no more readings is kriged exactly, from all of them.
_ALL = 128
_PIECE = 2**16
# Of the plain model's say, the day alone gets this share: yesterday's rain may not last.
_ALONE = 0.2


def anomalies_of(series: Series, centre: float, pattern: Pattern | None) -> Archive:
    """The readings less the centre and the lasting pattern."""
    sites, values = in_three_dimensions(series.places.positions()), series.values - centre
    if pattern is not None:
        values -= pattern.at(sites)[0][series.place]
    errors = None if series.noise_sd is None else series.noise_sd**2
    return Archive.of(sites, series.times, series.place, series.step, values, errors)


@dataclass(frozen=True, eq=False)
class Kriging:
    """A model with its readings, ready to predict."""

    fit: SeriesFit
    pattern: Pattern | None
    archive: Archive

    @classmethod
    def of(cls, fit: SeriesFit, series: Series) -> "Kriging":
        """Arrange the readings, which takes a moment."""
        pattern = Pattern(levels_of(series, fit.centre), fit.pattern) if fit.pattern else None
        return cls(fit, pattern, anomalies_of(series, fit.centre, pattern))

    @property
    def is_exact(self) -> bool:
        """Whether every target is conditioned on every reading."""
        return len(self.archive.values) <= _ALL

    def lasting(self, positions: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the level from which anomalies are counted."""
        if self.pattern is None:
            return np.full(len(positions), self.fit.centre), np.zeros(len(positions))
        distinct, which = np.unique(positions, axis=0, return_inverse=True)
        mean, variance = self.pattern.at(distinct)
        return self.fit.centre + mean[which.ravel()], variance[which.ravel()]

    def anomalies(self, positions: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of a new reading's departure from that level."""
        mean, variance = np.empty(len(times)), np.empty(len(times))
        for start in range(0, len(times), _PIECE):
            some = slice(start, start + _PIECE)
            mean[some], variance[some] = self._piece(positions[some], times[some])
        return mean, variance

    def _piece(self, positions: Floats, times: Floats) -> tuple[Floats, Floats]:
        fit, archive = self.fit, self.archive
        chosen = archive.neighbours(
            positions, times, len(archive.values) if self.is_exact else WIDTH
        )
        mean, variance = archive.condition(fit.covariance, fit.activity, positions, times, chosen)
        if fit.plain is not None:
            weight, other, of_other = self._plain(fit.plain, positions, times, chosen)
            mean, variance = _mixed(mean, variance, other, of_other, weight)
        return mean, np.fmax(variance, 0)

    def _plain(
        self, plain: Plain, positions: Floats, times: Floats, chosen: Integers
    ) -> tuple[Floats, Floats, Floats]:
        """The plain model's weight, mean and variance: with other days, and partly without."""
        archive, model = self.archive, (plain.covariance, plain.activity)
        # A target's own day comes first among its neighbours, and takes less than half the room.
        today = chosen[:, : WIDTH // 2].copy()
        today[archive.times[archive.step[today]] != times[:, None]] = -1
        alone = archive.condition(*model, positions, times, today)
        together = archive.condition(*model, positions, times, chosen)
        unexplained = alone[1] / plain.covariance.moments(plain.activity, times)[:, 1] ** 2
        # Without a good part of the day in sight, the day alone has nothing to say.
        sizes = np.diff(archive.firsts)
        seen = sizes[archive.day_of(today[:, 0])] / sizes.max() * (today[:, 0] >= 0)
        mean, variance = _mixed(*together, *alone, _ALONE * np.minimum(10 * seen, 1))
        weight = plain.weight * np.minimum(4 * unexplained, 1) * np.minimum(0.5 + 5 * seen, 1)
        return weight, mean, variance


def _mixed(
    mean: Floats, variance: Floats, other: Floats, of_other: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """The mean and the variance of a mixture, in which the other has some weight."""
    apart = other - mean
    spread = variance + weight * (of_other - variance) + weight * (1 - weight) * apart**2
    return mean + weight * apart, spread
