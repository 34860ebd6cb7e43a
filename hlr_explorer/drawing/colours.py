"""The colours of the data, which read on both a light and a dark ground."""

import math
from dataclasses import dataclass

import numpy as np
from bokeh import palettes

from hlr_explorer.arrays import Floats
from hlr_explorer.diagnostics.variogram import CURVE_AZIMUTHS
from hlr_explorer.wording import number

ACCENT = "#2a8fbd"
CONTRAST = "#e08a1e"
NEUTRAL = "#768192"
CLEAR = (0, 0, 0, 0)

# Dry is pale and wet is dark; about a mean, dry is brown and wet is green.
MOISTURE = palettes.interp_palette(palettes.YlGnBu9[::-1][1:-1], 256)
DIVERGING = palettes.interp_palette(palettes.BrBG11[::-1][1:-1], 256)
MAGNITUDE = palettes.Viridis256
# A chance is read in tenths, from pale for none to deep red for certain.
CHANCE = palettes.interp_palette(palettes.YlOrRd9[::-1][1:], 10)

# None of these colours is a method's, and the markers tell them apart without colour.
DIRECTIONS = dict(
    zip(
        CURVE_AZIMUTHS,
        [
            ("N–S", "#6f7fd8", "circle"),
            ("NE–SW", "#44aa99", "triangle"),
            ("E–W", "#c9a227", "square"),
            ("SE–NW", "#cc6677", "diamond"),
        ],
        strict=True,
    )
)


@dataclass(frozen=True)
class ColourScale:
    """The ends of a colour bar, and whether some values lie `below` and `above` them."""

    low: float
    high: float
    below: bool = False
    above: bool = False

    @classmethod
    def of(cls, values: Floats, limits: tuple[float, float] | None = None) -> "ColourScale":
        """The scale of some values, which may hold NaN, between limits that are given or found."""
        low, high = limits or colour_limits(values)
        return cls(low, high, bool((values < low).any()), bool((values > high).any()))

    @property
    def ticks(self) -> dict[float, str]:
        """Round values with their labels. An end that values pass is among them, with ≤ or ≥."""
        span = self.high - self.low
        power = 10.0 ** math.floor(math.log10(span / 5))
        step = next(power * size for size in (1, 2, 5, 10) if span / (power * size) < 5.5)
        first = (self.low + (span / 9 if self.below else 0)) / step
        last = (self.high - (span / 9 if self.above else 0)) / step
        inner = [step * k for k in range(math.ceil(first - 1e-9), math.floor(last + 1e-9) + 1)]
        labels = {tick: number(tick, 9) for tick in inner}
        if self.below:
            labels[self.low] = f"≤ {number(_rounded(self.low, span), 9)}"
        if self.above:
            labels[self.high] = f"≥ {number(_rounded(self.high, span), 9)}"
        return dict(sorted(labels.items()))


def colour_limits(values: Floats) -> tuple[float, float]:
    """A round span of values that a few outliers cannot stretch."""
    sample = values[:: max(1, len(values) // 100_000)]
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return 0.0, 1.0
    low, high = np.quantile(sample, [0.005, 0.995], method="nearest").tolist()
    if low == high:
        low, high = float(sample.min()), float(sample.max())
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) / 10 or 0.5), high + (abs(high) / 10 or 0.5)
    step = _step(high - low)
    return _rounded(low - 0.499 * step, high - low), _rounded(high + 0.499 * step, high - low)


def _step(span: float) -> float:
    """The place of a span's second digit."""
    return 10.0 ** (math.floor(math.log10(span)) - 1)


def _rounded(value: float, span: float) -> float:
    return round(value, -round(math.log10(_step(span))))
