"""Fit, Choose for me and Stop, what a fit would cost, and how the current one is going."""

import time
from collections.abc import Callable

import panel as pn

from hlr_explorer.errors import InputError
from hlr_explorer.estimation.cost import estimate_cost, require_affordable
from hlr_explorer.ui.parts.controls import column, row, widget
from hlr_explorer.ui.parts.listening import on_click
from hlr_explorer.ui.parts.text import duration, html_pane, memory, tag
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.settings import TOO_LARGE
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.session.workspace import Run
from hlr_explorer.ui.sidebar.candidates import candidates_so_far

# A value typed just before a click on Fit reaches the state a moment after the click does.
SETTLING_SECONDS = 0.12
CLICK_SECONDS = 0.2
NOT_FITTED = {
    "data": "These data are not fitted yet.",
    "settings": "These settings are not fitted yet.",
}
COMPILING = "First run: compiling for this processor, once only…"


class Actions:
    """The foot of the sidebar."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._pressed: list[tuple[float, Callable[[], object]]] = []
        self._refused = 0.0
        self._fit = widget(
            pn.widgets.Button,
            "Fit",
            "Estimates the covariance from every point. Other settings can be queued behind it.",
            color="primary",
            css_classes=["once"],
            height=32,
        )
        self._choose = widget(
            pn.widgets.Button,
            "Choose for me",
            "Tries many models on hidden readings, and takes those that predict them best.",
            css_classes=["once"],
            width=112,
            height=32,
        )
        self._stop = widget(
            pn.widgets.Button,
            "Stop",
            "Ends the fit and any that wait. The estimates so far stay on show.",
            width=60,
            height=32,
        )
        on_click(self._fit, lambda: self._pressed.append((time.monotonic(), state.fit)))
        on_click(self._choose, lambda: self._pressed.append((time.monotonic(), state.choose)))
        on_click(self._stop, self._halt)
        self._cost, self._status = html_pane("\xa0", "help"), html_pane()
        self.view = column(row(self._fit, self._choose, self._stop), self._status, self._cost)
        state.watch(self._estimate_cost, "analysis", "field", "scheduler")
        state.watch(self._note_refusal, "error")
        state.watch(self._update, "polled")

    def _halt(self) -> None:
        self._pressed.clear()
        self._state.stop()

    def _note_refusal(self) -> None:
        if self._state.error:
            self._refused = time.monotonic()

    def _start(self, pressed: float, fit: Callable[[], object]) -> None:
        """Fit, unless the edit that came with the click was refused."""
        state = self._state
        if state.error and self._refused > pressed:
            return
        # A refusal from between the button going down and up has not been read yet.
        unread = state.error if self._refused > pressed - CLICK_SECONDS else ""
        fit()
        state.error = state.error or unread

    def _update(self) -> None:
        state = self._state
        waited = self._pressed and time.monotonic() > self._pressed[0][0] + SETTLING_SECONDS
        if waited and not state.loading:
            self._start(*self._pressed.pop(0))
        self._fit.disabled = self._choose.disabled = state.field is None
        self._stop.disabled = not (state.queue or self._pressed)
        text, tone, fraction = (
            ("Starting…", "", 0.0) if self._pressed and not state.queue else status(state)
        )
        bar = tag(
            "div",
            tag("div", style=f"width: {fraction:.0%}"),
            class_="bar",
            role="progressbar",
            aria_label="Progress of the fit",
            aria_valuenow=f"{100 * fraction:.0f}",
        )
        line = tag(
            "div", text, class_=f"status {tone}", role="status", data_fits=str(len(state.fits))
        )
        self._status.object = tag("div", bar, line, candidates_so_far(state))

    def _estimate_cost(self) -> None:
        field, analysis = self._state.field, self._state.analysis
        loaded, scheduler = self._state.loaded, self._state.scheduler
        if field is None or loaded is None:
            return

        def work() -> str:
            if scheduler:
                return f"Runs on the cluster at {scheduler}."
            if loaded.thinned:
                raise InputError(TOO_LARGE)
            require_affordable(field, analysis)
            cost = estimate_cost(field, analysis)
            seconds = duration(max(1, cost.seconds), places=0)
            return f"Fit needs about {seconds} and {memory(cost.bytes)} of memory."

        def show(text: str, tone: str = "") -> None:
            self._cost.object = tag("span", in_app_words(text), class_=tone)

        self._state.compute(self, work, show, lambda message: show(message, "bad"))


def status(state: State) -> tuple[str, str, float]:
    """The status line, its tone, and how far the bar is filled."""
    if (run := state.run) and run.job.active:
        text, fraction = _progress(state, run)
        waiting = len(state.queue) - 1
        return text + (f" ({waiting} more queued)" if waiting else ""), "", fraction
    if state.loading:
        return "Reading the data…", "", 0.0
    if run:
        fraction = run.job.reports[-1].fraction if run.job.reports else 0.0
        if run.job.status == "failed":
            return "The fit failed. Finished fits are kept.", "bad", fraction
        started = any(report.step for report in run.job.reports)
        return (
            "Stopped" + (". The estimates so far are shown." if started else "."),
            "warn",
            fraction,
        )
    if state.stale:
        return NOT_FITTED[state.stale], "", 0.0
    if fit := state.selected:
        if fit.converged:
            done = "Converged" if fit.blend is None else "Chosen and converged"
            return f"{done} in {duration(fit.seconds)}", "good", 1.0
        return fit.message, "warn", 1.0
    return COMPILING if state.runner.compiling else "Ready to fit.", "", 0.0


def _progress(state: State, run: Run) -> tuple[str, float]:
    latest = run.job.reports[-1] if run.job.reports else None
    fraction = latest.fraction if latest else 0.0
    if ahead := state.runner.ahead_of(run.job):
        return f"Waiting for the cores, behind {ahead} other job{'s' * (ahead > 1)}", 0.0
    if state.runner.compiling:
        return COMPILING, fraction
    return latest.message if latest else "Starting…", fraction
