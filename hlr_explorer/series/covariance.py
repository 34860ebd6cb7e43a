"""The space-time covariance, and the way in which its size changes from day to day."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.kernels.table import KNOTS, correlation_table, tabulate
from hlr_explorer.series.kernels.conditioning import Tables

# Lags are tabulated in this many durations, so that the table reaches the end of a long tail.
_TIME_UNIT = 1e4
# Of the whole variance, on the diagonal: it keeps a smooth model's matrices positive definite.
_JITTER = 1e-9


@dataclass(frozen=True)
class SpaceTime:
    """The sum of a lasting pattern, two anomalies that persist, what is new, and noise.

    With M the Matérn correlation, at a distance h and a lag u:

    - the lasting pattern: `lasting_sill` · M(h / `lasting_range`), and `site_variance` at h = 0;
    - the anomaly, of Gneiting (2002): `sill` · ψ^−`tail` · M(h / (`range` · ψ^(`interaction`/2))),
      where ψ = 1 + (2^(1/`tail`) − 1) · (u / `duration`)^`time_power`;
    - the local anomaly: `local_sill` · exp(−h / `local_range`) · 2^(−u / `local_duration`);
    - what is new: `new_sill` · M(h / `new_range`) at u = 0; and the `nugget`.

    A duration is the lag at which half the correlation is left. The anomaly and what is new
    share a `smoothness`. They follow each day's `Activity` in full; the local anomaly and the
    nugget follow its power `response`.
    """

    lasting_sill: float = 0.0
    lasting_range: float = 1.0
    lasting_smoothness: float = 0.5
    site_variance: float = 0.0
    sill: float = 0.0
    range: float = 1.0
    smoothness: float = 0.5
    duration: float = 1.0
    time_power: float = 1.0
    tail: float = 2.0
    interaction: float = 0.0
    local_sill: float = 0.0
    local_range: float = 1.0
    local_duration: float = 1.0
    new_sill: float = 0.0
    new_range: float = 1.0
    nugget: float = 0.0
    response: float = 0.5

    @property
    def variance(self) -> float:
        """That of one reading, on a day of usual activity."""
        lasting = self.lasting_sill + self.site_variance
        return lasting + self.sill + self.local_sill + self.new_sill + self.nugget

    def but(self, **changes: float) -> "SpaceTime":
        """The same, with other values of some parameters."""
        return dataclasses.replace(self, **changes)

    def semivariance_in_time(self, lags: Floats) -> Floats:
        """Half the expected squared change of one place over some lags, at the usual activity."""
        psi = 1 + (2 ** (1 / self.tail) - 1) * (lags / self.duration) ** self.time_power
        local = self.local_sill * (1 - 2 ** (-lags / self.local_duration))
        return self.sill * (1 - psi**-self.tail) + local + self.new_sill + self.nugget

    def tables(self) -> Tables:
        """The correlations, as the kernel looks them up."""
        shape = self.time_power, self.tail
        return (
            correlation_table(self.lasting_smoothness),
            correlation_table(self.smoothness),
            _power_of_psi(*shape, self.tail),
            _power_of_psi(*shape, self.interaction),
            correlation_table(0.5),
        )

    def constants(self) -> Floats:
        """The kernel's variances and scales. A scale of zero leaves a part out."""
        return np.array(
            [
                self.lasting_sill,
                self.site_variance,
                2 * self.lasting_smoothness / self.lasting_range**2,
                bool(self.sill) * 2 * self.smoothness / self.range**2,
                1 / (_TIME_UNIT * self.duration) ** 2,
                bool(self.local_sill) / self.local_range**2,
                (math.log(2) / self.local_duration) ** 2,
                bool(self.new_sill) * 2 * self.smoothness / self.new_range**2,
            ]
        )

    def moments(self, activity: "Activity", times: Floats) -> Floats:
        """For each time: its clock, the sd of the three parts that vary, and the noise variance."""
        new, held = activity.at(times)
        return np.column_stack(
            [
                times + activity.half_life * np.log2(held) / 2,
                np.sqrt(self.sill * held),
                np.sqrt(self.local_sill * held**self.response),
                np.sqrt(self.new_sill * new),
                self.nugget * new**self.response + _JITTER * self.variance * np.maximum(held, new),
            ]
        )


@functools.lru_cache(maxsize=16)
def _power_of_psi(time_power: float, tail: float, exponent: float) -> Floats:
    psi = 1 + (2 ** (1 / tail) - 1) * (KNOTS * _TIME_UNIT**2) ** (time_power / 2)
    return tabulate(psi**-exponent)


@dataclass(frozen=True)
class Activity:
    """How much happens in the span up to each of some times, as a multiple of the usual variance.

    An anomaly holds the variance V of past activity s, and loses it with its `half_life`:
    dV/dt = (s − V) · 2 ln 2 / half_life. Its correlation then follows a clock, which gains
    half_life · log₂ √V on the time. So a day of rain says little about the day before it, and
    much about the day after. Outside the times, s is 1.
    """

    times: tuple[float, ...] = ()
    levels: tuple[float, ...] = ()
    half_life: float = 1.0

    @functools.cached_property
    def _course(self) -> tuple[Floats, Floats, Floats]:
        """The times, s up to each and beyond the last, and V at each."""
        times, held = np.array(self.times), [self.levels[0]]
        for kept, level in zip(self._kept(np.diff(times)), self.levels[1:], strict=True):
            held.append(level + (held[-1] - level) * kept)
        return times, np.append(self.levels, 1.0), np.array(held)

    def _kept(self, lags: Floats) -> Floats:
        return 4.0 ** (-lags / self.half_life)

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The activity s at some times, and the variance V that is held then."""
        if not self.times:
            return np.ones(len(times)), np.ones(len(times))
        own, levels, held = self._course
        span = np.searchsorted(own, times)
        last, new = np.maximum(span - 1, 0), levels[span]
        kept = self._kept(np.maximum(times - own[last], 0))
        return np.where(times < own[0], 1.0, new), new + (held[last] - new) * kept
