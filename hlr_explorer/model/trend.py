"""The columns X of the trend: a polynomial in the coordinates, and covariates."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.classes import class_code
from hlr_explorer.data.crs import longitudes_near
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.model.indicators import Classes, learn_classes
from hlr_explorer.model.sphere import Frame, frame_for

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
    frame
        On much of the globe or near a pole, what stands in for x and y, with their scale.
    """

    kind: str
    x: Column
    y: Column
    wraps: bool
    covariates: tuple[Column, ...]
    mixing: tuple[tuple[float, ...], ...]
    classes: tuple[Classes, ...] = ()
    frame: Frame | None = None

    @property
    def size(self) -> int:
        """The number of columns."""
        indicators = sum(len(each.labels) - each.first for each in self.classes)
        return len(self._powers) + len(self.covariates) + indicators

    def design(self, x: Floats, y: Floats, covariates: Mapping[str, Floats] | None) -> Floats:
        """An (n, size) array. A row is NaN where a covariate is."""
        return self._terms(x, y, covariates or {}).T @ self._mixing()

    def values(
        self, gamma: Floats, x: Floats, y: Floats, covariates: Mapping[str, Floats] | None
    ) -> Floats:
        """`design @ gamma`, without forming the design."""
        return (self._mixing() @ gamma) @ self._terms(x, y, covariates or {})

    def readable(self, gamma: Floats, covariance: Floats) -> list[tuple[str, float, float]]:
        """Name, estimate and standard error of each term, per unit of its own column.

        Each class gets its mean: in the middle of the map, with other covariates at their means.
        """
        scales = [
            math.prod(a.scale**p for a, p in zip(self._axes, powers, strict=True))
            for powers in self._powers
        ]
        scales += [column.scale for column in self.covariates]
        rows, names = (
            np.eye(self.size)[: len(scales)] / np.array(scales)[:, None],
            self._names()[: len(scales)],
        )
        for index, column in enumerate(self.covariates, len(self._powers)):
            rows[0, index] -= column.centre / column.scale
        start = len(scales)
        for each in self.classes:
            terms = each.terms(np.array(list(map(class_code, each.labels)))).T
            means = np.zeros((len(terms), self.size))
            means[:, 0] = bool(self._powers)
            means[:, start : start + terms.shape[1]] = terms
            start += terms.shape[1]
            rows = np.vstack([rows, means])
            names += [f"mean where {each.name} is {label}" for label in each.labels]
        matrix = rows @ self._mixing()
        estimates = matrix @ np.asarray(gamma, dtype=float)
        variances = np.diag(matrix @ np.reshape(covariance, (self.size, self.size)) @ matrix.T)
        errors = np.sqrt(np.maximum(variances, 0))
        return list(zip(names, estimates.tolist(), errors.tolist(), strict=True))

    @property
    def _axes(self) -> list[Column]:
        if self.frame is None:
            return [self.x, self.y]
        return [Column(name, 0.0, self.x.scale) for name in self.frame.names]

    @property
    def _powers(self) -> Sequence[tuple[int, ...]]:
        """Of the axes, in each term. On the globe the third's square follows from the others'."""
        flat = TRENDS[self.kind].powers
        if len(self._axes) == 2:
            return list(flat)
        degree = max(map(sum, flat))
        return [(*p, 0) for p in flat] + [(*p, 1) for p in flat if sum(p) < degree]

    def _mixing(self) -> Floats:
        return np.array(self.mixing, dtype=float).reshape(self.size, self.size)

    def _names(self) -> list[str]:
        """For each column, its term or its covariate."""
        shifts = [
            f" {'-+'[a.centre < 0]} {abs(a.centre):.12g}" * (self.frame is None) for a in self._axes
        ]
        factors = [f"({axis.name}{shift})" for axis, shift in zip(self._axes, shifts, strict=True)]
        names = [
            "".join(f + "^2" * (p == 2) for f, p in zip(factors, powers, strict=True) if p)
            or "constant"
            for powers in self._powers
        ]
        names += [column.name for column in self.covariates]
        return names + [each.name for each in self.classes for _ in each.labels[each.first :]]

    def _terms(self, x: Floats, y: Floats, covariates: Mapping[str, Floats]) -> Floats:
        """The plain terms, one a row."""
        terms, row = np.ones((self.size, len(x))), len(self._powers)
        if row > 1:
            x = longitudes_near(x, self.x.centre) if self.wraps else x
            places = (x, y) if self.frame is None else self.frame.coordinates(x, y)
            scaled = [(at - a.centre) / a.scale for at, a in zip(places, self._axes, strict=True)]
            for term, powers in zip(terms, self._powers, strict=False):
                for factor, power in zip(scaled, powers, strict=True):
                    for _ in range(power):
                        term *= factor
        for column in self.covariates:
            terms[row] = (_covariate(covariates, column.name) - column.centre) / column.scale
            row += 1
        for each in self.classes:
            indicators = each.terms(_covariate(covariates, each.name))
            terms[row : row + len(indicators)] = indicators
            row += len(indicators)
        return terms


def learn_trend(field: Field, kind: str, covariates: tuple[str, ...] = ()) -> Trend:
    """The trend's columns for these points, or an error if they cannot identify it."""
    powers, frame = TRENDS[kind].powers, None
    x, y = Column("x", 0.0, 1.0), Column("y", 0.0, 1.0)
    if len(powers) > 1:
        x, y, frame = _axis("x", field.x), _axis("y", field.y), frame_for(field)
    if frame is not None:
        x = y = Column("km", 0.0, float(np.abs(frame.coordinates(field.x, field.y)).max()) or 1.0)
    numeric = [name for name in covariates if name not in field.classes]
    columns = tuple(_covariate_column(field, name, centred=bool(powers)) for name in numeric)
    classes = tuple(
        # The classes of one covariate can stand in for the constant.
        learn_classes(
            name,
            _covariate(field.covariates, name),
            field.classes[name],
            int(bool(powers or number)),
        )
        for number, name in enumerate(name for name in covariates if name in field.classes)
    )
    trend = Trend(kind, x, y, field.in_degrees and frame is None, columns, (), classes, frame)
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
        elif index < len(trend._powers):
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
