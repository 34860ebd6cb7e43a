"""What the Series tab knows. It holds no widgets, so it is tested without a browser."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import param

from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.jobs.job import Job
from hlr_explorer.series.reading.files import SEPARATOR, is_several
from hlr_explorer.series.reading.opening import read_series
from hlr_explorer.series.series import Series
from hlr_explorer.ui.session.several import series_around
from hlr_explorer.ui.session.sharing import shared
from hlr_explorer.ui.session.state import State, Watchable

if TYPE_CHECKING:
    from hlr_explorer.jobs.series import Filled

TAB = "Series"
SECONDS_A_DAY = 0.5


class Days(Watchable):
    """The series that the page's map belongs to. It is read when its tab comes to the front."""

    source: Source | None = param.Parameter(None, doc="That of the series, if there is one.")
    series: Series | None = param.Parameter(None)
    problem: str = param.String("", doc="Why the series could not be read.")
    step: int = param.Integer(0, doc="The day on show.")
    playing: bool = param.Boolean(False)
    place: tuple[float, float] | None = param.Parameter(None, doc="Where the map was clicked.")
    job: Job | None = param.Parameter(None)
    filled: "Filled | None" = param.Parameter(None)

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._asked: Source | None = None
        self._read: tuple[Source, Region | None] | None = None
        self._to_fit: Source | None = None
        self._shown_at = 0.0
        state.watch(self._follow_data, "field")
        state.watch(self._load, "tab")
        state.watch(self._tick, "polled")

    def _follow_data(self) -> None:
        state, source, asked = self._state, self._state.analysis.source, self._state.attempted
        if source is None or state.field is None:
            return
        is_new = asked is not None and (asked.all_times or asked.time or is_several(asked.path))
        if is_new:
            self._asked = asked
        elif self.source is None or source.path not in self.source.path.split(SEPARATOR):
            self._asked = None
        if self._to_fit == asked is not None:
            self._to_fit, state.tab = None, "Explore"
            state.fit()

        def found(whole: Source | None) -> None:
            self.source = whole
            if whole is None:
                self._read = None
                self._adopt(None)
                state.tab = "Explore" if state.tab == TAB else state.tab
            elif is_new:
                state.tab = TAB
            self._load()

        earlier = self._asked
        work = lambda: series_around(source, earlier, state.paths)  # noqa: E731
        state.compute((self, "source"), work, found, lambda _: found(None))

    def _load(self) -> None:
        state = self._state
        if self.source is None or (wanted := (self.source, state.analysis.region)) == self._read:
            return
        self._adopt(None)
        self._read = wanted if state.tab == TAB else None
        if self._read is not None:
            state.compute(self, lambda: read_series(*wanted), self._adopt, self._fail)

    def _adopt(self, series: Series | None) -> None:
        self._state.background.forget(self)
        self.stop()
        step = 0 if series is None else self._first_step(series)
        cleared = {"problem": "", "playing": False, "place": None, "job": None, "filled": None}
        self.param.update(series=series, step=step, **cleared)
        if series is not None and (last := self._state.workspace.filling):
            if last[0] == series.fingerprint and (last[1].active or last[1].result):
                self._follow(last[1])
            else:
                last[1].stop()
                self._state.workspace.filling = None

    def _first_step(self, series: Series) -> int:
        """The date that the sidebar selects, or else the first that is well covered."""
        field, labels = self._state.field, series.timeline.labels(series.times)
        if field and field.source and field.source.select and field.date in labels:
            return labels.index(field.date)
        return int((series.coverage > series.coverage.max() / 2).argmax())

    def _fail(self, message: str) -> None:
        self.problem = message

    def go(self, step: int) -> None:
        """Show a day. Past either end, it goes round."""
        if self.series is not None:
            self.step = step % len(self.series.times)

    def _tick(self) -> None:
        if self.playing and self._state.tab != TAB:
            self.playing = False
        if self.playing and time.monotonic() > self._shown_at + SECONDS_A_DAY:
            self._shown_at = time.monotonic()
            self.go(self.step + 1)

    @property
    def day_source(self) -> Source | None:
        """The source of the day on show as one map, if it can be read so."""
        return self.series.source_at(self.step) if self.series else None

    def fit_day(self) -> None:
        """Make the day on show the page's map, and fit it as any other."""
        state, day = self._state, self.day_source
        if day is None:
            return
        own = state.wanted.source or day
        self._to_fit = day = replace(day, layer=own.layer, classes=own.classes)
        if day == state.analysis.source:
            self._to_fit, state.tab = None, "Explore"
            state.fit()
        else:
            state.edit(source=day)

    def fill(self) -> None:
        """Fit the model of all the days, and fill their gaps."""
        from hlr_explorer.jobs.series import run_filling

        if (series := self.series) is None or (self.job and self.job.active):
            return
        state = self._state
        job = state.runner.submit(Job(run_filling, series, state.scheduler))
        state.workspace.filling = series.fingerprint, job
        self._follow(job)

    def _follow(self, job: Job) -> None:
        def ended(_: Job) -> None:
            if job is self.job:
                self.filled = job.result
                self.param.trigger("job")

        self.job = self._state.follow(job)
        self._state.background.follow(job, None, ended)

    def stop(self) -> None:
        """End the filling, if it is under way."""
        if self.job is not None:
            self.job.stop()


def days_of(state: State) -> Days:
    """The one `Days` of a page, which lives as long as the state that it watches."""
    return shared((Days, id(state)), lambda: Days(state))
