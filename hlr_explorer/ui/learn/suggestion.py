"""Suggest: KL against seconds on the user's own points, and the cheapest choice that will do."""

import math
from dataclasses import replace

import panel as pn
from bokeh.models import ColumnDataSource, Span

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.progress import Progress
from hlr_explorer.quality.suggestion import (
    MEASURED_POINTS,
    TOLERANCE,
    Trial,
    cheapest,
    try_approximations,
)
from hlr_explorer.ui.learn import charts
from hlr_explorer.ui.learn.at_fit import FitTask, describe
from hlr_explorer.ui.learn.layout import (
    beside,
    card,
    controls,
    prose,
    side_card,
    stack,
)
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import Markup, number, table, tag
from hlr_explorer.ui.session.state import State

# A choice that loses less than this a point is drawn on the floor of the logarithmic axis.
FLOOR = 1e-8


class SuggestionView:
    """Changing the tolerance chooses again among the same trials."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._trials: list[Trial] = []
        self._complete = False
        self._tolerance = widget(
            pn.widgets.FloatInput,
            "KL allowed (nats a point)",
            "At 0.001 a point, a thousand points lose one unit of log-likelihood.",
            value=TOLERANCE,
            start=0,
            step=TOLERANCE / 10,
        )
        on_change(self._tolerance, lambda _: self._choose())
        self._task = FitTask(state, "Suggest", self._start)
        plot = charts.figure(
            "One evaluation of all the points on one core, estimated (seconds)",
            "KL (nats a point)",
            x_axis_type="log",
            y_axis_type="log",
        )
        self._lines = charts.MethodLines(plot, "trials")
        self._limit = Span(location=1, line_color=plots.NEUTRAL, line_dash="dashed", line_width=2)
        plot.add_layout(self._limit)
        self._ring = ColumnDataSource({"x": [], "y": []}, name="suggested")
        plot.scatter(
            source=self._ring, size=30, fill_color=None, color=plots.CONTRAST, line_width=4
        )
        self._empty = plots.placeholder(plot, "Press Suggest to fill this plot.")
        self._verdict = prose()
        self.layout = stack(
            prose(
                "Suggest tries every method at several ranks and blocks, on up to "
                f"{MEASURED_POINTS:,} points from the middle of your data. Each line is one method "
                "and block, with the rank rising along it. The leftmost point under the dashed "
                "tolerance wins, whichever method it is, and the sidebar is set to it."
            ),
            beside(
                card(prose(charts.key()), chart(plot), min_height=360),
                side_card(
                    controls(self._tolerance),
                    controls(self._task.button, self._task.status),
                    self._verdict,
                    width=330,
                ),
            ),
        )
        state.watch(self._reset, "selected")

    def _reset(self) -> None:
        self._task.reset()
        self._show([], complete=False)

    def _start(self) -> None:
        self._show([], complete=False)
        settings = self._state.analysis.approximation
        self._task.run_at_fit(
            try_approximations, lambda: (settings,), lambda t: self._show(t, True), self._hear
        )

    def _hear(self, news: Progress) -> None:
        self._task.say(f"{news.message}…", news.fraction)
        self._show([*self._trials, *news.step], complete=False)

    def _show(self, trials: list[Trial], complete: bool) -> None:
        self._trials, self._complete = trials, complete
        self._empty.visible = not trials
        for method in {trial.approximation.method for trial in trials[-1:]} or METHODS:
            self._draw(method)
        self._choose()

    def _draw(self, method: str) -> None:
        own = [trial for trial in self._trials if trial.approximation.method == method]
        rows: list[tuple[float, float, str]] = []
        for before, trial in zip([None, *own], own, strict=False):
            if before and (before.approximation.rank or 0) >= (trial.approximation.rank or 0):
                rows.append((math.nan, math.nan, ""))  # Breaks the line between two blocks.
            rows.append((*_place(trial), describe(trial.approximation)))
        self._lines.replace(method, rows)

    def _choose(self) -> None:
        tolerance = self._tolerance.value or 0.0
        self._limit.location = max(tolerance, FLOOR)
        self._verdict.object = _verdict(self._trials, tolerance) if self._complete else ""
        best = cheapest(self._trials, tolerance) if self._complete else None
        if best is None:
            plots.empty(self._ring)
            return
        x, y = _place(best)
        self._ring.data = {"x": [x], "y": [y]}
        # The trial names the order that "auto" came to; the sidebar keeps its own word for it.
        order = self._state.wanted.approximation.order
        self._state.edit(approximation=replace(best.approximation, order=order))


def _place(trial: Trial) -> tuple[float, float]:
    return trial.seconds, max(trial.kl_per_point, FLOOR)


def _verdict(trials: list[Trial], tolerance: float) -> Markup:
    best = cheapest(trials, tolerance)
    if best is None:
        closest = min(trials, key=lambda trial: trial.kl_per_point)
        return tag(
            "p",
            "Nothing that was tried is within this tolerance, so the sidebar was left alone. The "
            f"closest is {describe(closest.approximation)}, at {number(closest.kl_per_point, 2)}.",
            class_="warn",
        )
    rows = []
    for method in METHODS:
        own = cheapest([t for t in trials if t.approximation.method == method], tolerance)
        cells = ["–"] * 3
        if own:
            cells = [
                str(own.approximation.rank),
                str(own.approximation.block),
                number(own.seconds, 2),
            ]
        rows.append([charts.method_name(method), *cells])
    return tag(
        "div",
        tag(
            "p",
            tag("b", f"Suggested: {describe(best.approximation)}. "),
            f"It loses {number(best.kl_per_point, 2)} a point. Press Fit to use it.",
        ),
        tag("h4", "Each method's cheapest within the tolerance"),
        table(rows, ("Method", "Rank", "Block", "Seconds")),
    )
