"""The columns X of the trend: a polynomial in the coordinates, and covariates."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.crs import longitudes_near
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError

# Points are a line when their spread across it is under this share of their spread along it.
LINE_WIDTH = 1e-3
# A column says nothing new when the earlier ones leave less than this share of its square.
COLLINEAR = 1e-11


@dataclass(frozen=True)
class Polynomial:
    """A kind of trend, with the powers of x and y in each of its terms."""

    label: str
    help: str
    powers: tuple[tuple[int, int], ...]


TRENDS = {
    "none": Polynomial("None", "The mean is zero: for data that are already anomalies.", ()),
    "constant": Polynomial("Constant", "One mean for the whole region.", ((0, 0),)),
    "linear": Polynomial(
        "Linear", "The mean rises steadily in one direction.", ((0, 0), (1, 0), (0, 1))
    ),
    "quadratic": Polynomial(
        "Quadratic",
        "The mean is a bowl, a dome or a saddle.",
        ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)),
    ),
}


@dataclass(frozen=True)
class Column:
    """A coordinate or covariate, which enters the trend as (value − centre) / scale."""

    name: str
    centre: float
    scale: float


@dataclass(frozen=True)
class Trend:
    """Trend columns that are orthonormal over the points that they were learnt from.

    Attributes
    ----------
    wraps
        Whether x is a longitude, to be taken within 180° of its centre.
    mixing
        The design is the plain terms times this matrix.
    """

    kind: str
    x: Column
    y: Column
    wraps: bool
    covariates: tuple[Column, ...]
    mixing: tuple[tuple[float, ...], ...]

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(TRENDS[self.kind].powers) + len(self.covariates)

    def design(self, x: Floats, y: Floats, covariates: Mapping[str, Floats] | None) -> Floats:
        """An (n, size) array. A row is NaN where a covariate is."""
        return self._terms(x, y, covariates or {}).T @ self._mixing()

    def values(
        self, gamma: Floats, x: Floats, y: Floats, covariates: Mapping[str, Floats] | None
    ) -> Floats:
        """`design @ gamma`, without forming the design."""
        return (self._mixing() @ gamma) @ self._terms(x, y, covariates or {})

    def readable(self, gamma: Floats, covariance: Floats) -> list[tuple[str, float, float]]:
        """Name, estimate and standard error of each term, per unit of its own column."""
        powers = TRENDS[self.kind].powers
        scales = [self.x.scale**i * self.y.scale**j for i, j in powers]
        unscale = np.diag([1 / s for s in scales + [c.scale for c in self.covariates]])
        for index, column in enumerate(self.covariates, len(powers)):
            unscale[0, index] -= column.centre / column.scale
        matrix = unscale.reshape(self.size, self.size) @ self._mixing()
        estimates = matrix @ np.asarray(gamma, dtype=float)
        variances = np.diag(matrix @ np.reshape(covariance, matrix.shape) @ matrix.T)
        errors = np.sqrt(np.maximum(variances, 0))
        return list(zip(self._names(), estimates.tolist(), errors.tolist(), strict=True))

    def _mixing(self) -> Floats:
        return np.array(self.mixing, dtype=float).reshape(self.size, self.size)

    def _names(self) -> list[str]:
        x, y = (f"({c.name} {'-+'[c.centre < 0]} {abs(c.centre):.12g})" for c in (self.x, self.y))
        names = {(0, 0): "constant", (1, 0): x, (0, 1): y}
        names |= {(2, 0): f"{x}^2", (1, 1): x + y, (0, 2): f"{y}^2"}
        return [names[p] for p in TRENDS[self.kind].powers] + [c.name for c in self.covariates]

    def _terms(self, x: Floats, y: Floats, covariates: Mapping[str, Floats]) -> Floats:
        """The plain terms, one a row."""
        powers = TRENDS[self.kind].powers
        terms = np.ones((self.size, len(x)))
        if len(powers) > 1:
            x = longitudes_near(x, self.x.centre) if self.wraps else x
            east, north = (x - self.x.centre) / self.x.scale, (y - self.y.centre) / self.y.scale
            for term, (i, j) in zip(terms, powers, strict=False):
                for factor in [east] * i + [north] * j:
                    term *= factor
        for index, column in enumerate(self.covariates, len(powers)):
            terms[index] = (_covariate(covariates, column.name) - column.centre) / column.scale
        return terms


def learn_trend(field: Field, kind: str, covariates: tuple[str, ...] = ()) -> Trend:
    """The trend's columns for these points, or an error if they cannot identify it."""
    powers = TRENDS[kind].powers
    x, y = Column("x", 0.0, 1.0), Column("y", 0.0, 1.0)
    if len(powers) > 1:
        x, y = _axis("x", field.x), _axis("y", field.y)
    columns = tuple(_covariate_column(field, name, centred=bool(powers)) for name in covariates)
    trend = Trend(kind, x, y, field.in_degrees, columns, ())
    if field.n <= trend.size:
        raise InputError(
            f"Too few points: {field.n} cannot identify a trend of {trend.size} "
            f"term{'s' * (trend.size != 1)}. Use more points, or a simpler trend."
        )
    terms = trend._terms(field.x, field.y, field.covariates)
    gram = terms @ terms.T / field.n
    if len(powers) > 1:
        _require_area(trend, gram)
    mixing = np.linalg.inv(_cholesky(trend, gram)).T
    return dataclasses.replace(trend, mixing=tuple(map(tuple, mixing.tolist())))


