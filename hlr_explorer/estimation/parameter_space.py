"""The coordinates in which the fit searches. They follow from each parameter's role.

They have no units, and they straighten the ridge along which sill and range trade off: the sill
is solved for in closed form, and the nugget is measured against the variogram's rise over one
spacing of the points, which is what the data pin down.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.scales import Scales
from hlr_explorer.model.covariance import Covariance, Role

SMOOTHNESS_BOUNDS = 0.05, 5.0
_LEAST_RATIO = 0.01
# The nugget's coordinate is linear below this share of the rise, and logarithmic above it.
_NUGGET_KNEE = 0.3
# Each length of a covariance is at least this many times the one before it.
_LEAST_STEP = 1.5
_MOST_LOG_ODDS = 12.0


@dataclass(frozen=True)
class ParameterSpace:
    """Maps the points of a box to covariances of a `kind`. `known` parameters are left out.

    `noisy` says that the readings have known errors, which do not grow with the sill.
    """

    kind: type[Covariance]
    scales: Scales
    known: dict[str, float]
    noisy: bool = False

    @cached_property
    def profiled(self) -> bool:
        """Whether the sill can be solved for. If so, `covariance` has a sill of 1."""
        return not (self.noisy or "sill" in self.known or self.known.get("nugget", 0) > 0)

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Each coordinate's name and limits."""
        known, stretch = self.known, -math.log(_LEAST_RATIO)
        bounds = self._length_bounds()
        for name in self._named("smoothness"):
            bounds[name] = math.log(SMOOTHNESS_BOUNDS[0]), math.log(SMOOTHNESS_BOUNDS[1])
        for name in self._named("share"):
            bounds[name] = -_MOST_LOG_ODDS, _MOST_LOG_ODDS
        bounds["nugget"] = -40.0 if self._nugget_is_proved else 0.0, 25.0
        if not self.profiled:
            bounds["sill"] = -40.0, 10.0
        if "azimuth" not in known and "ratio" not in known:
            # The stretch as a vector at twice the azimuth, which is smooth through isotropy.
            bounds["cosine"] = bounds["sine"] = -stretch, stretch
        else:
            bounds["ratio"], bounds["azimuth"] = (0.0, stretch), (-100.0, 100.0)
        return {name: limits for name, limits in bounds.items() if name not in known}

    @property
    def box(self) -> tuple[Floats, Floats]:
        """The lower and the upper limits."""
        lower, upper = np.reshape(list(self.bounds.values()), (-1, 2)).T
        return lower, upper

    def covariance(self, point: Floats) -> Covariance:
        """The covariance at a point."""
        at, values = dict(zip(self.bounds, point.tolist(), strict=True)), dict(self.known)
        if "cosine" in at:
            at["ratio"] = math.hypot(at["cosine"], at["sine"])
            at["azimuth"] = math.atan2(at["sine"], at["cosine"]) / 2
        values.setdefault("ratio", math.exp(-at.get("ratio", 0.0)))
        values.setdefault("azimuth", math.degrees(at.get("azimuth", 0.0)))
        unit = 1 / math.sqrt(values["ratio"])
        for name in reversed(self._named("length")):
            unit = values.setdefault(name, unit * math.exp(at.get(name, 0.0)))
        for name in self._named("smoothness"):
            values.setdefault(name, math.exp(at.get(name, 0.0)))
        for name in self._named("share"):
            values.setdefault(name, special.expit(at.get(name, 0.0)))
        rise = self._rise(self.kind.of({"sill": 1.0} | values))
        sill = self.scales.variance * math.exp(at["sill"]) / rise if "sill" in at else 1.0
        sill = values.setdefault("sill", sill)
        grown = math.exp if self._nugget_is_proved else math.expm1
        values.setdefault("nugget", _NUGGET_KNEE * grown(at.get("nugget", 0.0)) * rise * sill)
        return self.kind.of(values)

    def point(self, covariance: Covariance) -> Floats:
        """The point of the box nearest to a covariance."""
        values, rise = covariance.values, self._rise(covariance)
        noise = covariance.nugget / covariance.sill / rise / _NUGGET_KNEE
        stretch, angle = -math.log(covariance.ratio), math.radians(covariance.azimuth)
        at = {
            "nugget": math.log(noise or 1e-300) if self._nugget_is_proved else math.log1p(noise),
            "sill": math.log(covariance.sill * rise / self.scales.variance),
            "cosine": stretch * math.cos(2 * angle),
            "sine": stretch * math.sin(2 * angle),
            "ratio": stretch,
            "azimuth": angle,
        }
        unit = 1 / math.sqrt(covariance.ratio)
        for name in reversed(self._named("length")):
            at[name], unit = math.log(values[name] / unit), values[name]
        at |= {name: math.log(values[name]) for name in self._named("smoothness")}
        at |= {name: special.logit(values[name]) for name in self._named("share")}
        return np.array([np.clip(at[name], *limits) for name, limits in self.bounds.items()])

    def guesses(self, factor: float, direction: Mapping[str, float]) -> list[list[Floats]]:
        """Points to start from: for lengths `factor` apart, each from little noise to much."""
        azimuths = (0.0, 60.0, 120.0) if "azimuth" in self.bounds else (0.0,)
        variance, groups = self.scales.variance, []
        for own in self.kind.guesses(self.scales.lengths(factor)):
            rise = self._rise(self.kind.of({"sill": 1.0} | own | self.known))
            noises = {0.1 * rise, 3 * rise, 0.3, self.scales.scatter / variance or 0.3}
            group = []
            for noise, azimuth in itertools.product(sorted(noises), azimuths):
                sill = self.known.get("sill", variance / (1 + noise))
                guess = own | {"sill": sill, "nugget": sill * noise, "azimuth": azimuth}
                group.append(self.point(self.kind.of(guess | dict(direction) | self.known)))
            groups.append(group)
        return groups

    @property
    def _nugget_is_proved(self) -> bool:
        """Repeated readings keep it above zero, however small it is beside the rise."""
        return self.scales.scatter > 0 and not self.noisy

    def _named(self, role: Role) -> list[str]:
        return [name for name, parameter in self.kind.parameters.items() if parameter.role == role]

    def _length_bounds(self) -> dict[str, tuple[float, float]]:
        """The longest is measured between the axes, and each other against the next longer."""
        *others, last = self._named("length")
        # Under a near field, a far one of a few times the region is already a straight line.
        longest = self.known.get(last, self.scales.extent * (5 if others else 100))
        floors = [self.known[name] * _LEAST_STEP for name in others if name in self.known]
        shortest = max(floors, default=self.scales.spacing / (1 if others else 100))
        least = min(self.scales.spacing / longest, 1.0) / 100
        bounds = dict.fromkeys(others, (math.log(least), -math.log(_LEAST_STEP)))
        return bounds | {last: (math.log(shortest), math.log(max(longest, 2 * shortest)))}

    def _rise(self, covariance: Covariance) -> float:
        """Roughly 1 − the correlation at one spacing, with no cancellation at long ranges."""
        total = 0.0
        for part in covariance.parts:
            lag = self.scales.spacing / (part.range * math.sqrt(part.ratio))
            power = lag ** (2 * part.smoothness / (1 + part.smoothness**4) ** 0.25)
            total += part.sill * power / (1 + power)
        return total / covariance.sill
