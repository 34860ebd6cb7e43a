"""How near to normal some residuals are."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import special

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.model.preparation import Preparation, prepare
from hlr_explorer.model.transforms import TRANSFORMS

MOST_BINS = 60
QUANTILES = 300
SKEW_POINTS = 60_000


@dataclass(frozen=True, eq=False)
class Histogram:
    """Bars of unit total area, and the moments of the values."""

    edges: Floats
    density: Floats
    mean: float
    sd: float
    skew: float

    def normal_curve(self) -> tuple[Floats, Floats]:
        """The normal density with the same mean and standard deviation, across the bars."""
        x = np.linspace(self.edges[0], self.edges[-1], 200)
        return x, np.exp(-0.5 * ((x - self.mean) / self.sd) ** 2) / (self.sd * np.sqrt(2 * np.pi))


def histogram(values: Floats) -> Histogram:
    """The histogram of values that are not all alike."""
    low, high = values.min(), values.max()
    if low == high:
        raise InputError("The values are all alike, so they have no histogram. Try another region.")
    bins = int(np.clip(np.sqrt(len(values)), 5, MOST_BINS))
    step = _rounding_step(values)
    if step:
        # Bars that hold unequal numbers of steps would draw a comb that is not in the data.
        steps = round((high - low) / step) + 1
        width = -(-steps // bins)
        bins = -(-steps // width)
        low, high = low - step / 2, low + (bins * width - 0.5) * step
    density, edges = np.histogram(values, bins, (low, high), density=True)
    return Histogram(edges, density, float(values.mean()), float(values.std()), skew(values))


def _rounding_step(values: Floats) -> float | None:
    """The step to which the values were rounded, if it is coarse enough to show."""
    gaps = np.diff(np.unique(values[:: max(1, len(values) // 20_000)]))
    if len(gaps) < 5 or gaps.min() < gaps.sum() / 2_000:
        return None
    steps = gaps / gaps.min()
    return float(gaps.min()) if np.allclose(steps, np.rint(steps), atol=0.01) else None


def skew(values: Floats) -> float:
    """The third standardised moment: negative if the long tail is on the left."""
    centred = values - values.mean()
    squares = centred * centred
    variance = squares.mean()
    return float((squares * centred).mean() / variance**1.5) if variance else 0.0


def normal_quantiles(values: Floats) -> tuple[Floats, Floats]:
    """Standard normal quantiles and the values' own, thinned in the middle but not in the tails."""
    n = len(values)
    ranks = np.arange(n)
    if n > QUANTILES:
        scores = np.linspace(-1, 1, QUANTILES) * -special.ndtri(0.5 / n)
        ranks = np.unique(np.rint(special.ndtr(scores) * n - 0.5).astype(int))
    return special.ndtri((ranks + 0.5) / n), np.sort(values)[ranks]


def transform_skews(field: Field, preparation: Preparation) -> dict[str, float | None]:
    """The residuals' skew under each transform, or None where it does not suit the data.

    A large field is stood in for by points evenly spaced in the order of their values.
    """
    stride = -(-field.n // SKEW_POINTS)
    counted = slice(None)
    if stride > 1:
        order = np.argsort(field.values)
        # The two extremes decide whether a transform suits, but would weigh too much in a skew.
        field = field.take(np.concatenate([order[[0, -1]], order[stride // 2 :: stride]]))
        counted = slice(2, None)
    skews: dict[str, float | None] = {}
    for name in TRANSFORMS:
        try:
            recipe = prepare(field, dataclasses.replace(preparation, transform=name))
            skews[name] = skew(recipe.residuals(field)[counted])
        except InputError:
            skews[name] = None
    return skews
