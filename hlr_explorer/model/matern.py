"""The Matérn covariance and its named families."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from scipy.spatial.distance import cdist

from hlr_explorer.arrays import Floats
from hlr_explorer.errors import InputError

# Beyond this, K_ν overflows at short lags; the Matérn is Gaussian to the eye long before.
MAX_SMOOTHNESS = 15.0


@dataclass(frozen=True)
class Family:
    """A Matérn with its smoothness set, or left to the fit if that is None."""

    label: str
    smoothness: float | None
    help: str


FAMILIES = {
    "exponential": Family("Exponential", 0.5, "Rough, like most soil-moisture maps."),
    "whittle": Family("Whittle", 1.0, "A little smoother than the exponential."),
    "matern32": Family("Matérn 3/2", 1.5, "Smooth, with a slope everywhere."),
    "matern52": Family("Matérn 5/2", 2.5, "Very smooth, like model output or a resampled map."),
    "matern": Family("Matérn", None, "Lets the data say how rough the field is."),
}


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
class Matern:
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

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, checked_parameter(name, value))

    def __call__(self, distance: ArrayLike) -> Floats:
        """The covariance of two different readings this far apart, along the long axis."""
        x = np.asarray(distance, dtype=float) * (math.sqrt(2 * self.smoothness) / self.range)
        return self.sill * correlation(x, self.smoothness)

    @property
    def practical_range(self) -> float:
        """The distance at which the correlation has fallen to 0.05."""
        x = optimize.brentq(lambda x: correlation(x, self.smoothness) - 0.05, 0.0, 100.0)
        return float(x * self.range / math.sqrt(2 * self.smoothness))

    def stretch(self, dimensions: int = 2) -> Floats:
        """The matrix S for which `positions @ S.T` are isotropic."""
        if self.ratio == 1:
            return np.eye(dimensions)
        if dimensions != 2:
            raise InputError("Anisotropy needs a plane, not the sphere. Use flat distances.")
        east, north = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return np.array([[east, north], [north / self.ratio, -east / self.ratio]])

    def between(self, first: Floats, second: Floats) -> Floats:
        """Dense covariances between two sets of positions, without the nugget."""
        stretch, origin = self.stretch(first.shape[1]).T, first[:1]
        return self(cdist((first - origin) @ stretch, (second - origin) @ stretch))

    def matrix(self, positions: Floats) -> Floats:
        """The dense Σ of readings at these positions, with the nugget on its diagonal."""
        matrix = self.between(positions, positions)
        matrix[np.diag_indices_from(matrix)] += self.nugget
        return matrix

    def semivariance(self, distance: ArrayLike, azimuth: ArrayLike = 0.0) -> Floats:
        """The variogram, nugget included, at lags in directions clockwise from north."""
        angle = np.radians(np.asarray(azimuth, dtype=float) - self.azimuth)
        factor = np.hypot(np.cos(angle), np.sin(angle) / self.ratio)
        return self.nugget + self.sill - self(np.asarray(distance, dtype=float) * factor)


def checked_parameter(name: str, value: object) -> float:
    """A parameter of `Matern` as a float, or an error that gives its domain."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"The {name} must be a finite number, not {value!r}.")
    number = float(value)
    if name == "azimuth":
        return number % 180
    allowed, domain = {
        "nugget": (number >= 0, "zero or more"),
        "ratio": (0 < number <= 1, "above 0 and at most 1 (the short range over the long)"),
        "smoothness": (0 < number <= MAX_SMOOTHNESS, f"above 0 and at most {MAX_SMOOTHNESS:g}"),
    }.get(name, (number > 0, "above zero"))
    if not allowed:
        raise InputError(f"The {name} must be {domain}, not {number:g}.")
    return number
