"""Keeps the checks' plots in step with the selected fit."""

import panel as pn

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.checking import Checks, run_checks
from hlr_explorer.jobs.job import Job
from hlr_explorer.ui.models.figures import quantile_plot, variance_map
from hlr_explorer.ui.parts.controls import chart
from hlr_explorer.ui.parts.text import html_pane
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.session.workspace import fit_key


class ChecksView:
    """`quantiles` and `variance` are filled while the tab is in front, one fit at a time."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._known: dict[str, Checks] = {}
        self._shown: Fit | None = None
        self.busy = False
        self.quantiles = pn.Column(sizing_mode="stretch_both", margin=0)
        self.variance = pn.Column(sizing_mode="stretch_both", margin=0)
        state.watch(self._follow, "polled")

    def of(self, fit: Fit) -> Checks | None:
        """The checks of a fit, if they have been made."""
        return self._known.get(fit_key(fit))

    def _follow(self) -> None:
        state, fit = self._state, self._state.selected
        if fit is None or fit is self._shown or self.busy or state.loading or state.tab != "Models":
            return
        self._shown, self.busy = fit, True
        self._say("Waiting for the running fits…" if state.queue else "Checking the fit…")
        state.compute(
            self,
            lambda: state.field_of(fit),
            lambda field: self._check(fit, field),
            lambda message: self._give_up(f"The checks need the fitted data at hand. {message}"),
        )

    def _check(self, fit: Fit, field: Field) -> None:
        def ended(job: Job) -> None:
            if job.status != "done":
                self._give_up("The checks could not be made.")
                return
            self._known[fit_key(fit)] = job.result
            self._draw(fit, job.result, field)

        if checks := self.of(fit):
            self._draw(fit, checks, field)
        else:
            self._state.submit(run_checks, fit, field, ended=ended)

    def _draw(self, fit: Fit, checks: Checks, field: Field) -> None:
        self.busy = False
        if fit is self._state.selected:
            self.quantiles[:] = [chart(quantile_plot(checks.quantiles))]
            self.variance[:] = [chart(variance_map(checks.local_variance, field))]
        else:
            self._shown = None

    def _give_up(self, reason: str) -> None:
        self.busy = False
        self._say(reason)

    def _say(self, text: str) -> None:
        for holder in (self.quantiles, self.variance):
            holder[:] = [html_pane(text, "empty")]
