"""A series filled, a stretch of days after another, so that memory does not grow with them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from hlr_explorer.arrays import Floats
from hlr_explorer.errors import InputError
from hlr_explorer.model.transforms import Identity
from hlr_explorer.prediction.distribution import Distribution
from hlr_explorer.prediction.limits import Limits, limits_for
from hlr_explorer.prediction.request import Request
from hlr_explorer.progress import Progress, Report, silent
from hlr_explorer.series.archive import in_three_dimensions
from hlr_explorer.series.averages import Area, areas_of, variance_of_sum
from hlr_explorer.series.kriging import WIDTH, Kriging
from hlr_explorer.series.series import Series
from hlr_explorer.series.targets import Schedule

if TYPE_CHECKING:
    import pandas as pd

_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Slab:
    """The results at some of the times, each as an array of times by targets; or of some rows.

    `averages` has a row for each of those times and each area.
    """

    steps: slice
    columns: dict[str, Floats]
    averages: list[dict[str, object]]


@dataclass(frozen=True, eq=False)
class Filling:
    """A model, its readings and what is asked of them. `run` does the work."""

    series: Series
    kriging: Kriging
    schedule: Schedule
    limits: Limits
    threshold: float | None = None
    areas: Sequence[Area] = ()

    @classmethod
    def of(cls, series: Series, kriging: Kriging, request: Request, where: Schedule) -> "Filling":
        """The answer to a request, yet to be worked out."""
        if request.exact and not kriging.is_exact:
            raise InputError("A series is kriged from neighbours in space and time. Drop --exact.")
        choice = kriging.fit.limits if request.limits is None else request.limits
        threshold = request.question.threshold if request.question else None
        areas = areas_of(series.places, where, request)
        return cls(series, kriging, where, limits_for(choice, series.extremes), threshold, areas)

    @property
    def description(self) -> str:
        """How the predictions are made."""
        given = "all the readings" if self.kriging.is_exact else f"{WIDTH} neighbours each"
        return f"Kriging in space and time, from {given}"

    @property
    def notices(self) -> tuple[str, ...]:
        """What to know about the targets."""
        schedule, own = self.schedule, self.series.times
        notices, timeline = list(schedule.places.notices), self.series.timeline
        if lacking := np.count_nonzero(np.isnan(schedule.times)):
            notices.append(f"{lacking:,} of the targets have no time, and got no value.")
        beyond = np.fmax.reduce(np.maximum(schedule.times - own[-1], own[0] - schedule.times))
        if beyond > 3 * self.kriging.fit.covariance.duration:
            notices.append(
                f"Some targets are up to {timeline.span(beyond)} beyond the readings, which is "
                "longer than anomalies last. They get little more than each place's usual value."
            )
        return tuple(notices)

    @property
    def titles(self) -> dict[str, tuple[str, str]]:
        """The long name and the unit of each result."""
        name, units = self.series.places.variable, self.series.places.units
        titles = {
            "mean": (f"predicted {name}", units),
            "sd": (f"standard deviation of a new reading of {name}", units),
            "lower": (f"lower end of the 95% interval of {name}", units),
            "upper": (f"upper end of the 95% interval of {name}", units),
        }
        if self.threshold is not None:
            titles["chance_below"] = f"chance that {name} is below {self.threshold:g}", "1"
        if self.schedule.own is not None:
            titles["filled"] = "1 where predicted, 0 where observed", "1"
        return titles

    @cached_property
    def _targets(self) -> tuple[Floats, Floats, Floats]:
        """The positions, and the mean and the variance of the lasting level; NaN for no target."""
        places, metric = self.schedule.places, self.series.places.metric
        with np.errstate(invalid="ignore"):
            positions = in_three_dimensions(metric.positions(places.x, places.y))
        valid = np.isfinite(positions).all(axis=1)
        if self.series.places.in_degrees:
            valid &= np.abs(places.y) <= 90
        if places.masked is not None:
            valid &= ~places.masked
        mean, variance = np.full((2, len(positions)), np.nan)
        mean[valid], variance[valid] = self.kriging.lasting(positions[valid])
        return positions, mean, variance

    def run(
        self, keep: Callable[[Slab], object], report: Report = silent, scheduler: Any = None
    ) -> "tuple[int, pd.DataFrame | None]":
        """Hand each slab to `keep`, in order. Returns how many were predicted, and averages."""
        import pandas as pd

        predicted, averages, total = 0, [], len(self.schedule.times)
        report(Progress("Filling the days"))
        for slab in self._slabs(scheduler):
            keep(slab)
            columns = slab.columns
            predicted += int(np.nansum(columns.get("filled", np.isfinite(columns["mean"]))))
            averages += slab.averages
            report(Progress("Filling the days", min(slab.steps.stop / max(total, 1), 1)))
        return predicted, pd.DataFrame(averages) if self.areas else None

    def _slabs(self, scheduler: Any) -> Iterator[Slab]:
        schedule, places = self.schedule, len(self._targets[0])
        together = _AT_ONCE if schedule.paired else max(1, _AT_ONCE // max(places, 1))
        parts = [slice(s, s + together) for s in range(0, max(len(schedule.times), 1), together)]
        if scheduler is None:
            yield from map(self.slab, parts)
            return
        from hlr_explorer.cluster.connection import connected

        with connected(scheduler) as cluster:
            shared = cluster.client.scatter(self, broadcast=True, hash=False)
            yield from cluster.map(_slab_of, parts, shared)

    def slab(self, steps: slice) -> Slab:
        """The results at some of the times, or of some of the rows."""
        positions, level, doubt = self._targets
        times, everyone = self.schedule.times[steps], np.arange(len(positions))
        if self.schedule.paired:
            target, when = everyone[steps], times
        else:
            target, when = np.meshgrid(everyone, times)
        read = self._readings(times) if self.schedule.own is not None else np.nan * when
        wanted = np.isnan(read) & np.isfinite(level[target] + when)
        some = target[wanted]
        mean, variance = self.kriging.anomalies(positions[some], when[wanted])
        mean, sd = mean + level[some], np.sqrt(variance + doubt[some])
        found = Distribution(mean, sd, Identity(), np.zeros(len(sd)), self.limits).summary()
        zero = 0 * np.abs(read)
        columns = {"mean": read, "sd": zero, "lower": read, "upper": read, "filled": zero}
        found["filled"] = np.ones(len(sd))
        if self.threshold is not None:
            below = special.ndtr((self.threshold - mean) / np.maximum(sd, 1e-300))
            impossible, certain = (
                self.threshold <= self.limits.low,
                self.threshold > self.limits.high,
            )
            found["chance_below"] = np.maximum(below * (not impossible), certain)
            columns["chance_below"] = zero + (read < self.threshold)
        columns = {name: columns[name].copy() for name in self.titles}
        for name, column in columns.items():
            column[wanted] = found[name]
        averages = [
            self._average(area, time, columns["mean"][day], columns["sd"][day])
            for day, time in enumerate(times if self.areas else ())
            for area in self.areas
        ]
        return Slab(steps, columns, averages)

    def _readings(self, times: Floats) -> Floats:
        """What was read at each target at some times; NaN where nothing was."""
        series = self.series
        # The last column stays empty, for the targets that are no place of the series.
        read = np.full((len(times), series.places.n + 1), np.nan)
        for day, step in enumerate(np.searchsorted(series.times, times)):
            if step < len(series.times) and series.times[step] == times[day]:
                own = series.at_step(step)
                read[day, series.place[own]] = series.values[own]
        return read[:, self.schedule.own]

    def _average(self, area: Area, time: float, mean: Floats, sd: Floats) -> dict[str, object]:
        results = dict.fromkeys(("mean", "sd", "lower", "upper", "observed"), np.nan)
        if len(area.members):
            shares = area.weights * sd[area.members]
            positions = self._targets[0][area.members[shares > 0]]
            spread = variance_of_sum(self.kriging, positions, time, shares[shares > 0]) ** 0.5
            centre = float(area.weights @ mean[area.members])
            ends = self.limits.clip(centre + special.ndtri([0.025, 0.975]) * spread)
            values = centre, spread, *ends.tolist(), float(area.weights[shares == 0].sum())
            results = dict(zip(results, values, strict=True))
        return area.attributes | {"time": time} | results


def _slab_of(steps: slice, filling: Filling) -> Slab:
    return filling.slab(steps)
