"""The readings of one file, at all its times, through the reader of single maps."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.cleaning import suspicions
from hlr_explorer.data.reading.reader import Reader
from hlr_explorer.data.reading.remarks import about_coordinates
from hlr_explorer.data.reading.selection import Window
from hlr_explorer.data.reading.store import Store
from hlr_explorer.data.reading.variables import choose_variable
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.series.reading.clocks import (
    Clock,
    dated_variables,
    find_clock,
    may_be_clock,
    written_dates,
)
from hlr_explorer.series.timeline import Timeline

_CELLS_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Batch:
    """Some readings with their `times`, which are NaN if the file does not say.

    `declared` are the times that it has room for, with readings or not. `alone` is the source of
    just one of them, once the `selector`, if there is one, is set to its label.
    """

    readings: Field
    timeline: Timeline | None
    times: Floats
    declared: Floats
    alone: Source
    selector: str | None = None

    def at(self, time: float, timeline: Timeline) -> "Batch":
        """The same readings, all at one time."""
        times, declared = np.full(self.readings.n, time), np.array([time])
        return Batch(self.readings, timeline, times, declared, self.alone)


class TimesReader(Reader):
    """A reader that keeps the dimension of time, if there is one, beside those of the map."""

    def __init__(self, store: Store, source: Source, region: Region | None) -> None:
        timeless = [
            v for v in store.variables if source.variable or not may_be_clock(v, source.time)
        ]
        variable, said = choose_variable(dataclasses.replace(store, variables=timeless), source)
        super().__init__(dataclasses.replace(store, default=store.label(variable)), source)
        self._notices = said
        self.clock: Clock | None = find_clock(self.store, self.variable, source.time)
        placed = region and region.placed(self.coordinates.crs, self.places.bounds)
        self._windows = self.windows(placed)
        along = self.clock.parts[0].along(self.variable) or () if self.clock else ()
        spatial = self.selection.spatial
        self.dimensions = tuple(name for name in along if name and name not in spatial)
        self.selection = dataclasses.replace(self.selection, spatial=(*self.dimensions, *spatial))

    def batches(self) -> Iterator[Batch]:
        """All the readings, a stretch of time after another."""
        if not self.dimensions:
            yield from map(self._batch, self._windows)
            return
        length, *others = self.selection.shape
        together = max(1, _CELLS_AT_ONCE // math.prod(others))
        whole = (slice(None),) * (len(self.dimensions) - 1)
        for start in range(0, length, together):
            for window in self._windows:
                yield self._batch((slice(start, start + together), *whole, *window))

    def _batch(self, window: Window) -> Batch:
        cells, timeline, times = self.cells(window), None, np.array(np.nan)
        if self.clock is not None:
            timeline, times = self.clock.read(lambda part: self.selection.read(part, window))
            cells.sieve.drop(np.broadcast_to(np.isnan(times), cells.x.shape), "without a time")
        kept, found = cells.sieve.kept, self.coordinates
        values = np.asarray(cells.values[kept], float)
        notices = [*self.store.notices, *self._notices]
        notices += [*about_coordinates(found, self.places, self.metric), *self.selection.notices]
        notices += [*cells.sieve.remarks, *self.variable.remarks]
        notices += cells.sieve.notices("row" if self.store.is_table else "cell")
        notices += suspicions(self.variable, values) if len(values) else []
        pair = found.x.name, found.y.name
        readings = Field(
            cells.x[kept],
            cells.y[kept],
            values,
            self.metric,
            found.crs,
            self.places.grid,
            variable=self.store.label(self.variable),
            units=self.variable.units,
            notices=tuple(notices),
            coordinate_names=(pair[1], pair[0]) if self.places.swapped else pair,
            noise_sd=None if cells.noise_sd is None else cells.noise_sd[kept],
            valid_range=cells.sieve.valid_range,
            uneven_grid=self.places.uneven_grid,
        )
        declared = times[np.isfinite(times)] if self.dimensions else np.empty(0)
        is_named = self.clock is not None and len(self.clock.parts) == 1
        return Batch(
            readings,
            timeline,
            np.broadcast_to(times, kept.shape)[kept],
            declared,
            dataclasses.replace(self.source, time=None, all_times=False),
            self.clock.name if self.clock and is_named else None,
        )


def batches_of(store: Store, source: Source, region: Region | None) -> Iterator[Batch]:
    """The readings of an open file: of its dated columns or bands, or else of one variable."""
    dated = {} if source.time else dated_variables(store, source.variable)
    if not dated:
        yield from TimesReader(store, source, region).batches()
    for variable, time in dated.items():
        own = dataclasses.replace(source, variable=store.label(variable))
        stem = written_dates(variable.name)[1]
        for batch in TimesReader(store, own, region).batches():
            name = stem if len(stem) > 1 and not stem.startswith("band") else "value"
            readings = dataclasses.replace(batch.readings, variable=name)
            yield dataclasses.replace(batch, readings=readings).at(time, Timeline())
