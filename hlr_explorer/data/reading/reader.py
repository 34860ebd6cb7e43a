"""Reading a selection's cells, all of them or a window, into a Field."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field, empty_region
from hlr_explorer.data.metric import Metric, choose_metric
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.cleaning import Sieve, readings, suspicions
from hlr_explorer.data.reading.conditions import parse_conditions, rows_with
from hlr_explorer.data.reading.coordinates import find_coordinates, is_named_degrees
from hlr_explorer.data.reading.covariates import Covariate
from hlr_explorer.data.reading.dates import dating
from hlr_explorer.data.reading.limits import require_room
from hlr_explorer.data.reading.positions import locate
from hlr_explorer.data.reading.remarks import about_coordinates, about_repeats
from hlr_explorer.data.reading.rescaling import rescaled
from hlr_explorer.data.reading.selection import Selection, Window
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.data.reading.variables import choose_variable
from hlr_explorer.data.reading.water import marked_outside
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.data.whereabouts import about_place
from hlr_explorer.errors import InputError


@dataclass(frozen=True)
class Cells:
    """Some cells, of which the sieve keeps those with a position, a reading and covariates."""

    x: Floats
    y: Floats
    values: Floats
    covariates: dict[str, Floats]
    sieve: Sieve
    noise_sd: Floats | None = None


class Reader:
    """The map that a source asks of an open file. Making one reads coordinates, but no values."""

    def __init__(self, store: Store, source: Source, covariates: tuple[str, ...] = ()) -> None:
        variable, self._notices = choose_variable(store, source)
        store, self.variable = rescaled(store, variable, source)
        self.store, self.source = store, source
        self.coordinates = found = find_coordinates(store, self.variable, source)
        selection = Selection.of(store, source, self.variable, found)
        self.places = locate(found, selection.read(found.x), selection.read(found.y))
        if self.places.swapped and self.places.x.shape != self.places.y.shape:
            selection = dataclasses.replace(selection, spatial=selection.spatial[::-1])
        self.selection = selection
        self._conditions = [
            (condition, selection.companion(condition.name, "--where"))
            for condition in parse_conditions(source.where)
        ]
        self._covariates = {name: self._covariate(name) for name in covariates}
        self._noise_sd = None if source.noise_sd is None else self._errors(source.noise_sd)

    def _errors(self, name: str) -> Variable:
        errors = self.selection.companion(name, "--noise-sd")
        if errors is self.variable or errors.kind != "number":
            fault = "is the variable itself" if errors is self.variable else "is not a number"
            raise InputError(f"The standard error {name} {fault}. Choose another.")
        return errors

    def _covariate(self, name: str) -> Covariate:
        covariate = self.selection.companion(name, "--covariates")
        if covariate is self.variable or covariate.kind == "time":
            fault = "is the variable itself" if covariate is self.variable else "is a time"
            raise InputError(f"The covariate {name} {fault}. Choose another.")
        return Covariate(covariate, name in self.source.classes)

    @cached_property
    def metric(self) -> Metric:
        """The distances; if flat, not yet centred."""
        crs, unit = self.coordinates.crs, self.coordinates.unit
        distance = self.source.distance or self.store.distance
        return choose_metric(crs, unit, distance, self.places.bounds)

    def _shape(self, window: Window) -> tuple[int, ...]:
        parts = zip(window, self.selection.shape, strict=True)
        return tuple(len(range(size)[part]) for part, size in parts)

    def _joined(self, windows: Sequence[Window], parts: list[np.ndarray]) -> np.ndarray:
        full = list(map(np.broadcast_to, parts, map(self._shape, windows)))
        return full[0] if len(full) == 1 else np.concatenate(full, axis=-1)

    def _read(self, windows: Sequence[Window], variable: Variable) -> np.ndarray:
        return self._joined(windows, [self.selection.read(variable, w) for w in windows])

    def cells(self, *windows: Window, region: Region | None = None) -> Cells:
        """The cleaned cells of windows that lie side by side. Losses count in a placed region."""
        shapes = list(map(self._shape, windows))
        shape = (*shapes[0][:-1], sum(lengths[-1] for lengths in shapes))
        require_room(int(np.prod(shape, dtype=object)), self.variable.name)
        read = partial(self._read, windows)
        x, y = (
            self._joined(windows, [np.broadcast_to(axis, self.selection.shape)[w] for w in windows])
            for axis in (self.places.x, self.places.y)
        )
        placeless, degrees = np.isnan(x) | np.isnan(y), systems.in_degrees(self.coordinates.crs)
        inside = None if region is None else region.contains(x, y, degrees)
        sieve = Sieve(shape, None if inside is None else inside | placeless)
        for column, wanted in self.selection.filters:
            rows, label = rows_with(column, read(column), wanted)
            sieve.drop(~rows, f"whose {column.name} is not {label}")
        sieve.drop(placeless, "without a valid position")
        nodata, keep = self.source.nodata, self.source.keep_out_of_range
        values = readings(self.variable, read(self.variable), sieve, nodata, keep)
        if self.metric.projection is not None:
            astray = np.zeros(shape, bool)
            astray[sieve.kept] = ~self.metric.reaches(x[sieve.kept], y[sieve.kept])
            sieve.drop(astray, "beyond the edge of the globe")
        for condition, variable in self._conditions:
            sieve.drop(~condition.holds(variable, read(variable)), f"not meeting {condition.text}")
        covariates = {}
        for name, covariate in self._covariates.items():
            covariates[name] = covariate.values(read(covariate.variable), keep, sieve.remarks)
            sieve.drop(np.isnan(covariates[name]), f"without a value of the covariate {name}")
        noise_sd = None
        if (errors := self._noise_sd) is not None:
            own = Sieve(shape)
            noise_sd = readings(errors, read(errors), own, keep_out_of_range=keep)
            sieve.drop(~own.kept, f"without a standard error in {errors.name}")
            sieve.drop(noise_sd < 0, f"with a negative standard error in {errors.name}")
            sieve.remarks += own.remarks
        if inside is not None:
            sieve.kept &= inside
        return Cells(x, y, values, covariates, sieve, noise_sd)

    def field(self, region: Region | None = None) -> Field:
        """The readings, within a region if one is given."""
        if region is not None:
            region = region.placed(self.coordinates.crs, self.places.bounds)
        windows = self.windows(region)
        field = self._gather(self.cells(*windows, region=region), windows, region)
        if region is None:
            field.require_usable()
        field = field.within(region)
        pair = (self.coordinates.x, self.coordinates.y)
        notices, warnings = about_place(field, all(map(is_named_degrees, pair)))
        return dataclasses.replace(
            field,
            notices=(*field.notices, *notices, *warnings),
            warnings=(*field.warnings, *warnings),
        )

    def windows(self, region: Region | None) -> list[Window]:
        """What must be read for a placed region: two windows, if it takes in both ends."""
        if region is None or self.store.is_table:
            return [(slice(None),) * len(self.selection.shape)]
        across = region.spans(self.places.x, systems.in_degrees(self.coordinates.crs))
        up = region.reaches(self.places.y)
        if across.shape == up.shape:
            across = up = np.broadcast_to(across & up, self.selection.shape)
        if not (across.any() and up.any()):
            raise empty_region(self.places.bounds)
        if across.ndim == 1:
            return [(_span(across),)]
        rows, columns = _span(up.max(axis=1)), across.max(axis=0)
        if columns[0] and columns[-1] and not columns.all():
            gap = int(np.argmin(columns))
            return [(rows, slice(0, gap)), (rows, slice(gap + int(np.argmax(columns[gap:])), None))]
        return [(rows, _span(columns))]

    def _gather(self, cells: Cells, windows: list[Window], region: Region | None) -> Field:
        """The cells that were kept, with notices of all that was chosen and dropped."""
        upright = self.places.upright
        kept = cells.sieve.kept[upright]
        used = [self.variable, self.coordinates.x, self.coordinates.y]
        used += [covariate.variable for covariate in self._covariates.values()]
        taken = self.selection.notices
        dropped = cells.sieve.notices("row" if self.store.is_table else "cell")
        dropped += dict.fromkeys(remark for variable in used for remark in variable.remarks)
        if not kept.any():
            if region is not None and not cells.sieve.has_lost:
                raise empty_region(self.places.bounds)
            cause = "The region is empty: it has" if region else f"{self.variable.name} has"
            remedy = "Choose other data, or loosen what drops them."
            raise InputError(" ".join([f"{cause} no valid values.", *dropped, *taken, remedy]))

        def those_kept(array: np.ndarray) -> np.ndarray:
            return array[upright][kept]

        x, y, values = map(those_kept, (cells.x, cells.y, cells.values))
        notices = [*self.store.notices, *self._notices]
        notices += about_coordinates(self.coordinates, self.places, self.metric)
        notices += [*taken, *cells.sieve.remarks, *dropped, *suspicions(self.variable, values)]
        if self.places.grid is None and self.places.uneven_grid is None:
            dated = [v.name for v in self.store.variables if names.is_time(v.name) and v.shape]
            notices += about_repeats(x, y, dated)
        read = partial(self._read, windows)
        when = dating(self.selection, lambda clock: those_kept(read(clock)))
        notices += filter(None, [when.notice])
        warnings = () if when.warning is None else (when.warning,)
        outside = marked_outside(self.selection, read, cells.sieve.kept, self._conditions)
        outside &= np.isfinite(cells.x) & np.isfinite(cells.y)
        pair = (self.coordinates.x.name, self.coordinates.y.name)
        return Field(
            x,
            y,
            values,
            self.metric.centred(x, y),
            self.coordinates.crs,
            self.places.grid,
            {name: those_kept(column) for name, column in cells.covariates.items()},
            self.store.label(self.variable),
            self.variable.units,
            (*notices, *warnings),
            classes={name: c.labels for name, c in self._covariates.items() if c.is_classes},
            coordinate_names=(pair[1], pair[0]) if self.places.swapped else pair,
            noise_sd=None if cells.noise_sd is None else those_kept(cells.noise_sd),
            date=when.date,
            valid_range=cells.sieve.valid_range,
            uneven_grid=self.places.uneven_grid,
            excluded=(cells.x[outside], cells.y[outside]) if outside.any() else None,
            warnings=warnings,
        )


def _span(wanted: Booleans) -> slice:
    return slice(int(wanted.argmax()), len(wanted) - int(wanted[::-1].argmax()))
