"""What a model that was chosen from the data holds besides its leading fit."""

from dataclasses import dataclass

from hlr_explorer.data.metric import Metric
from hlr_explorer.errors import InputError
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.preparation import Preprocessor

# What the spread may follow. The method page defines them.
PREDICTORS = 8
TERMS = PREDICTORS + 4


@dataclass(frozen=True)
class Member:
    """Another model of the same transformed values, and its share of the average."""

    label: str
    weight: float
    covariance: Covariance
    jitter: float
    recipe: Preprocessor
    metric: Metric
    trend: tuple[float, ...]
    trend_covariance: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        sizes = {len(self.trend), len(self.trend_covariance), *map(len, self.trend_covariance)}
        if sizes != {self.recipe.trend.size} or not 0 < self.weight < 1:
            raise InputError("The weight or the trend of an averaged model does not add up.")


@dataclass(frozen=True)
class Spread:
    """The logarithm of a factor on the kriging variance, as a regression on the surroundings.

    With no `centres` and `scales` to standardise the predictors, it is one constant. `usual` is
    the whole field's `usual_roughness`, for those who hold only a part of it.
    """

    coefficients: tuple[float, ...] = (0.0,)
    centres: tuple[float, ...] = ()
    scales: tuple[float, ...] = ()
    usual: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        sizes = len(self.coefficients), len(self.centres), len(self.scales)
        if sizes not in ((1, 0, 0), (TERMS, PREDICTORS, PREDICTORS)) or 0 in self.scales:
            raise InputError("The terms of the spread do not add up.")

    @property
    def varies(self) -> bool:
        """Whether the factor differs from place to place."""
        return bool(self.centres)


@dataclass(frozen=True)
class Expected:
    """Scores on n readings that played no part in the choice, hidden as the targets are."""

    n: int
    rmse: float
    inverse_distance_rmse: float
    coverage: float


@dataclass(frozen=True)
class Blend:
    """The other models, the spread, and why they were chosen.

    `expected` is None if there were too few readings to hide any. `limits` are the model's own.
    """

    others: tuple[Member, ...]
    spread: Spread
    reason: str
    expected: Expected | None = None
    limits: str = "auto"

    def __post_init__(self) -> None:
        if self.weight <= 0:
            raise InputError("The weights of the averaged models pass 1.")

    @property
    def weight(self) -> float:
        """The leading fit's share of the average."""
        return 1 - sum(member.weight for member in self.others)
