"""The half of a page's state that the sidebar edits: the settings, and the data that they name."""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import param

from hlr_explorer.data.field import Field
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.ui.serving.paths import Paths
from hlr_explorer.ui.session.background import Background, Callback
from hlr_explorer.ui.session.loading import Loaded, load
from hlr_explorer.ui.session.matching import same_data, same_file
from hlr_explorer.ui.session.several import one_map
from hlr_explorer.ui.session.workspace import Workspace

TOO_LARGE = "These data are too large for this machine's memory. Choose a smaller region."


class Watchable(param.Parameterized):
    """Parameters that views follow."""

    def watch(self, callback: Callable[[], object], *names: str) -> None:
        """Call back now, and whenever one of the named parameters changes."""
        self.param.watch(lambda *_: callback(), list(names))
        callback()


@dataclass(frozen=True)
class Query:
    """Something that only the user can settle, with what each answer does."""

    text: str
    answers: Mapping[str, Callable[[], object]]


class Settings(Watchable):
    """`analysis`, `whole` and `field` change together, so they always describe the same data."""

    analysis: Analysis = param.Parameter(Analysis(), doc="The settings that Fit would use.")
    whole: Field | None = param.Parameter(None, doc="All the data of the source.")
    field: Field | None = param.Parameter(None, doc="The data within the region.")
    loading: bool = param.Boolean(False, doc="Whether other data are on their way.")
    error: str = param.String("", doc="The last refusal, as plain text.")
    query: Query | None = param.Parameter(None, doc="What the page is asking its user.")
    scheduler: str = param.String("", doc="A Dask scheduler's address, or empty.")

    def __init__(self, workspace: Workspace, paths: Paths) -> None:
        super().__init__()
        self.workspace, self.paths = workspace, paths
        self.background = Background()
        # The last source asked for, whether or not it opened.
        self.attempted: Source | None = None
        self._wanted = self.analysis
        # One attribute, so that a thread never sees new settings with old data.
        self._adopted: tuple[Analysis, Loaded | None] = (self.analysis, None)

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

    def compute(
        self, key: Hashable, work: Callable[[], Any], done: Callback, failed: Callback | None = None
    ) -> None:
        """Run a short `work()` in a thread, then `done(result)` or `failed(message)` on the page.

        Of several calls with one key, only the last is answered.
        """
        self.background.compute(key, work, done, failed or self.refuse)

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
        self._wanted, self.attempted = analysis, analysis.source
        self._change(error="", query=None)
        if not reread and same_data(analysis, self.analysis):
            self.background.forget("data")
            self._adopt(self.loaded)
            return

        def give_up(message: str) -> None:
            self._wanted, self.loading = self.analysis, False
            self.refuse(message)
            if failed:
                failed(message)

        known = self.loaded if not reread and same_file(analysis, self.analysis) else None
        self.loading = True
        self.compute("data", lambda: self._load(analysis, known), self._adopt, give_up)

    @property
    def excluded(self) -> tuple[tuple[float, float], ...]:
        """The places whose readings the user has left out."""
        return self._wanted.source.exclude if self._wanted.source else ()

    def exclude(self, x: float, y: float) -> None:
        """Leave out the readings at a place. The source records that, and so does every fit."""
        self._exclude(tuple(dict.fromkeys((*self.excluded, (float(x), float(y))))))

    def include_all(self) -> None:
        """Take back every reading that was left out."""
        self._exclude(())

    def _exclude(self, places: tuple[tuple[float, float], ...]) -> None:
        if self._wanted.source is not None:
            self.edit(source=replace(self._wanted.source, exclude=places))

    def use_scheduler(self, address: str) -> None:
        """Send fits to a cluster, or with an empty address stop doing so."""
        if not self.paths.local:
            raise InputError("Only a user of the server's own machine may name a scheduler.")
        self.scheduler = address.strip()

    def _load(self, analysis: Analysis, known: Loaded | None = None) -> Loaded:
        if (source := analysis.source) is None:
            raise InputError("These settings name no file. Open the data first.")
        if known is None:
            known = load(one_map(source, self.paths), analysis.preparation.covariates)
        return known.within(analysis.region)

    def _adopt(self, loaded: Loaded | None) -> None:
        whole, field = (loaded.whole, loaded.field) if loaded else (None, None)
        if whole is not None and whole is not self.whole:
            self._wanted = replace(self._wanted, source=whole.source)
        self._adopted = (self._wanted, loaded)
        self.workspace.remember(self._wanted)
        self._change(analysis=self._wanted, whole=whole, field=field, loading=False)

    def data_of(self, analysis: Analysis) -> Field:
        """The data that some settings name. It may have to read them: use `compute`."""
        adopted, loaded = self._adopted
        if loaded is None or not same_data(analysis, adopted):
            loaded = self._load(analysis)
        if loaded.thinned:
            raise InputError(TOO_LARGE)
        return loaded.field

    def _change(self, **values: Any) -> None:
        # param cannot compare our objects, and would tell watchers of every assignment.
        if news := {name: new for name, new in values.items() if getattr(self, name) is not new}:
            self.param.update(**news)


def suggested_preparation(source: Source) -> Preparation:
    """The trend and transform to start from: a sample's own, or the plain defaults."""
    sample = SAMPLES.get(source.path)
    return Preparation(sample.trend, sample.transform) if sample else Preparation()
