"""Readings grouped by place, and their exact reduction to one value and one noise a place."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.likelihood.kernels.pooling import pool_places
from hlr_explorer.model.preparation import Preprocessor

# The derivative of a transform that has none is taken over this share of a standard error.
_SLOPE_STEP = 0.5


@dataclass(frozen=True, eq=False)
class Pooled:
    """The readings at one nugget.

    Attributes
    ----------
    columns, noise
        Each place's precision-weighted means, and the variance of their error, nugget included.
        `noise` is None where it is the nugget everywhere.
    contrasts, contrast_variances
        w / √v and v of each reading but the first of its place, given the earlier ones there.
    """

    columns: Floats
    noise: Floats | None
    contrasts: Floats
    contrast_variances: Floats


@dataclass(frozen=True, eq=False)
class Readings:
    """Columns with a row for each reading: the data first, then the trend's.

    Attributes
    ----------
    known
        The variance that each reading has on top of the nugget, if any does.
    starts
        Place i has the rows `starts[i]:starts[i + 1]`. None if each has one.
    """

    columns: Floats
    known: Floats | None = None
    starts: Integers | None = None

    @classmethod
    def of(cls, field: Field, recipe: Preprocessor, columns: Floats) -> "Readings":
        """Group columns that have a row for each of a field's readings, and drop the copies."""
        known, repeats = known_variances(field, recipe), Repeats.of(field)
        if repeats.first is None:
            return cls(columns, known)
        rows, starts = repeats.by_place()
        return cls(
            columns[rows],
            None if known is None else known[rows],
            starts if len(rows) >= len(starts) else None,
        )

    @classmethod
    def joined(cls, parts: list["Readings"]) -> "Readings":
        """The places of several, one after another."""
        known = [part.known for part in parts if part.known is not None]
        starts = None
        if any(part.starts is not None for part in parts):
            starts = np.append(0, np.cumsum(np.concatenate([part.counts for part in parts])))
        columns = np.concatenate([part.columns for part in parts])
        return cls(columns, np.concatenate(known) if known else None, starts)

    @property
    def uniform(self) -> bool:
        """Whether every place has the nugget for its noise."""
        return self.known is None and self.starts is None

    @property
    def counts(self) -> Integers:
        """The number of readings at each place."""
        return np.ones(len(self.columns), int) if self.starts is None else np.diff(self.starts)

    @property
    def scatter(self) -> float:
        """The variance of the data within places; zero if none has two readings."""
        contrasts = Readings(self.columns, None, self.starts).pooled(1.0).contrasts[:, 0]
        return float(np.mean(np.square(contrasts))) if len(contrasts) else 0.0

    def take(self, places: Integers) -> "Readings":
        """The readings of some places, in that order."""
        rows, starts = places, None
        if self.starts is not None:
            counts = self.counts[places]
            starts = np.append(0, np.cumsum(counts))
            rows = np.repeat(self.starts[places] - starts[:-1], counts) + np.arange(starts[-1])
        known = None if self.known is None else self.known[rows]
        return Readings(np.take(self.columns, rows, axis=0), known, starts)

    def pooled(self, nugget: float) -> Pooled:
        """One row for each place, and what that leaves out."""
        n, width = self.columns.shape
        variances = None if self.known is None else self.known + nugget
        if self.starts is None:
            return Pooled(self.columns, variances, np.empty((0, width)), np.empty(0))
        places = len(self.starts) - 1
        results = [np.empty(shape) for m in (places, n - places) for shape in ((m, width), m)]
        variances = np.full(n, nugget) if variances is None else variances
        pool_places(self.starts, self.columns, variances, *results)
        return Pooled(*results)


def known_variances(field: Field, recipe: Preprocessor) -> Floats | None:
    """The squares of the readings' known errors, carried through the transform by its slope."""
    if field.noise_sd is None:
        return None
    values = field.values - recipe.offset(field.x, field.y, field.covariates)
    slopes = recipe.transform.log_slope(values)
    if slopes is not None:
        return np.square(field.noise_sd * np.exp(slopes))
    low, high = (
        recipe.transform.forward(values + side * _SLOPE_STEP * field.noise_sd) for side in (-1, 1)
    )
    return np.square((high - low) / (2 * _SLOPE_STEP))


def pool(
    field: Field, recipe: Preprocessor, columns: Floats, nugget: float
) -> tuple[Integers, Floats, Floats | None]:
    """Reduce a field to its distinct places, as a fit does. Copies count once.

    `columns` is an (n, c) array with a row for each reading, such as residuals and trend columns.

    Returns
    -------
    rows
        The field's first reading at each place, in rising order.
    means
        Each place's precision-weighted mean of every column.
    noise
        The variance of that mean's error, nugget included; None if it is the nugget everywhere.
    """
    pooled = Readings.of(field, recipe, np.ascontiguousarray(columns, float)).pooled(nugget)
    return Repeats.of(field).places, pooled.columns, pooled.noise
