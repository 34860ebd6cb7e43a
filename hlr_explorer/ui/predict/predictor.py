"""What the Predict tab knows. It holds no widgets, so it is tested without a browser."""

from dataclasses import dataclass, replace
from typing import Any

import param

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.job import Job
from hlr_explorer.jobs.predicting import run_click, run_prediction
from hlr_explorer.prediction.kriging import Prediction
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.request import Request
from hlr_explorer.ui.session.state import State, Watchable


@dataclass(frozen=True, eq=False)
class Click:
    """A place picked on the map, with its prediction once that has come."""

    x: float
    y: float
    prediction: Prediction | None = None


class Predictor(Watchable):
    """Predicts from the selected fit. `field`, `product` and `click` always belong to `fit`."""

    fit: Fit | None = param.Parameter(None)
    field: Field | None = param.Parameter(None, doc="The fit's data, once they are read.")
    product: Product | None = param.Parameter(None)
    click: Click | None = param.Parameter(None)
    at_gaps: bool = param.Boolean(False, doc="Whether the targets on the form are a grid's gaps.")
    job: Job | None = param.Parameter(None, doc="The last prediction started, however it ended.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._clicked: Job | None = None
        self._asked: Request | None = None
        self._fitting: Job | None = None
        self._refitted = False
        if (job := state.workspace.predicting) and job.active:
            self.job = state.follow(job)
        state.watch(self._follow, "selected", "tab")
        state.watch(self._advance, "polled")

    @property
    def busy(self) -> bool:
        """Whether a prediction is waiting or running."""
        return self.waiting or (self.job is not None and self.job.active)

    @property
    def waiting(self) -> bool:
        """Whether a prediction waits for its data or its fit."""
        return self._asked is not None

    def predict(self, request: Request) -> None:
        """Predict what the sidebar shows, in place of any prediction that is running.

        If the selected fit is of other data or settings, a new one is made first.
        """
        self.stop()
        self._state.error = ""
        self._asked, self._fitting, self._refitted = request, None, False
        self._advance()

    def stop(self) -> None:
        """End the prediction. The last finished one stays."""
        self._asked = None
        if self.job is not None:
            self.job.stop()

    def pick(self, x: float, y: float) -> None:
        """Predict at one place."""
        if self.fit is None or self.field is None:
            return
        if self._clicked is not None:
            self._clicked.stop()
        waiting = self.click = Click(x, y)

        def ended(job: Job) -> None:
            if self.click is waiting:
                self.click = Click(x, y, job.result) if job.status == "done" else None

        self._clicked = self._state.submit(run_click, self.fit, self.field, x, y, ended=ended)

    def _advance(self) -> None:
        self._show_product()
        state, request = self._state, self._asked
        if request is None or state.loading:
            return
        if queue := state.queue:
            self._fitting = queue[-1].job
            return
        if state.selected is not state.workspace.contents.selected:
            return  # The fit ended during this poll.
        self._follow()
        cut_short = self._fitting is not None and self._fitting.status != "done"
        if cut_short or state.error or self.fit is None or (state.stale and self._refitted):
            self._asked = None
        elif state.stale:
            self._fitting, self._refitted = state.refit(), True
        elif self.field is not None:
            self._asked = None
            self._start(self.fit, self.field, request)

    def _start(self, fit: Fit, field: Field, request: Request) -> None:
        state, workspace = self._state, self._state.workspace
        if state.scheduler and request.exact is None:
            request = replace(request, exact=False)

        def keep(parts: dict[str, Any]) -> None:
            workspace.product = Product(fit, field, **parts)

        job = Job(run_prediction, fit, field, request, state.scheduler, keep=keep)
        self.job = workspace.predicting = state.follow(state.runner.submit(job))

    def _show_product(self) -> None:
        """The workspace keeps it while another fit is selected, so a look at that loses no work."""
        last = self._state.workspace.product
        product = last if last and last.fit == self.fit and self.field is not None else None
        if product is not self.product:
            self.product = product

    def _follow(self) -> None:
        state, fit = self._state, self._state.selected
        known = self.field is not None or state.background.busy(self)
        if (state.tab != "Predict" and not self.waiting) or (fit == self.fit and known):
            return
        state.background.forget(self)
        self.param.update(fit=fit, field=None, product=None, click=None)
        if not self.busy:
            self.job = None

        def read(field: Field) -> None:
            with param.parameterized.batch_call_watchers(self):
                self.field = field
                self._show_product()

        if fit is not None:
            state.compute(self, lambda: state.field_of(fit), read)
