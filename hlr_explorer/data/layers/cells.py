"""A layer that is a raster, or a table on a lattice."""

import dataclasses
import re
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.classes import look_like_codes
from hlr_explorer.data.grid import Grid, UnevenGrid
from hlr_explorer.data.lattice import find_lattice
from hlr_explorer.data.layers.averaging import box_means
from hlr_explorer.data.layers.dates import matched
from hlr_explorer.data.reading import labels, names
from hlr_explorer.data.reading.coordinates import find_coordinates
from hlr_explorer.data.reading.covariates import Covariate
from hlr_explorer.data.reading.positions import locate
from hlr_explorer.data.reading.selection import Selection
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.data.reading.variables import candidates
from hlr_explorer.data.source import LayerFile, Source
from hlr_explorer.errors import InputError


class LayerCells:
    """One variable of an open file at the date of the readings, read a window at a time.

    Attributes
    ----------
    grid
        None for an array whose rows and columns bend.
    remarks
        What was taken of the file, as phrases.
    may_be_codes
        Whether some window that was read looked like classes.
    """

    def __init__(self, store: Store, layer: LayerFile, as_classes: bool, date: str | None) -> None:
        self._store, self._name, self._date = store, layer.name, date
        self.remarks: list[str] = []
        self.may_be_codes = False
        source, variables = Source(layer.path), self._variables(layer)
        found = find_coordinates(store, variables[0], source)
        first = Selection.of(store, source, variables[0], found)
        self._places = places = locate(found, first.read(found.x), first.read(found.y))
        if places.swapped and places.x.shape != places.y.shape:
            first = dataclasses.replace(first, spatial=first.spatial[::-1])
        self._slices = [dataclasses.replace(first, variable=each) for each in variables]
        self._slices = self._at_date(first) or self._slices
        self.crs, self.covariate = found.crs, Covariate(variables[0], as_classes)
        self._has_axes = places.x.shape != places.y.shape
        self.grid = self._grid()

    def _variables(self, layer: LayerFile) -> list[Variable]:
        """The variable that is meant; or several bands, if they are times of the same day."""
        store = self._store
        if part := re.sub(r"@\d{4}[-/].*", "", layer.part or ""):
            return [store.find(part, "FILE#NAME")]
        if named := store.named(layer.name):
            return named[:1]
        offered = candidates(store, Source(layer.path))
        dates = [labels.iso_date(variable.name) or "" for variable in offered]
        if len(offered) > 1 and all(dates):
            return [offered[index] for index in self._matched(dates)]
        if store.is_table:
            texts = (v for v in store.variables if v.kind == "text" and not names.is_time(v.name))
            offered = [*(v for v in offered if not names.is_time(v.name)), *texts]
        plain = [variable for variable in offered if not names.is_flag(variable.name)] or offered
        if len(plain) != 1:
            raise which_part(layer, store.labels(offered))
        return plain

    def _matched(self, dates: list[str]) -> list[int]:
        positions, phrase = matched(dates, self._date, self._name)
        self.remarks.append(phrase)
        return positions.tolist()

    def _at_date(self, first: Selection) -> list[Selection]:
        """The slices of a dimension of time; none if there is no such dimension."""
        slices: list[Selection] = []
        for choice in first.choices:
            if len(choice.labels) == 1 or choice in self._store.choices:
                continue
            if not slices and all(map(labels.iso_date, choice.labels)):
                for index in self._matched(list(choice.labels)):
                    source = Source(first.source.path, select=((choice.name, str(index)),))
                    slices.append(dataclasses.replace(first, source=source))
            else:
                self.remarks.append(f"at its first {choice.name}, {choice.labels[0]}")
        return slices

    def _values(self, window: tuple[slice, ...] | None = None) -> Floats:
        slices = self._slices[:1] if self.covariate.is_classes else self._slices
        parts = (self.covariate.values(each.read(each.variable, window)) for each in slices)
        values = np.asarray(sum(parts)) / len(slices)
        self.may_be_codes |= look_like_codes(values)
        return values

    @cached_property
    def _points(self) -> tuple[Floats, Floats, Floats]:
        """The x, y and value of every row or cell that has a place, and the right date."""
        x, y, values = self._places.x.ravel(), self._places.y.ravel(), self._values().ravel()
        kept = np.isfinite(x + y)
        dated = (v for v in self._store.variables if labels.is_dated(v) or names.is_time(v.name))
        if self._store.is_table and (column := next(dated, None)):
            texts, row = np.unique(labels.as_labels(column, column.read()), return_inverse=True)
            dates = labels.as_dates(texts.tolist(), column.name)
            if len(set(dates) - {""}) > 1:
                kept &= np.isin(row, self._matched(dates))
        return x[kept], y[kept], values[kept]

    def _grid(self) -> Grid | None:
        if self._has_axes:
            return self._places.grid or UnevenGrid.along(self._places.x[0], self._places.y[:, 0])
        grid = find_lattice(*self._points[:2])
        if grid is None and self._places.x.ndim == 1:
            raise InputError(
                f"The points of the layer {self._name} do not lie on a lattice. Map them first, "
                "with `hlr-explorer fill`, and add that map as the layer."
            )
        return grid

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north of the cells' centres."""
        return self._places.bounds

    @cached_property
    def _image(self) -> Floats:
        """Of a table: the mean in each cell, or for classes the last."""
        assert self.grid is not None
        x, y, values = (column[np.isfinite(self._points[2])] for column in self._points)
        cells, image = self.grid.cells(x, y), np.zeros((self.grid.rows, self.grid.columns))
        counts = np.zeros_like(image)
        np.add.at(counts, cells, 1)
        if self.covariate.is_classes:
            image[cells] = values
        else:
            np.add.at(image, cells, values / counts[cells])
        return np.where(counts > 0, image, np.nan)

    def _read(self, rows: slice, columns: slice) -> Floats:
        """A window, with rows from the south and columns from the west."""
        if not self._has_axes:
            return self._image[rows, columns]
        window, turned = [], []
        for part, axis in ((rows, self._places.y[:, 0]), (columns, self._places.x[0])):
            falls = axis[0] > axis[-1]
            window.append(slice(len(axis) - part.stop, len(axis) - part.start) if falls else part)
            turned.append(slice(None, None, -1 if falls else 1))
        return self._values(tuple(window))[tuple(turned)]

    def steps(self, x: Floats, y: Floats) -> Floats:
        """The fractional rows and columns of points in the layer's own system."""
        assert self.grid is not None
        return np.array(self.grid.steps(self._aligned(x), y))

    def _aligned(self, x: Floats) -> Floats:
        middle = (self.bounds[0] + self.bounds[2]) / 2
        return systems.longitudes_near(x, middle) if systems.in_degrees(self.crs) else x

    def at(self, x: Floats, y: Floats, sizes: Floats | None, nearest: bool) -> Floats:
        """The values at points, as means over boxes of `sizes` cells where those are given."""
        if self.grid is None:
            return self._nearest(np.column_stack([self._aligned(x), y]))
        centres = self.steps(x, y)
        sizes = np.ones_like(centres) if sizes is None else sizes
        shape = self.grid.rows, self.grid.columns
        return box_means(self._read, shape, centres, None if nearest else sizes)

    def _nearest(self, points: Floats) -> Floats:
        x, y, values = self._points
        tree, result = KDTree(np.column_stack([x, y])), np.full(len(points), np.nan)
        placed = np.flatnonzero(np.isfinite(points).all(axis=1))
        distance, cell = tree.query(points[placed])
        # The fourth nearest neighbour of a cell is about as far as its longer side.
        within = distance <= 0.75 * tree.query(tree.data[cell], [5])[0][:, 0]
        result[placed[within]] = values[cell[within]]
        return result


def which_part(layer: LayerFile, offered: str) -> InputError:
    """The error for a file in which the layer could be several things, or none."""
    return InputError(
        f"It has nothing called {layer.part or layer.name!r}. Choose by writing FILE#NAME. "
        f"It has: {offered or 'nothing but coordinates'}."
    )
