"""What every kind of covariance offers: named parameters, values at lags, and its Matérn parts."""

import abc
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, Union

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.spatial.distance import cdist

from hlr_explorer.arrays import Floats
from hlr_explorer.errors import InputError
from hlr_explorer.wording import unit_text

if TYPE_CHECKING:
    from hlr_explorer.model.matern import Matern

# Beyond this, K_ν overflows at short lags; the Matérn is Gaussian to the eye long before.
MAX_SMOOTHNESS = 15.0

Role = Literal["sill", "length", "smoothness", "share", "nugget", "azimuth", "ratio"]

_DOMAINS: dict[Role, tuple[float, float, str]] = {
    "sill": (0.0, math.inf, "above zero"),
    "length": (0.0, math.inf, "above zero"),
    "smoothness": (0.0, MAX_SMOOTHNESS, f"above 0 and at most {MAX_SMOOTHNESS:g}"),
    "share": (0.0, 1 - 1e-12, "above 0 and below 1"),
    "nugget": (0.0, math.inf, "zero or more"),
    "azimuth": (0.0, 180.0, "any angle"),
    "ratio": (0.0, 1.0, "above 0 and at most 1 (the short range over the long)"),
}


@dataclass(frozen=True)
class Parameter:
    """One number of a covariance. Its role gives its unit, its bounds, and how a fit seeks it."""

    name: str
    role: Role
    label: str
    help: str

    @property
    def bounds(self) -> tuple[float, float]:
        """The ends of its domain. Only a nugget or an azimuth may be at the lower one."""
        return _DOMAINS[self.role][:2]

    @property
    def directional(self) -> bool:
        """Whether only an anisotropic model has it."""
        return self.role in ("azimuth", "ratio")

    def unit(self, distances: str, values: str = "") -> str:
        """Its unit, given those of the distances and of the transformed values."""
        squared = unit_text(values, 2)
        units = {"length": distances, "azimuth": "°", "sill": squared, "nugget": squared}
        return units.get(self.role, "")

    def checked(self, value: object) -> float:
        """A value as a float, or an error that gives the domain."""
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The {self.name} must be a finite number, not {value!r}.")
        number, (low, high, domain) = float(value), _DOMAINS[self.role]
        if self.role == "azimuth":
            return number % high
        if not (low < number <= high or (number == 0 and self.role == "nugget")):
            raise InputError(f"The {self.name} must be {domain}, not {number:g}.")
        return number


def parameter_table(*own: Parameter) -> dict[str, Parameter]:
    """A kind's own parameters, among those that all kinds have. Lengths go shortest first."""
    every = (
        Parameter("sill", "sill", "Sill", "The variance of the field, without the nugget."),
        *own,
        Parameter("nugget", "nugget", "Nugget", "The variance of the measurement noise."),
        Parameter("azimuth", "azimuth", "Azimuth", "The long axis, clockwise from north."),
        Parameter("ratio", "ratio", "Ratio", "The short range over the long one."),
    )
    return {parameter.name: parameter for parameter in every}


class Covariance(abc.ABC):
    """A sum of Matérn `parts` that share one geometric anisotropy, and a nugget.

    A kind is a frozen dataclass with a field for each of its `parameters`.
    """

    parameters: ClassVar[Mapping[str, Parameter]]
    __dataclass_fields__: ClassVar[dict[str, Any]]
    sill: float
    nugget: float
    azimuth: float
    ratio: float

    def __post_init__(self) -> None:
        for name, parameter in self.parameters.items():
            object.__setattr__(self, name, parameter.checked(getattr(self, name)))

    @property
    @abc.abstractmethod
    def parts(self) -> tuple["Matern", ...]:
        """The Matérns that add up to it, without the nugget, the near field first."""

    @classmethod
    @abc.abstractmethod
    def guesses(cls, lengths: Sequence[float]) -> Iterator[dict[str, float]]:
        """Its own parameters for a fit to start from, given rising lengths that the points span."""

    @classmethod
    def of(cls, values: Mapping[str, float]) -> Self:
        """The covariance of this kind with these parameters."""
        return cls(**values)

    @property
    def values(self) -> dict[str, float]:
        """Every parameter by name, in the order of a table."""
        return {name: getattr(self, name) for name in self.parameters}

    def replace(self, **changes: float) -> Self:
        """A copy with some parameters changed."""
        return self.of(self.values | changes)

    def scaled(self, factor: float) -> Self:
        """A copy whose sill and nugget are this many times larger."""
        return self.replace(sill=self.sill * factor, nugget=self.nugget * factor)

    def __call__(self, distance: ArrayLike) -> Floats:
        """The covariance of two different readings this far apart, along the long axis."""
        return np.sum([part(distance) for part in self.parts], axis=0)

    @property
    def practical_range(self) -> float:
        """The distance at which the correlation has fallen to 0.05."""
        far = 100 / min(part.decay for part in self.parts)
        logarithm = optimize.brentq(
            lambda x: self(far * math.exp(x)) / self.sill - 0.05, -700.0, 0.0, xtol=1e-14
        )
        return far * math.exp(logarithm)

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

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type, handler: Callable[..., Any]) -> Any:
        """A saved covariance is of the kind that has most of the parameters that it names."""
        from pydantic import Discriminator, Tag

        if dataclasses.is_dataclass(cls):
            return handler(source)
        kinds = sorted(cls.__subclasses__(), key=lambda kind: len(kind.parameters))

        def kind_of(saved: object) -> str:
            names = saved.parameters if isinstance(saved, Covariance) else saved
            names = names if isinstance(names, Mapping) else {}
            return max(kinds, key=lambda kind: len(names.keys() & kind.parameters)).__name__

        choices = tuple(Annotated[kind, Tag(kind.__name__)] for kind in kinds)
        return handler(Annotated[Union[choices], Discriminator(kind_of)])  # noqa: UP007
