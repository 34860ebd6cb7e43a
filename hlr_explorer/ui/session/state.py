"""Everything that one page knows. It holds no widgets, so it is tested without a browser."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

import param

from hlr_explorer.data.field import Field
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.fitting import run_fit
from hlr_explorer.jobs.job import Job
from hlr_explorer.jobs.runner import Runner
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.ui.serving.paths import Paths
from hlr_explorer.ui.session.background import Background, Callback
from hlr_explorer.ui.session.loading import Loaded, load
from hlr_explorer.ui.session.workspace import Run, Workspace, fit_key

TABS = ("Explore", "Models", "Predict", "Learn")
TOO_LARGE = "These data are too large for this machine's memory. Choose a smaller region."


class Watchable(param.Parameterized):
    """Parameters that views follow."""

    def watch(self, callback: Callable[[], object], *names: str) -> None:
        """Call back now, and whenever one of the named parameters changes."""
        self.param.watch(lambda *_: callback(), list(names))
        callback()


class State(Watchable):
    """Views watch the parameters and call the methods; they never assign, but for `tab`.

    `analysis`, `whole` and `field` change together, so they always describe the same data.
    """

    analysis: Analysis = param.Parameter(Analysis(), doc="The settings that Fit would use.")
    whole: Field | None = param.Parameter(None, doc="All the data of the source.")
    field: Field | None = param.Parameter(None, doc="The data within the region.")
    loading: bool = param.Boolean(False, doc="Whether other data are on their way.")
    fits: tuple[Fit, ...] = param.Parameter((), doc="The finished fits, oldest first.")
    selected: Fit | None = param.Parameter(None, doc="The fit that the tabs show.")
    scores: dict[str, dict[str, float]] = param.Parameter({}, doc="Read with `scores_of`.")
    error: str = param.String("", doc="The last refusal, as plain text.")
    scheduler: str = param.String("", doc="A Dask scheduler's address, or empty.")
    tab: str = param.Selector(objects=list(TABS), doc="The tab in front.")
    polled: bool = param.Event(doc="Fires at the end of every `poll`.")

    def __init__(self, workspace: Workspace, runner: Runner, paths: Paths) -> None:
        super().__init__()
        self.workspace, self.runner, self.paths = workspace, runner, paths
        self.background = Background()
        self._wanted = self.analysis
        # One attribute, so that a thread never sees new settings with old data.
        self._adopted: tuple[Analysis, Loaded | None] = (self.analysis, None)
        self._jobs: list[Job] = []
        for run in workspace.runs:
            if run.job.active:
                self.background.follow(run.job, None, self._show_failure)
        self._read_workspace()

    @contextlib.contextmanager
    def guard(self) -> Iterator[None]:
        """Show an `InputError` raised inside on the page, and carry on."""
        try:
            yield
        except InputError as error:
            self.refuse(str(error))

    def refuse(self, message: str) -> None:
        """Show why something could not be done, and set the widgets back."""
        self.error = message
        self.param.trigger("analysis")

    def poll(self) -> None:
        """Take in what threads and jobs have produced. The page calls this many times a second."""
        self._read_workspace()
        self.background.deliver()
        self.polled = True

    def close(self) -> None:
        """The page has gone. Its fits go on; nobody is left to see its other jobs."""
        for job in self._jobs:
            job.stop()
        self.background.close()
        self._adopted = (self.analysis, None)
        with param.discard_events(self):
            self.whole = self.field = None

    # Settings

    @property
    def wanted(self) -> Analysis:
        """`analysis`, with any changes that wait for data to load."""
        return self._wanted

    @property
    def loaded(self) -> Loaded | None:
        """`whole` and `field`, and whether they are only overviews."""
        return self._adopted[1]

    def open(self, source: Source, failed: Callback | None = None) -> None:
        """Turn to other data, and drop the settings that only made sense for the old."""
        preparation = suggested_preparation(source)
        approximation = replace(self._wanted.approximation, block=None, order="auto")
        fresh = replace(
            self._wanted,
            source=source,
            region=None,
            preparation=preparation,
            fixed=(),
            approximation=approximation,
            holdout=None,
        )
        self.apply(fresh, failed, reread=True)

    def edit(self, **changes: Any) -> None:
        """Change some fields of the analysis."""
        with self.guard():
            self.apply(replace(self._wanted, **changes))

    def apply(
        self, analysis: Analysis, failed: Callback | None = None, reread: bool = False
    ) -> None:
        """Adopt settings, once their data have loaded. If they cannot, nothing changes."""
        self._wanted, self.error = analysis, ""
        if not reread and same_data(analysis, self.analysis):
            self.background.forget("data")
            self._adopt(self.loaded)
            return

        def give_up(message: str) -> None:
            self._wanted, self.loading = self.analysis, False
            self.refuse(message)
            if failed:
                failed(message)

        same_file = not reread and _data_of(analysis)[:2] == _data_of(self.analysis)[:2]
        known = self.loaded if same_file else None
        self.loading = True
        self.compute("data", lambda: self._load(analysis, known), self._adopt, give_up)

    def use_scheduler(self, address: str) -> None:
        """Send fits to a cluster, or with an empty address stop doing so."""
        if not self.paths.local:
            raise InputError("Only a user of the server's own machine may name a scheduler.")
        self.scheduler = address.strip()

    def _load(self, analysis: Analysis, known: Loaded | None = None) -> Loaded:
        if (source := analysis.source) is None:
            raise InputError("These settings name no file. Open the data first.")
        if known is None:
            if source.path not in SAMPLES:
                source = replace(source, path=str(self.paths.readable(source.path)))
            known = load(source, analysis.preparation.covariates)
        return known.within(analysis.region)

    def _adopt(self, loaded: Loaded | None) -> None:
        whole, field = (loaded.whole, loaded.field) if loaded else (None, None)
        if whole is not None and whole is not self.whole:
            self._wanted = replace(self._wanted, source=whole.source)
        self._adopted = (self._wanted, loaded)
        self.workspace.update(analysis=self._wanted)
        self._change(analysis=self._wanted, whole=whole, field=field, loading=False)

    # Fits

    def fit(self, analysis: Analysis | None = None) -> None:
        """Queue a fit of the loaded data, with the current settings or a variant of them."""
        analysis = analysis or self.analysis
        if self.loaded is None or self.loading or not same_data(analysis, self.analysis):
            self.refuse("The data are not loaded yet. Wait for the map, then press Fit.")
            return
        field, thinned = self.loaded.field, self.loaded.thinned
        if thinned and not self.scheduler:
            self.refuse(f"{TOO_LARGE} Or name a Dask scheduler, under Expert settings.")
            return
        job = Job(
            run_fit, None if thinned else field, analysis, self.scheduler, keep=self.workspace.add
        )
        run = Run(analysis, job, field.units, field.metric.unit)
        self.workspace.runs = [*self.queue, run]
        self.error = ""
        self.background.follow(self.runner.submit(job), None, self._show_failure)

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

    def data_of(self, analysis: Analysis) -> Field:
        """The data that some settings name. It may have to read them: use `compute`."""
        adopted, loaded = self._adopted
        if loaded is None or not same_data(analysis, adopted):
            loaded = self._load(analysis)
        if loaded.thinned:
            raise InputError(TOO_LARGE)
        return loaded.field

    def field_of(self, fit: Fit) -> Field:
        """As `data_of`, checked against the fit's fingerprint."""
        field = self.data_of(fit.analysis)
        if field.fingerprint != fit.fingerprint:
            raise InputError(
                "The data have changed since this fit was made. "
                "Open the original file, or fit again."
            )
        return field

    # Other work

    def compute(
        self, key: Hashable, work: Callable[[], Any], done: Callback, failed: Callback | None = None
    ) -> None:
        """Run a short `work()` in a thread, then `done(result)` or `failed(message)` on the page.

        Of several calls with one key, only the last is answered.
        """
        self.background.compute(key, work, done, failed or self.refuse)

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
        # param cannot compare our objects, and would tell watchers of every assignment.
        if news := {name: new for name, new in values.items() if getattr(self, name) is not new}:
            self.param.update(**news)


def suggested_preparation(source: Source) -> Preparation:
    """The trend and transform to start from: a sample's own, or the plain defaults."""
    sample = SAMPLES.get(source.path)
    return Preparation(sample.trend, sample.transform) if sample else Preparation()


def same_data(first: Analysis, second: Analysis) -> bool:
    """Whether two analyses are of the same points, covariates included."""
    return _data_of(first) == _data_of(second)


def _data_of(analysis: Analysis) -> tuple[Any, ...]:
    return analysis.source, analysis.preparation.covariates, analysis.region
