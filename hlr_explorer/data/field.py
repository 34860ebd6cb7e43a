"""Readings at places: the one form that all data take."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source


@dataclass(frozen=True, eq=False)
class Field:
    """Finite readings at scattered points, or at the valid cells of a grid.

    With a `grid`, every point is exactly the centre of a cell, and no cell appears twice.
    """

    x: Floats
    y: Floats
    values: Floats
    metric: Metric = dataclasses.field(default_factory=Metric)
    crs: str | None = None
    grid: Grid | None = None
    covariates: Mapping[str, Floats] = dataclasses.field(default_factory=dict)
    variable: str = "value"
    units: str = ""
    notices: tuple[str, ...] = ()
    source: Source | None = None
    region: Region | None = None

    @classmethod
    def from_points(cls, x: ArrayLike, y: ArrayLike, values: ArrayLike) -> "Field":
        """Scattered readings on a plane."""
        return cls(np.array(x, float), np.array(y, float), np.array(values, float))

    @property
    def n(self) -> int:
        """The number of readings."""
        return len(self.values)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        return float(self.x.min()), float(self.y.min()), float(self.x.max()), float(self.y.max())

    def positions(self) -> Floats:
        """The points in the space of the metric."""
        return self.metric.positions(self.x, self.y)

    def take(self, points: Integers | Booleans) -> "Field":
        """Some of the readings, with the same metric and grid, and no source to read them from."""
        return dataclasses.replace(
            self,
            x=self.x[points],
            y=self.y[points],
            values=self.values[points],
            covariates={name: column[points] for name, column in self.covariates.items()},
            source=None,
            region=None,
        )
