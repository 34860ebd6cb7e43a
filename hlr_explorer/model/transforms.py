"""Rising maps from readings to values that are more nearly Gaussian.

Each transform is a frozen record of what it learnt from the data, with `forward`, `inverse` and
`log_slope`, the logarithm of forward's derivative. Every inverse is defined on the whole line.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.errors import InputError

# Shifts, powers and quantiles are learnt from at most this many readings.
SUBSAMPLE = 100_000
MOST_KNOTS = 129


@dataclass(frozen=True)
class Identity:
    """The readings as they are."""

    name: Literal["none"] = "none"

    @classmethod
    def learn(cls, values: Floats, units: str) -> "Identity":
        return cls()

    def forward(self, values: Floats) -> Floats:
        return values

    def inverse(self, z: Floats) -> Floats:
        return z

    def log_slope(self, values: Floats) -> Floats:
        return np.zeros_like(values)


@dataclass(frozen=True)
class Log:
    """The natural logarithm."""

    name: Literal["log"] = "log"

    @classmethod
    def learn(cls, values: Floats, units: str) -> "Log":
        _require(values, values > 0, "log", "above zero")
        return cls()

    def forward(self, values: Floats) -> Floats:
        _require(values, values > 0, "log", "above zero")
        return np.log(values)

    def inverse(self, z: Floats) -> Floats:
        return np.exp(z)

    def log_slope(self, values: Floats) -> Floats:
        return -self.forward(values)


@dataclass(frozen=True)
class Logit:
    """log(v / (full − v)), where `full` is 1 for fractions and 100 for percent."""

    full: float
    name: Literal["logit"] = "logit"

    @classmethod
    def learn(cls, values: Floats, units: str) -> "Logit":
        percent = "%" in units or "percent" in units.lower()
        # A few fractions a little over 1 are faults to report, not a sign of percent.
        percent |= values.max() > 1 and (values.max() > 2 or values.mean() > 1)
        logit = cls(100.0 if percent else 1.0)
        logit._check(values)
        return logit

    def forward(self, values: Floats) -> Floats:
        self._check(values)
        return np.log(values / (self.full - values))

    def inverse(self, z: Floats) -> Floats:
        return self.full * special.expit(z)

    def log_slope(self, values: Floats) -> Floats:
        self._check(values)
        return -np.log(values * (1 - values / self.full))

    def _check(self, values: Floats) -> None:
        domain = "strictly between 0 and 1 (fractions) or 0 and 100 (percent)"
        _require(values, (values > 0) & (values < self.full), "logit", domain)


@dataclass(frozen=True)
class BoxCox:
    """((v / scale)^power − 1) / power, where `scale` is the geometric mean.

    A negative power has a pole, which would give every prediction an infinite mean. So above
    `knee`, twice the largest reading, the curve goes on along its tangent.
    """

    power: float
    scale: float
    knee: float
    name: Literal["box-cox"] = "box-cox"

    @classmethod
    def learn(cls, values: Floats, units: str) -> "BoxCox":
        _require(values, values > 0, "box-cox", "above zero")
        _require_spread(values, "box-cox")
        logs = np.log(_subsample(values))
        scale = math.exp(logs.mean())
        logs -= logs.mean()
        # With that scale the Jacobian is the same for all powers: the least variance is likeliest.
        best = optimize.minimize_scalar(
            lambda power: np.std(logs * special.exprel(power * logs)), bounds=(-3, 5)
        )
        return cls(float(best.x), scale, 2 * float(values.max()))

    def forward(self, values: Floats) -> Floats:
        _require(values, values > 0, "box-cox", "above zero")
        curve = special.boxcox(np.minimum(values, self.knee) / self.scale, self.power)
        return curve + np.maximum(values - self.knee, 0) * self._last_slope()

    def inverse(self, z: Floats) -> Floats:
        knee = special.boxcox(self.knee / self.scale, self.power)
        floor = -(1 - 1e-15) / self.power if self.power > 0 else -np.inf
        curve = self.scale * special.inv_boxcox(np.clip(z, floor, knee), self.power)
        return curve + np.maximum(z - knee, 0) / self._last_slope()

    def log_slope(self, values: Floats) -> Floats:
        ratio = np.minimum(values, self.knee) / self.scale
        return (self.power - 1) * np.log(ratio) - math.log(self.scale)

    def _last_slope(self) -> float:
        return (self.knee / self.scale) ** (self.power - 1) / self.scale


@dataclass(frozen=True)
class NormalScore:
    """Straight lines through a table of quantiles and their standard normal scores."""

    quantiles: tuple[float, ...]
    scores: tuple[float, ...]
    name: Literal["normal-score"] = "normal-score"

    @classmethod
    def learn(cls, values: Floats, units: str) -> "NormalScore":
        ordered, n = np.sort(values), len(values)
        reach = -special.ndtri(0.5 / n)
        levels = special.ndtr(np.linspace(-reach, reach, min(MOST_KNOTS, max(5, n // 3))))
        knots = np.unique(ordered[np.minimum(levels * n, n - 1).astype(int)])
        first, last = np.searchsorted(ordered, knots), np.searchsorted(ordered, knots, "right")
        if (heap := (last - first).max()) > n / 2:
            raise InputError(
                f"The normal-score transform cannot spread out equal values, and {heap:,} of "
                f"{n:,} are {knots[(last - first).argmax()]:g}. If that is a fill value, declare "
                "it as no-data; otherwise use the transform none."
            )
        scores = special.ndtri((first + last) / (2 * n))
        # The tails go on with the slope of the table's last unit of score, far past any use.
        inner = np.interp([scores[0] + 1, scores[-1] - 1], scores, knots)
        low, high = knots[[0, -1]] + 50 * (knots[[0, -1]] - inner)
        return cls(
            tuple(np.r_[low, knots, high].tolist()),
            tuple(np.r_[scores[0] - 50, scores, scores[-1] + 50].tolist()),
        )

    def forward(self, values: Floats) -> Floats:
        return np.interp(values, self.quantiles, self.scores)

    def inverse(self, z: Floats) -> Floats:
        return np.interp(z, self.scores, self.quantiles)

    def log_slope(self, values: Floats) -> None:
        """None: a table of the data's own ranks gives them no density to compare."""


