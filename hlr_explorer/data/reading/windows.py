"""A grid that is too large to hold, read a window at a time."""

import dataclasses
import math
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field, empty_region
from hlr_explorer.data.grid import Cut, Grid
from hlr_explorer.data.opening import located, opened
from hlr_explorer.data.reading.marks import Marks
from hlr_explorer.data.reading.reader import Reader
from hlr_explorer.data.reading.selection import Window
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

# Some images of a window, as the file stores it.
Take = Callable[[Window], np.ndarray]


class GridFile:
    """The `grid` and the cells that `read_field` would give, with no value read until asked for.

    It can be pickled, and opens its file again where it is unpickled. A flat `metric` is centred
    on the whole grid, since the valid cells are not known yet.
    """

    def __init__(
        self, source: Source, region: Region | None = None, covariates: tuple[str, ...] = ()
    ) -> None:
        self.source, self._covariates = located(source), covariates
        self._stack, self._lock = ExitStack(), threading.Lock()
        store = self._stack.enter_context(opened(self.source))
        self._reader = reader = Reader(store, self.source, covariates)
        if (whole := reader.places.grid) is None:
            raise InputError(f"{reader.variable.name} is not on a regular grid. Read it whole.")
        self.crs, self._whole = reader.coordinates.crs, whole
        self.variable, self.units = store.label(reader.variable), reader.variable.units
        self.region = region and region.placed(self.crs, whole.bounds)
        self._cut = self._cut_to_region()
        self.grid = self._cut.grid
        west, south, east, north = self.grid.bounds
        self.metric = reader.metric.centred(np.array([west, east]), np.array([south, north]))

    def __reduce__(self) -> tuple[Any, ...]:
        return GridFile, (self.source, self.region, self._covariates)

    def __del__(self) -> None:
        if hasattr(self, "_stack"):
            self._stack.close()

    def _cut_to_region(self) -> Cut:
        if self.region is None:
            return Cut(self._whole, 0, np.arange(self._whole.columns), is_joined=False)
        cut = self._whole.cut(self.region, systems.in_degrees(self.crs))
        if cut is None:
            raise empty_region(self._whole.bounds)
        return cut

    def read(self, rows: slice, columns: slice) -> Floats:
        """The cleaned values in a window, south row first, with NaN at the holes."""
        return self.layers(rows, columns)[0]

    def layers(self, rows: slice, columns: slice) -> Floats:
        """As `read`, for the values, each covariate, and last any standard errors."""
        count = 1 + len(self._covariates) + (self.source.noise_sd is not None)
        return self._assembled(rows, columns, count, self._cleaned)

    def marks(self) -> Marks:
        """What `marked` must know of the whole grid."""
        return Marks.of(self._reader)

    def marked(self, rows: slice, columns: slice, marks: Marks) -> Booleans:
        """The cells of a window that the file marks as water or as outside."""
        found = self._assembled(rows, columns, 1, lambda at: marks.within(self._reader, at)[None])
        return found[0] == 1

    def _assembled(self, rows: slice, columns: slice, count: int, take: Take) -> Floats:
        row = np.arange(*rows.indices(self.grid.rows))
        column = np.arange(*columns.indices(self.grid.columns))
        layers = np.full((count, len(row), len(column)), np.nan)
        # The column in the whole grid of each that is wanted. Across a join they make two runs.
        origin = np.full(self.grid.columns, -1)
        taken = np.flatnonzero(self._cut.new_columns >= 0)
        origin[self._cut.new_columns[taken]] = taken
        held = np.flatnonzero(origin[column] >= 0)
        for run in np.split(held, np.flatnonzero(np.diff(origin[column[held]]) < 0) + 1):
            if len(run) and len(row):
                window = self._window(row + self._cut.first_row, origin[column[run]], take)
                layers[:, :, run[0] : run[-1] + 1] = window
        if self.region is not None and self.region.rings:
            x, y = np.meshgrid(*self._whole.centres(row + self._cut.first_row, origin[column]))
            layers[:, ~self.region.contains(x, y, systems.in_degrees(self.crs))] = np.nan
        return layers

    def _window(self, row: np.ndarray, column: np.ndarray, take: Take) -> Floats:
        upright, parts = self._reader.places.upright, []
        for wanted, size, turn in zip(
            (row, column), self._reader.selection.shape, upright, strict=True
        ):
            stored = wanted if turn.step == 1 else (size - 1 - wanted)[::-1]
            step = int(stored[1] - stored[0]) if len(stored) > 1 else 1
            parts.append(slice(int(stored[0]), int(stored[-1]) + 1, step))
        with self._lock:
            return take(tuple(parts))[(slice(None), *upright)]

    def _cleaned(self, window: Window) -> Floats:
        cells = self._reader.cells(window)
        errors = [] if cells.noise_sd is None else [cells.noise_sd]
        read = [cells.values, *cells.covariates.values(), *errors]
        return np.where(cells.sieve.kept, read, np.nan)

    def overview(self, cells: int) -> Field:
        """A field to look at, thinned out to about this many cells at most."""
        grid = self.grid
        step = max(1, math.ceil(math.sqrt(grid.rows * grid.columns / cells)))
        layers = self.layers(slice(None, None, step), slice(None, None, step))
        coarse = Grid(grid.x0, grid.y0, step * grid.dx, step * grid.dy, *layers.shape[:0:-1])
        row, column = np.nonzero(np.isfinite(layers[0]))
        values, *covariates = layers[:, row, column]
        noise_sd = covariates.pop() if self.source.noise_sd else None
        coordinates = self._reader.coordinates
        field = Field(
            *coarse.centres(row, column),
            values,
            self.metric,
            self.crs,
            coarse,
            dict(zip(self._covariates, covariates, strict=True)),
            self.variable,
            self.units,
            coordinate_names=(coordinates.x.name, coordinates.y.name),
            noise_sd=noise_sd,
        )
        field.require_usable()
        notice = f"Shown at every {step:,} rows and columns of {grid.rows:,} by {grid.columns:,}."
        return dataclasses.replace(field, notices=(notice,) if step > 1 else ())
