"""Readings at places: the one form that all data take."""

import dataclasses
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data import crs as systems
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import Metric, choose_metric
from hlr_explorer.data.points import clean_points
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

MIN_POINTS = 3
# A plane stands in for the globe while east-west distances on it are wrong by less than this.
_MAX_PLANE_ERROR = 0.15
_MAX_PLANE_DEGREES = 40.0


@dataclass(frozen=True, eq=False)
class Field:
    """Finite readings at scattered points, or at the valid cells of a grid.

    With a `grid`, every point is exactly the centre of a cell, and no cell appears twice.
    Longitudes run on unbroken, so they pass 180 where the data cross the date line.
    `notices` say what was chosen and what was dropped on the way from the file.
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
    coordinate_names: tuple[str, str] = ("x", "y")

    @classmethod
    def from_points(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        values: ArrayLike,
        crs: object = None,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        distance: str | None = None,
    ) -> "Field":
        """Scattered readings, on a plane unless `crs` says where on Earth they are.

        Readings that lack a position, a value or a covariate are dropped, with a notice.

        Examples
        --------
        >>> Field.from_points([0, 1, 2], [0, 0, 1], [0.21, float("nan"), 0.25]).n
        2
        """
        system = None if crs is None else systems.canonical(crs)
        x, y, values, columns, notices = clean_points(x, y, values, covariates or {}, system)
        field = cls(x, y, values, crs=system, covariates=columns, notices=notices)
        return field.with_metric(choose_metric(system, "", distance, field.bounds).centred(x, y))

    def __repr__(self) -> str:
        layout = "points" if self.grid is None else "grid cells"
        return f"<Field of {self.variable}: {self.n:,} {layout}, distances in {self.metric.unit}>"

    @property
    def n(self) -> int:
        """The number of readings."""
        return len(self.values)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        return float(self.x.min()), float(self.y.min()), float(self.x.max()), float(self.y.max())

    @property
    def in_degrees(self) -> bool:
        """Whether x and y are a longitude and a latitude."""
        return self.metric.kind != "plane" and self.metric.projection is None

    @property
    def coordinate_unit(self) -> str:
        """The unit of x and y, which need not be that of distances."""
        if self.metric.projection is not None:
            return systems.unit_of(self.metric.projection)
        return "°" if self.in_degrees else self.metric.unit

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the places and readings in order; then "+" and one of any covariates."""
        parts = [(self.x, self.y, self.values), tuple(self.covariates.values())]
        return "+".join(_digest(columns) for columns in parts if columns)

    def positions(self) -> Floats:
        """The points in the space of the metric."""
        return self.metric.positions(self.x, self.y)

    def aligned(self, x: Floats) -> Floats:
        """The x of new places, with longitudes written as this field writes them."""
        west, _, east, _ = self.bounds
        return systems.longitudes_near(x, (west + east) / 2) if self.in_degrees else x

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

    def with_metric(self, metric: Metric) -> "Field":
        """The same readings, with other distances."""
        return self if metric == self.metric else dataclasses.replace(self, metric=metric)

    def local_plane(self) -> "Field":
        """The same readings on a plane, where directions mean the same everywhere."""
        if self.metric.kind == "plane":
            return self
        west, south, east, north = self.metric.extent(self.x, self.y)
        scales = np.cos(np.radians([south, north, np.clip(0, south, north)]))
        error = np.abs(scales / math.cos(math.radians((south + north) / 2)) - 1).max()
        if error > _MAX_PLANE_ERROR or max(east - west, north - south) > _MAX_PLANE_DEGREES:
            raise InputError(
                f"Anisotropy needs a plane, and this region, {east - west:.3g}° by "
                f"{north - south:.3g}°, is too large for one. Choose a smaller region."
            )
        if self.metric.kind == "flat":
            return self
        flat = dataclasses.replace(self.metric, kind="flat")
        return self.with_metric(flat.centred(self.x, self.y))

    def placed(self, region: Region) -> Region:
        """A region in this field's coordinates."""
        return region.placed(self.crs, self.bounds if self.grid is None else self.grid.bounds)

    def inside(self, region: Region) -> Booleans:
        """Which readings are within a region."""
        return self.placed(region).contains(self.x, self.y, self.in_degrees)

    def within(self, region: Region | None) -> "Field":
        """The readings within a region, just as if the file had been read with it."""
        if region is None:
            return self
        region = self.placed(region)
        part = self.take(region.contains(self.x, self.y, self.in_degrees))
        if part.n == 0:
            raise empty_region(self.bounds)
        part.require_usable(" in the region")
        part = part._unbroken(region)._cropped(region)
        metric = self.metric.centred(part.x, part.y)
        return dataclasses.replace(part, metric=metric, source=self.source, region=region)

    def require_usable(self, place: str = "") -> None:
        """Refuse readings from which nothing can be learnt."""
        remedy = "Choose a larger region." if place else "Choose other data."
        if self.n < MIN_POINTS:
            raise InputError(
                f"Too few points: {self.variable} has only {self.n} valid{place}, "
                f"and {MIN_POINTS} is the least that can be opened. {remedy}"
            )
        if self.values.min() == self.values.max():
            raise InputError(
                f"{self.variable} is constant{place}: all {self.n:,} values are "
                f"{self.values[0]:g}, so there is no variation to model. {remedy}"
            )

    def _unbroken(self, region: Region) -> "Field":
        """With longitudes moved to the region's own, if it takes in both ends of the map."""
        if not self.in_degrees or np.ptp(turns := region.turns(self.x)) == 0:
            return self
        x, grid = self.x - 360 * turns, self.grid
        if grid is None:
            return dataclasses.replace(self, x=x)
        around = 360 / grid.dx
        if abs(around - round(around)) > 0.01 or np.ptp(self.x) > 360 - grid.dx / 2:
            return dataclasses.replace(self, x=x, grid=None)
        first = math.floor((region.west - grid.x0) / grid.dx)
        turned = grid.window(range(grid.rows), range(first, first + round(around) + 1))
        return dataclasses.replace(self, x=x, grid=turned)

    def _cropped(self, region: Region) -> "Field":
        """With the grid cut to the region's box."""
        if (grid := self.grid) is None:
            return self
        row, column = grid.cells(self.x, self.y)
        x, y = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
        spanned = region.spans(x, self.in_degrees)
        columns, rows = _run(spanned, column), _run(region.reaches(y), row)
        window = grid.window(rows, columns)
        x, y = window.centres(row - rows.start, column - columns.start)
        return dataclasses.replace(self, x=x, y=y, grid=window)


def _digest(columns: tuple[Floats, ...]) -> str:
    digest = hashlib.sha256()
    for column in columns:
        digest.update(np.ascontiguousarray(column, dtype="<f8").data)
    return digest.hexdigest()[:32]


def _run(wanted: Booleans, held: Integers) -> range:
    """The indices from the least to the greatest held, and the wanted ones that adjoin them."""
    gaps = np.flatnonzero(~wanted)
    start = gaps[gaps < held.min()].max(initial=-1) + 1
    return range(int(start), int(gaps[gaps > held.max()].min(initial=len(wanted))))


def empty_region(bounds: tuple[float, float, float, float]) -> InputError:
    """The error for a region that misses data with these bounds."""
    return InputError(
        "The region is empty: it holds no valid points. Choose one within the data's bounds, "
        f"which are {', '.join(f'{edge:.8g}' for edge in bounds)} (west, south, east, north)."
    )
