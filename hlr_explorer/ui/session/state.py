"""Everything that one page knows. It holds no widgets, so it is tested without a browser."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import param

from hlr_explorer.data.earlier import as_first_read
from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.choosing import run_choice
from hlr_explorer.jobs.fitting import run_fit
from hlr_explorer.jobs.job import Job
from hlr_explorer.jobs.runner import Runner
from hlr_explorer.ui.serving.paths import Paths
from hlr_explorer.ui.session.background import Callback
from hlr_explorer.ui.session.matching import Mismatch, is_test_of, mismatch, same_data
from hlr_explorer.ui.session.settings import TOO_LARGE, Settings, Watchable
from hlr_explorer.ui.session.workspace import Run, Workspace, fit_key

__all__ = ["TABS", "State", "Watchable", "same_data"]

TABS = ("Explore", "Series", "Models", "Predict", "Learn")


class State(Settings):
    """Views watch the parameters and call the methods; they never assign, but for `tab`.

    Every result on the page comes from `selected`, so `stale` speaks for them all.
    """

    fits: tuple[Fit, ...] = param.Parameter((), doc="The finished fits, oldest first.")
    selected: Fit | None = param.Parameter(None, doc="The fit that the tabs show.")
    stale: Mismatch = param.String("", doc="How `selected` differs from what is chosen now.")
    scores: dict[str, dict[str, float]] = param.Parameter({}, doc="Read with `scores_of`.")
    tab: str = param.Selector(objects=list(TABS), doc="The tab in front.")
    polled: bool = param.Event(doc="Fires at the end of every `poll`.")
    redone: bool = param.Event(doc="Fires when the user asks for stale results to be redone.")

    def __init__(self, workspace: Workspace, runner: Runner, paths: Paths) -> None:
        super().__init__(workspace, paths)
        self.runner = runner
        self._jobs: list[Job] = []
        self._retested: Fit | None = None
        for run in self.queue:
            self._follow_run(run)
        self._read_workspace()

    def poll(self) -> None:
        """Take in what threads and jobs have produced. The page calls this many times a second."""
        self._read_workspace()
        self.background.deliver()
        self.polled = True

    def close(self) -> None:
        """The page has gone. Its fits go on; nobody is left to see its other jobs."""
        for job in self._jobs:
            job.stop()
        if self.workspace.predicting and not self.workspace.in_use():
            self.workspace.predicting.stop()
        self.background.close()
        self._adopted = (self.analysis, None)
        with param.discard_events(self):
            self.whole = self.field = None

    # Fits

    def fit(self, analysis: Analysis | None = None, select: bool = True) -> Job | None:
        """Queue a fit of the loaded data, with the current settings or a variant of them.

        A fit that is in the queue already is not added again. A refusal gives None.
        """
        return self._enqueue(analysis or self.analysis, select, chooses=False)

    def choose(self, analysis: Analysis | None = None, select: bool = True) -> Job | None:
        """As `fit`, but the data choose the model. The settings then become those of its choice."""
        return self._enqueue(analysis or self.analysis, select, chooses=True)

    def _enqueue(self, analysis: Analysis, select: bool, chooses: bool) -> Job | None:
        if self.loaded is None or self.loading or not same_data(analysis, self.analysis):
            self.refuse("The data are not loaded yet. Wait for the map, then press Fit.")
            return None
        field, thinned = self.loaded.field, self.loaded.thinned
        if thinned and (chooses or not self.scheduler):
            self.refuse(f"{TOO_LARGE} Or name a Dask scheduler under Expert settings, and Fit.")
            return None
        if same := [
            run for run in self.queue if (run.analysis, run.chooses) == (analysis, chooses)
        ]:
            return same[0].job
        keep = partial(self.workspace.add, select=select)
        if chooses:
            job = Job(run_choice, field, analysis, keep=keep)
        else:
            job = Job(run_fit, None if thinned else field, analysis, self.scheduler, keep=keep)
        run = Run(analysis, job, field.units, field.metric.unit, chooses)
        self.workspace.runs = [*self.queue, run]
        self.error = ""
        self._follow_run(run)
        return self.runner.submit(job)

    def _follow_run(self, run: Run) -> None:
        def ended(job: Job) -> None:
            self._show_failure(job)
            self._read_workspace()
            # What the user has set meanwhile stays, and the choice is marked as out of date.
            fit = self.selected
            if run.chooses and fit and fit is job.result and self.wanted == run.analysis:
                self.apply(fit.analysis)

        self.background.follow(run.job, None, ended)

    def refit(self) -> Job | None:
        """Queue the fit that brings `selected` up to date. Other data get a choice of their own."""
        was_chosen = self.selected is not None and self.selected.blend is not None
        return self.choose() if was_chosen and self.stale == "data" else self.fit()

    def hold_out(self, holdout: Holdout) -> None:
        """Test the model on show, by making it again without some readings. It stays selected."""
        was_chosen = self.selected is not None and self.selected.blend is not None
        make = self.choose if was_chosen and self.stale != "settings" else self.fit
        self._retested = self.selected
        make(replace(self.analysis, holdout=holdout), select=False)

    def redo(self) -> None:
        """Fit what is chosen now, and have the views make their results again."""
        if self.refit():
            self.redone = True

    def mismatch(self, fit: Fit) -> Mismatch:
        """How a fit differs from the data and the settings that are chosen now."""
        return mismatch(fit, *self._adopted)

    @property
    def tested(self) -> Fit | None:
        """The fit whose held-out readings test the results on show, if any does."""
        selected, (analysis, loaded) = self.selected, self._adopted
        if selected is not None and selected.analysis.holdout and selected is not self._retested:
            return selected
        tests = (fit for fit in reversed(self.fits) if fit.analysis.holdout)
        if selected is not None:
            return next((fit for fit in tests if is_test_of(fit, selected)), None)
        for fit in tests:
            if not mismatch(fit, replace(analysis, holdout=fit.analysis.holdout), loaded):
                return fit
        return None

    @property
    def queue(self) -> list[Run]:
        """This tab's fits that are running or waiting."""
        return [run for run in self.workspace.runs if run.job.active]

    @property
    def run(self) -> Run | None:
        """The fit in progress, or else the last one if it was cut short."""
        runs = self.queue[:1] or self.workspace.runs[-1:]
        return runs[0] if runs and runs[0].job.status != "done" else None

    def stop(self) -> None:
        """End the running fit, keeping its trace, and drop those that wait."""
        if queue := self.queue:
            self.workspace.runs = queue[:1]
            for run in reversed(queue):
                run.job.stop()

    def select(self, fit: Fit, restore: bool = True) -> None:
        """Show a fit, adding it if it is new, and bring back its data and settings."""
        if fit not in self.workspace.contents.fits:
            self.workspace.add(fit)
        self.workspace.runs = self.queue
        self.workspace.update(selected=fit)
        self._read_workspace()
        if restore:
            self.apply(fit.analysis)

    def remove(self, fit: Fit) -> None:
        """Forget a finished fit."""
        self.workspace.remove(fit)
        self._read_workspace()

    def scores_of(self, fit: Fit) -> dict[str, float]:
        """The validation scores recorded for a fit, by name."""
        return self.scores.get(fit_key(fit), {})

    def record_scores(self, fit: Fit, scores: dict[str, float]) -> None:
        """Keep a fit's validation scores with it."""
        self.workspace.update(scores=self.workspace.contents.scores | {fit_key(fit): scores})
        self._read_workspace()

    def field_of(self, fit: Fit) -> Field:
        """As `data_of`, checked against the fit's fingerprint."""
        field = self.data_of(fit.analysis)
        if field.fingerprint == fit.fingerprint:
            return field
        asked = fit.analysis.region, fit.analysis.preparation.covariates, fit.fingerprint
        if field.source and (earlier := as_first_read(field.source, *asked)):
            return earlier
        raise InputError(
            "The data have changed since this fit was made. Open the original file, or fit again."
        )

    # Other work

    def follow(self, job: Job) -> Job:
        """Show the failure of a job that belongs to the workspace, if it comes to that."""
        self.background.follow(job, None, self._show_failure)
        return job

    def submit(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        reported: Callback | None = None,
        done: Callback | None = None,
        ended: Callback | None = None,
    ) -> Job:
        """Queue `function(*arguments, report=...)`, which must be importable, for the worker.

        On the page, `reported` gets whatever it reports, `done` its result, and `ended` the job
        however it ended. A failure is shown as the page's error.
        """

        def finish(job: Job) -> None:
            self._jobs.remove(job)
            self._show_failure(job)
            if done and job.status == "done":
                done(job.result)
            if ended:
                ended(job)

        job = self.runner.submit(Job(function, *arguments))
        self._jobs.append(job)
        self.background.follow(job, reported, finish)
        return job

    def _show_failure(self, job: Job) -> None:
        if job.status == "failed":
            self.error = job.error

    def _read_workspace(self) -> None:
        contents = self.workspace.contents
        self._change(fits=contents.fits, selected=contents.selected, scores=contents.scores)

    def _change(self, **values: Any) -> None:
        # In the same breath, so that no watcher sees a result beside other data, unmarked.
        if values.get("field", self.field) is not self.field and self.field is not None:
            self.workspace.runs = self.queue  # What a stopped fit had found is of the old data.
        fit = values.get("selected", self.selected)
        super()._change(**values, stale=self.mismatch(fit) if fit else "")
