"""The Matérn covariance and its named families."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hlr_explorer.arrays import Floats
from hlr_explorer.model.covariance import Covariance, Parameter, parameter_table


def correlation(x: ArrayLike, smoothness: float) -> Floats:
    """x^ν K_ν(x) / (Γ(ν) 2^(ν−1)), at scaled distances x = √(2ν) · h / range."""
    x = np.asarray(x, dtype=float)
    if smoothness == 0.5:
        return np.exp(-x)
    if smoothness == 1.5:
        return (1 + x) * np.exp(-x)
    if smoothness == 2.5:
        return (1 + x + x * x / 3) * np.exp(-x)
    with np.errstate(invalid="ignore", over="ignore"):
        value = 2 * (x / 2) ** smoothness * special.kv(smoothness, x) / special.gamma(smoothness)
    # The product is 0 · ∞ at both ends of the axis.
    return np.where(np.isfinite(value), np.minimum(value, 1.0), x < 1)


@dataclass(frozen=True)
class Matern(Covariance):
    """A Matérn covariance with a nugget, and optionally geometric anisotropy.

    Parameters
    ----------
    sill, range, smoothness, nugget
        α, β, ν and τ² of the method page. The sill does not include the nugget.
    azimuth
        Direction of the long axis, in degrees clockwise from north.
    ratio
        The short range over the long one, which is `range`.

    Examples
    --------
    >>> round(float(Matern(sill=2.0, range=10.0, smoothness=0.5)(10.0)), 4)
    0.7358
    """

    sill: float
    range: float
    smoothness: float
    nugget: float = 0.0
    azimuth: float = 0.0
    ratio: float = 1.0

    parameters = parameter_table(
        Parameter("range", "length", "Range", "How far likeness reaches."),
        Parameter("smoothness", "smoothness", "Smoothness", "0.5 is rough; higher is smoother."),
    )

    def __call__(self, distance: ArrayLike) -> Floats:
        """The covariance of two different readings this far apart, along the long axis."""
        x = np.asarray(distance, dtype=float) * self.decay
        return self.sill * correlation(x, self.smoothness)

    @property
    def decay(self) -> float:
        """√(2ν) / range, which turns a distance into the x of `correlation`."""
        return math.sqrt(2 * self.smoothness) / self.range

    @property
    def parts(self) -> tuple["Matern", ...]:
        """Itself, without the nugget."""
        return (self.replace(nugget=0.0),)

    @classmethod
    def guesses(cls, lengths: Sequence[float]) -> Iterator[dict[str, float]]:
        """An exponential of each length."""
        return ({"range": length, "smoothness": 0.5} for length in lengths)
