"""Readings at places: the one form that all data take."""

import dataclasses
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data import crs as systems
from hlr_explorer.data.classes import with_codes
from hlr_explorer.data.grid import Grid, UnevenGrid
from hlr_explorer.data.metric import Metric, choose_metric
from hlr_explorer.data.points import clean_points
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import LayerFile, Source
from hlr_explorer.errors import InputError

if TYPE_CHECKING:
    import holoviews as hv

MIN_POINTS = 3
# A plane stands in for the globe while east-west distances on it are wrong by less than this.
_MAX_PLANE_ERROR = 0.15
_MAX_PLANE_DEGREES = 40.0
_NOISE = "the noise_sd"


@dataclass(frozen=True, eq=False)
class Field:
    """Finite readings at scattered points, or at the valid cells of a grid.

    With a `grid`, every point is exactly the centre of a cell, and no cell appears twice;
    as read, they run row by row from the south-west.
    Longitudes run on unbroken, so they pass 180 where the data cross the date line.
    `notices` say what was chosen and what was dropped on the way from the file.
    `noise_sd` is each reading's known standard error, `date` the ISO date or time of all the
    readings, and `valid_range` the values that the file declares possible.
    `uneven_grid` holds the file's cells where its axes are straight but unevenly spaced; `grid`
    is then None. `excluded` is the x and y of the empty cells that the file marks as water or as
    outside its basin. `warnings` are those of the notices that must not be missed.
    `classes` has the labels of each covariate whose values are a `class_code`, and `layers`
    the files from which covariates are sampled.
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
    noise_sd: Floats | None = None
    date: str | None = None
    valid_range: tuple[float, float] | None = None
    uneven_grid: UnevenGrid | None = None
    excluded: tuple[Floats, Floats] | None = None
    warnings: tuple[str, ...] = ()
    classes: Mapping[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    layers: tuple[LayerFile, ...] = ()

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
        noise_sd: ArrayLike | None = None,
    ) -> "Field":
        """Scattered readings, on a plane unless `crs` says where on Earth they are.

        Readings that lack a position, a value or a covariate are dropped, with a notice.
        A covariate of text is one of classes.

        Examples
        --------
        >>> Field.from_points([0, 1, 2], [0, 0, 1], [0.21, float("nan"), 0.25]).n
        2
        """
        system = None if crs is None else systems.canonical(crs)
        numbers, classes = with_codes(covariates or {})
        others = numbers | ({} if noise_sd is None else {_NOISE: noise_sd})
        x, y, values, columns, notices = clean_points(x, y, values, others, system)
        errors = columns.pop(_NOISE, None)
        if errors is not None and errors.min() < 0:
            raise InputError(f"noise_sd is a standard error, but goes down to {errors.min():g}.")
        field = cls(
            x,
            y,
            values,
            crs=system,
            covariates=columns,
            notices=notices,
            noise_sd=errors,
            classes=classes,
        )
        metric = choose_metric(system, "", distance, field.bounds)
        if metric.projection is not None and not metric.reaches(x, y).all():
            raise InputError("In this crs, some points lie off the globe. Check it, or drop them.")
        return field.with_metric(metric.centred(x, y))

    def __repr__(self) -> str:
        layout = "points" if self.grid is None else "grid cells"
        return f"<Field of {self.variable}: {self.n:,} {layout}, distances in {self.metric.unit}>"

    def _repr_html_(self) -> str:
        from hlr_explorer.notebook.forms import field_html

        return field_html(self)

    def plot(self) -> "hv.Overlay | hv.DynamicMap":
        """A HoloViews map, with coasts and borders. Datashader redraws a large one on each zoom."""
        from hlr_explorer.notebook.plots import field_plot

        return field_plot(self)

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

    @property
    def readings(self) -> tuple[Floats, ...]:
        """x, y, the values, and their errors if those are known."""
        errors = () if self.noise_sd is None else (self.noise_sd,)
        return self.x, self.y, self.values, *errors

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the places and readings in order; then "+" and one of any covariates.

        A layer counts by its file, since what is sampled may differ in the last digit.
        """
        files = {
            layer.name: np.array([int(layer.fingerprint or "0", 16) % 2**53])
            for layer in self.layers
        }
        parts = [self.readings, [files.get(name, own) for name, own in self.covariates.items()]]
        return "+".join(Digest(len(columns)).update(*columns).text for columns in parts if columns)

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
            noise_sd=None if self.noise_sd is None else self.noise_sd[points],
            source=None,
            region=None,
        )

    def without(self, dropped: Booleans, reason: str) -> "Field":
        """The other readings, as if the file had lacked these, with a notice of the reason."""
        if not (count := int(dropped.sum())):
            return self
        notice = f"Dropped {count:,} reading{'s' * (count != 1)} {reason}."
        if count > self.n - MIN_POINTS:
            raise InputError(f"{notice} That leaves too few points: {self.n - count}.")
        part = self.take(~dropped)
        return dataclasses.replace(
            part,
            metric=self.metric.centred(part.x, part.y),
            notices=(*self.notices, notice),
            source=self.source,
            region=self.region,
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
        part = part._cut(region)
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

    def _cut(self, region: Region) -> "Field":
        """With the grid cut to a region, and joined if that takes in both ends of the map."""
        cut = self.grid.cut(region, self.in_degrees) if self.grid else None
        if self.grid is None or cut is None:
            turns = region.turns(self.x) if self.in_degrees else np.zeros(1)
            x = self.x - 360 * turns if np.ptp(turns) else self.x
            uneven = self.uneven_grid and self.uneven_grid.within(region, self.in_degrees)
            return dataclasses.replace(self, x=x, grid=None, uneven_grid=uneven)
        row, column = self.grid.cells(self.x, self.y)
        row, column = row - cut.first_row, cut.new_columns[column]
        x, y = cut.grid.centres(row, column)
        part = dataclasses.replace(self, x=x, y=y, grid=cut.grid)
        return part.take(np.lexsort((column, row))) if cut.is_joined else part


class Digest:
    """A digest of some columns, which may arrive a stretch at a time."""

    def __init__(self, columns: int) -> None:
        self._hashes = [hashlib.sha256() for _ in range(columns)]

    def update(self, *columns: Floats) -> "Digest":
        """Add the next stretch of every column."""
        for digest, column in zip(self._hashes, columns, strict=True):
            digest.update(np.ascontiguousarray(column, dtype="<f8").data)
        return self

    @property
    def text(self) -> str:
        """The digest so far."""
        return hashlib.sha256(b"".join(part.digest() for part in self._hashes)).hexdigest()[:32]


def empty_region(bounds: tuple[float, float, float, float]) -> InputError:
    """The error for a region that misses data with these bounds."""
    return InputError(
        "The region is empty: it holds no valid points. Choose one within the data's bounds, "
        f"which are {', '.join(f'{edge:.8g}' for edge in bounds)} (west, south, east, north)."
    )