def least_squares(design: Floats, values: Floats) -> Floats:
    """Coefficients of a well-scaled design, by the normal equations."""
    if design.shape[1] == 0:
        return np.zeros(0)
    return np.asarray(np.linalg.lstsq(design.T @ design, design.T @ values, rcond=None)[0], float)


def _axis(name: str, coordinate: Floats) -> Column:
    """Centred on a round number, which the coefficients' names can show."""
    low, high = float(coordinate.min()), float(coordinate.max())
    scale = (high - low) / 2 or 1.0
    # Longitudes that go round the globe leave no room to move the seam.
    digits = 6 if 340 < high - low <= 360 else 1 - math.floor(math.log10(scale))
    return Column(name, round((low + high) / 2, digits), scale)


def _covariate(covariates: Mapping[str, Floats], name: str) -> Floats:
    if name not in covariates:
        raise InputError(
            f"The trend needs the covariate {name!r}, which these points do not have. "
            "Add a column or variable of that name."
        )
    return np.asarray(covariates[name], dtype=float)


def _covariate_column(field: Field, name: str, centred: bool) -> Column:
    values = _covariate(field.covariates, name)
    if missing := np.count_nonzero(~np.isfinite(values)):
        raise InputError(
            f"The covariate {name!r} is missing at {missing:,} points. Drop them, or leave it out."
        )
    centre = float(values.mean()) if centred else 0.0
    scale = math.sqrt(np.mean((values - centre) ** 2))
    if scale <= 1e-12 * abs(centre):
        raise InputError(
            f"The covariate {name!r} is constant ({values[0]:g} at every point), "
            "so its effect cannot be identified. Leave it out."
        )
    return Column(name, centre, scale)


def _require_area(trend: Trend, gram: Floats) -> None:
    scales = np.array([trend.x.scale, trend.y.scale])
    spread = (gram[1:3, 1:3] - np.outer(gram[0, 1:3], gram[0, 1:3])) * np.outer(scales, scales)
    across, along = np.linalg.eigvalsh(spread)
    if across <= LINE_WIDTH**2 * along:
        raise InputError(
            f"The points lie along one line (a transect), so a {trend.kind} trend across it cannot "
            "be identified. Use the trend constant; for a slope along the line, add the distance "
            "along it as a covariate."
        )


def _cholesky(trend: Trend, gram: Floats) -> Floats:
    """Column by column, to name the first one that the others already explain."""
    factor = np.zeros_like(gram)
    for index, name in enumerate(trend._names()):
        column = gram[index:, index] - factor[index:, :index] @ factor[index, :index]
        if column[0] > COLLINEAR * gram[index, index]:
            factor[index:, index] = column / math.sqrt(column[0])
        elif index < len(TRENDS[trend.kind].powers):
            raise InputError(
                f"The points lie on too few lines or sites to identify a {trend.kind} trend. "
                "Use a simpler trend."
            )
        else:
            raise InputError(
                f"The covariate {name!r} is collinear with the trend's other terms, "
                "so its effect cannot be identified. Leave it out."
            )
    return factor