@dataclass(frozen=True)
class ShiftedLog:
    """sign · log(1 + sign · (r − centre) / shift), standardised, for residuals r of the trend.

    `sign` is −1 for a skew to the left, so wet stays high. Below `knee`, halfway from the most
    extreme reading to the pole, the logarithm goes on along its tangent: new readings have a value.
    """

    sign: float
    centre: float
    shift: float
    knee: float
    mean: float
    sd: float
    name: Literal["shifted-log"] = "shifted-log"

    @classmethod
    def learn(cls, values: Floats, units: str) -> "ShiftedLog":
        _require_spread(values, "shifted-log")
        centre, spread = float(values.mean()), float(values.std())
        sample = _subsample(values) - centre
        sign = -1.0 if _skew(sample) < 0 else 1.0
        reach = abs(float(values.max() if sign < 0 else values.min()) - centre)

        def skew(log_margin: float) -> float:
            return _skew(np.log1p(sign * sample / (reach + spread * math.exp(log_margin))))

        near, far = math.log(1e-6), math.log(1e4)
        if skew(near) > 0:
            raise InputError(
                "No shifted logarithm removes the skew of these values: too many are heaped at "
                "one end. If that is a fill value, declare it as no-data; otherwise use the "
                "transform normal-score or none."
            )
        log_margin = far if skew(far) <= 0 else optimize.brentq(skew, near, far, xtol=1e-9)
        shift = reach + spread * math.exp(log_margin)
        knee = (1 - reach / shift) / 2
        logs = cls(sign, centre, shift, knee, 0.0, 1.0).forward(values)
        return cls(sign, centre, shift, knee, float(logs.mean()), float(logs.std()))

    def forward(self, values: Floats) -> Floats:
        shifted = self._shifted(values)
        logs = np.log(np.maximum(shifted, self.knee)) + np.minimum(shifted / self.knee - 1, 0)
        return (self.sign * logs - self.mean) / self.sd

    def inverse(self, z: Floats) -> Floats:
        beyond = self.sign * (z * self.sd + self.mean) - math.log(self.knee)
        shifted = self.knee * (np.exp(np.maximum(beyond, 0)) + np.minimum(beyond, 0))
        return self.centre + self.sign * self.shift * (shifted - 1)

    def log_slope(self, values: Floats) -> Floats:
        return -np.log(np.maximum(self._shifted(values), self.knee) * self.shift * self.sd)

    def _shifted(self, values: Floats) -> Floats:
        return 1 + (values - self.centre) * (self.sign / self.shift)


Transform = Identity | Log | Logit | BoxCox | NormalScore | ShiftedLog


@dataclass(frozen=True)
class TransformKind:
    """A transform on offer. One `of_residuals` acts after a least-squares trend is removed."""

    label: str
    help: str
    learn: Callable[[Floats, str], Transform]
    of_residuals: bool = False


TRANSFORMS = {
    "none": TransformKind("None", "Use the values as they are.", Identity.learn),
    "log": TransformKind("Log", "For positive values with a long wet tail.", Log.learn),
    "logit": TransformKind("Logit", "For fractions or percent near their limits.", Logit.learn),
    "box-cox": TransformKind(
        "Box-Cox", "The power that brings positive values closest to a bell curve.", BoxCox.learn
    ),
    "normal-score": TransformKind(
        "Normal score", "Forces any histogram into a bell curve, by rank.", NormalScore.learn
    ),
    "shifted-log": TransformKind(
        "Shifted log",
        "The paper's: removes the trend, then the skew of what is left.",
        ShiftedLog.learn,
        of_residuals=True,
    ),
}


def _require(values: Floats, allowed: Booleans, name: str, domain: str) -> None:
    if not allowed.all():
        raise InputError(
            f"The {name} transform needs values {domain}, but {np.count_nonzero(~allowed):,} of "
            f"{len(values):,} are not: the data run from {values.min():g} to {values.max():g}. "
            "Use the transform shifted-log or normal-score, or declare fill values as no-data."
        )


def _require_spread(values: Floats, name: str) -> None:
    if np.ptp(values) == 0:
        raise InputError(f"The {name} transform needs values that differ. Use the transform none.")


def _subsample(values: Floats) -> Floats:
    if len(values) <= SUBSAMPLE:
        return values
    # Not every k-th value, which could pick a few columns of a grid.
    return values[np.random.default_rng(0).choice(len(values), SUBSAMPLE, replace=False)]


def _skew(values: Floats) -> float:
    deviations = values - values.mean()
    squares = deviations * deviations
    return float(np.mean(squares * deviations) / (squares.mean() ** 1.5 or 1.0))
