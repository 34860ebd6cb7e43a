"""Keeps the checks' plots in step with the selected fit."""

import panel as pn
from bokeh.plotting import figure

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.checking import Checks, run_checks
from hlr_explorer.jobs.job import Job
from hlr_explorer.ui.models.figures import quantile_plot, scale_plot, variance_map
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart
from hlr_explorer.ui.parts.text import html_pane
from hlr_explorer.ui.session.captions import caption_of
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.session.workspace import fit_key


class ChecksView:
    """`scales`, `quantiles` and `variance` are filled while the tab is in front."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._known: dict[str, Checks] = {}
        self._shown: Fit | None = None
        self.busy = False
        self.quantiles = pn.Column(sizing_mode="stretch_both", margin=0)
        self.variance = pn.Column(sizing_mode="stretch_both", margin=0)
        self.scales = pn.Column(sizing_mode="stretch_both", margin=0)
        self._scaled: Fit | None = None
        state.watch(self._follow, "polled")

    def of(self, fit: Fit) -> Checks | None:
        """The checks of a fit, if they have been made."""
        return self._known.get(fit_key(fit))

    def _follow(self) -> None:
        state, fit = self._state, self._state.selected
        if fit is None or state.tab != "Models":
            return
        if fit is not self._scaled:
            self._draw_scales(fit)
        if fit is self._shown or self.busy or state.loading:
            return
        self._shown, self.busy = fit, True
        self._say("Waiting for the running fits…" if state.queue else "Checking the fit…")
        state.compute(
            self,
            lambda: state.field_of(fit),
            lambda field: self._check(fit, field),
            lambda message: self._give_up(f"The checks need the fitted data at hand. {message}"),
        )

    def _draw_scales(self, fit: Fit) -> None:
        """A fit carries this check with it. The other two are of another fit until redrawn."""
        self._scaled, self._shown = fit, None
        self._say("Checking the fit…")
        if fit.scale_check:
            _fill(self.scales, scale_plot(fit), fit)
        else:
            self.scales[:] = [html_pane("This fit was not checked scale by scale.", "empty")]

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
            _fill(self.quantiles, quantile_plot(checks.quantiles), fit)
            _fill(self.variance, variance_map(checks.local_variance, field), fit)
        else:
            self._shown = None

    def _give_up(self, reason: str) -> None:
        self.busy = False
        self._say(reason)

    def _say(self, text: str) -> None:
        for holder in (self.quantiles, self.variance):
            holder[:] = [html_pane(in_app_words(text), "empty")]


def _fill(holder: pn.Column, plot: figure, fit: Fit) -> None:
    caption = caption_of(fit)
    plots.name_image(plot, f"{caption.stem}_{plot.name}", caption.text)
    holder[:] = [chart(plot)]
