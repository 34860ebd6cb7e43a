"""Readings at places and times: the one form that every series takes."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Digest, Field
from hlr_explorer.data.source import Source
from hlr_explorer.series.timeline import Timeline

# A source, what selects one time in it if it has several, and its first and last time.
Origin = tuple[Source, str | None, float, float]


@dataclass(frozen=True, eq=False)
class Series:
    """Reading i is `values[i]`, at place `place[i]` and at `times[step[i]]`.

    `places` is a field of each place's mean, and carries the grid, the units and the notices.
    `times` rise, and include those at which nothing was read. Readings come by time and then by
    place, and no two share both.
    """

    places: Field
    timeline: Timeline
    times: Floats
    place: Integers
    step: Integers
    values: Floats
    noise_sd: Floats | None = None
    origins: tuple[Origin, ...] = ()

    def __repr__(self) -> str:
        counts = f"{self.n:,} readings, {self.places.n:,} places, {len(self.times):,} times"
        return f"<Series of {self.places.variable}: {counts}>"

    @property
    def n(self) -> int:
        """The number of readings."""
        return len(self.values)

    @property
    def notices(self) -> tuple[str, ...]:
        """What was chosen and what was dropped on the way from the files."""
        return self.places.notices

    @cached_property
    def firsts(self) -> Integers:
        """Where each time's readings start, with the end last."""
        return np.searchsorted(self.step, np.arange(len(self.times) + 1))

    @property
    def coverage(self) -> Floats:
        """The share of the places that has a reading at each time."""
        return np.diff(self.firsts) / self.places.n

    @property
    def sources(self) -> set[str]:
        """The paths that it was read from."""
        return {origin[0].path for origin in self.origins}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the places, the times and the readings."""
        errors = () if self.noise_sd is None else (self.noise_sd,)
        digest = Digest(1)
        for column in (self.places.x, self.places.y, self.times, self.place, self.step):
            digest.update(np.asarray(column))
        for column in (self.values, *errors):
            digest.update(column)
        return digest.text

    @cached_property
    def extremes(self) -> Field:
        """Two readings, the least and the greatest, from which the possible values follow."""
        ends = np.array([self.values.argmin(), self.values.argmax()])
        return dataclasses.replace(self.places.take(self.place[ends]), values=self.values[ends])

    def aligned(self, times: Floats) -> Floats:
        """Other times as this series counts them: if it has one a day, any hour is that day's."""
        days = np.floor(self.times)
        if self.timeline.calendar is None or (np.diff(days) == 0).any():
            return times
        nearest = np.minimum(np.searchsorted(days, np.floor(times)), len(days) - 1)
        return np.where(days[nearest] == np.floor(times), self.times[nearest], times)

    def at_step(self, step: int) -> slice:
        """Which readings are at one of the times."""
        return slice(self.firsts[step], self.firsts[step + 1])

    def field(self, step: int) -> Field:
        """The readings at one of the times, which may be none."""
        own = self.at_step(step)
        return dataclasses.replace(
            self.places.take(self.place[own]),
            values=self.values[own],
            noise_sd=None if self.noise_sd is None else self.noise_sd[own],
            date=self.timeline.labels(self.times)[step] if self.timeline.calendar else None,
        )

    def source_at(self, step: int) -> Source | None:
        """A source of the map at one of the times, if one file holds it and can select it."""
        time = self.times[step]
        found = {origin[:2]: origin for origin in self.origins if origin[2] <= time <= origin[3]}
        if len(found) != 1 or not self.coverage[step]:
            return None
        source, selector, first, last = found.popitem()[1]
        if selector is None:
            return source if last - first < 1 else None
        label = self.timeline.labels(self.times)[step]
        # A whole number would be taken for an index.
        choice = selector, f"{label}.0" if label.lstrip("-").isdigit() else label
        others = (pair for pair in source.select if pair[0] != selector)
        return dataclasses.replace(source, select=(*others, choice))
