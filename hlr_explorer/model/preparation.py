"""From readings to the Gaussian values and trend columns that a fit sees, and back."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError, require_choice
from hlr_explorer.model.transforms import TRANSFORMS, Transform
from hlr_explorer.model.trend import TRENDS, Trend, learn_trend, least_squares

Covariates = Mapping[str, Floats] | None


@dataclass(frozen=True)
class Preparation:
    """The choice of a trend, a transform, and covariates that join the trend."""

    trend: str = "constant"
    transform: str = "none"
    covariates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_choice("trend", self.trend, TRENDS)
        require_choice("transform", self.transform, TRANSFORMS)
        names = [self.covariates] if isinstance(self.covariates, str) else self.covariates
        object.__setattr__(self, "covariates", tuple(dict.fromkeys(names)))


@dataclass(frozen=True)
class Preprocessor:
    """All that a preparation learnt from the data. It applies to any other points as well.

    Attributes
    ----------
    trend
        The columns whose coefficients the fit estimates.
    removed, removed_coefficients
        The frozen least-squares trend that is subtracted before a transform of residuals.
    """

    transform: Transform
    trend: Trend
    removed: Trend | None = None
    removed_coefficients: tuple[float, ...] = ()

    def forward(self, field: Field) -> Floats:
        """The transformed values."""
        return self.transform.forward(self._detrended(field))

    def inverse(self, z: Floats, x: Floats, y: Floats, covariates: Covariates = None) -> Floats:
        """Transformed values in the data's units. The last axis of `z` runs over the places."""
        return self.transform.inverse(z) + self.offset(x, y, covariates)

    def design(self, x: Floats, y: Floats, covariates: Covariates = None) -> Floats:
        """The (n, q) columns of the trend that the fit estimates."""
        return self.trend.design(x, y, covariates)

    def offset(self, x: Floats, y: Floats, covariates: Covariates = None) -> Floats:
        """The frozen trend in the data's units; zero unless the transform is of residuals."""
        if self.removed is None:
            return np.zeros(len(x))
        return self.removed.values(np.array(self.removed_coefficients), x, y, covariates)

    def log_jacobian(self, field: Field) -> float | None:
        """What turns a log-likelihood of the transformed values into one of the readings."""
        slopes = self.transform.log_slope(self._detrended(field))
        return None if slopes is None else float(slopes.sum())

    def readable(self, gamma: Floats, covariance: Floats) -> list[tuple[str, float, float]]:
        """Name, estimate and standard error of each term, from the coefficients of `design`."""
        return self.trend.readable(gamma, covariance)

    def residuals(self, field: Field) -> Floats:
        """The transformed values less their least-squares trend."""
        z = self.forward(field)
        return z - self._fitted(field, z)

    def trend_values(self, field: Field) -> Floats:
        """The least-squares trend, in the data's units."""
        if self.removed is not None:
            return self.offset(field.x, field.y, field.covariates)
        return self.transform.inverse(self._fitted(field, self.forward(field)))

    def _detrended(self, field: Field) -> Floats:
        if self.removed is None:
            return field.values
        return field.values - self.offset(field.x, field.y, field.covariates)

    def _fitted(self, field: Field, z: Floats) -> Floats:
        design = self.design(field.x, field.y, field.covariates)
        return design @ least_squares(design, z)


def prepare(field: Field, preparation: Preparation) -> Preprocessor:
    """Learn the transform and the trend's columns, or say why the data do not suit them."""
    kind = TRANSFORMS[preparation.transform]
    trend = learn_trend(field, preparation.trend, preparation.covariates)
    if not kind.of_residuals:
        return Preprocessor(kind.learn(field.values, field.units), trend)
    design = trend.design(field.x, field.y, field.covariates)
    coefficients = least_squares(design, field.values)
    residuals = field.values - design @ coefficients
    if np.ptp(residuals) <= 1e-11 * np.abs(field.values).max():
        raise InputError(
            f"The trend explains the values exactly, so the {preparation.transform} transform has "
            "no residuals to work on. Check that the right variable and covariates were chosen."
        )
    level = learn_trend(field, "none" if preparation.trend == "none" else "constant")
    return Preprocessor(
        kind.learn(residuals, field.units), level, trend, tuple(coefficients.tolist())
    )
