"""What the Predict tab knows. It holds no widgets, so it is tested without a browser."""

from dataclasses import dataclass, replace

import param

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.job import Job
from hlr_explorer.jobs.predicting import run_click, run_prediction
from hlr_explorer.prediction.kriging import Prediction
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.summaries import SimulationSummary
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
    job: Job | None = param.Parameter(None, doc="The last prediction started, however it ended.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        # Kept while another fit is selected, so that a look at that one loses no work.
        self._last: Product | None = None
        self._clicked: Job | None = None
        state.watch(self._follow, "selected", "tab")

    @property
    def busy(self) -> bool:
        """Whether a prediction is waiting or running."""
        return self.job is not None and self.job.active

    def predict(self, request: Request) -> None:
        """Start a prediction, in place of any that is running."""
        fit, field, state = self.fit, self.field, self._state
        if fit is None or field is None:
            return
        if state.scheduler and request.exact is None:
            request = replace(request, exact=False)

        def done(result: tuple[Prediction, SimulationSummary | None]) -> None:
            self._last = Product(fit, field, *result)
            if self.fit == fit:
                self.product = self._last

        self.stop()
        state.error = ""
        self.job = state.submit(run_prediction, fit, field, request, state.scheduler, done=done)

    def stop(self) -> None:
        """End the prediction. The last finished one stays."""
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

    def _follow(self) -> None:
        state, fit = self._state, self._state.selected
        if state.tab != "Predict" or (fit == self.fit and self.field is not None):
            return
        state.background.forget(self)
        self.param.update(fit=fit, field=None, product=None, click=None)
        if not self.busy:
            self.job = None

        def read(field: Field) -> None:
            last = self._last
            self.param.update(field=field, product=last if last and last.fit == fit else None)

        if fit is not None:
            state.compute(self, lambda: state.field_of(fit), read)
