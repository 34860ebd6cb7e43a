"""The paper's estimation study, filling in as it runs."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, Span

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.progress import Progress
from hlr_explorer.quality import estimation_study as study
from hlr_explorer.quality.estimation_study import ESTIMATORS, TRUTH, Estimates
from hlr_explorer.quality.surfaces import ESTIMATED
from hlr_explorer.ui.learn import charts
from hlr_explorer.ui.learn.layout import beside, card, controls, prose, stack
from hlr_explorer.ui.learn.settings import seed_input
from hlr_explorer.ui.learn.task import Task
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart, widget
from hlr_explorer.ui.parts.text import Markup, number, table, tag
from hlr_explorer.ui.session.state import State

QUANTILES = {"low": 0.025, "bottom": 0.25, "median": 0.5, "top": 0.75, "high": 0.975}


class EstimationView:
    """Box plots and mean squared errors of six estimators."""

    def __init__(self, state: State) -> None:
        self._estimates: Estimates = {}
        self._fields = widget(
            pn.widgets.IntInput,
            "Fields",
            "How many fields to simulate and fit. The paper used 500.",
            value=study.REPLICATES,
            start=1,
            end=5000,
            step=50,
            width=80,
        )
        self._rank = widget(
            pn.widgets.IntInput,
            "Rank of all five",
            "The paper used rank 2, where the methods differ most.",
            value=study.RANK,
            start=2,
            end=16,
            width=115,
        )
        self._seed = seed_input()
        self._task = Task(state, "Run study", self._start, "Press Run study to fill the plots.")
        self._boxes = [BoxPlot(name) for name in ESTIMATED]
        self._errors = prose()
        self.layout = stack(
            prose(
                f"Each simulated field has {study.N} points, with sill {TRUTH.sill:g}, range "
                f"{TRUTH.range:g} and nugget {TRUTH.nugget:g} (the dashed lines) and a known "
                "smoothness, and is fitted exactly and by all five methods. A box holds half of "
                "the estimates, and its whiskers 95%. Look for the box that is most like the exact "
                "one, and for the parameter where the methods differ most."
            ),
            controls(self._fields, self._rank, self._seed, self._task.button, self._task.status),
            card(beside(*(chart(box.figure) for box in self._boxes), min_height=220), self._errors),
        )
        self._draw()

    def _start(self) -> None:
        settings = self._fields.value or 1, self._rank.value or study.RANK, self._seed.value or 0
        self._estimates = {}
        self._draw()
        self._task.run(
            study.estimation_study,
            lambda: settings,
            self._hear,
            lambda _: self._task.say(
                "Finished: {:,} fields at rank {}, seed {}.".format(*settings)
            ),
        )

    def _hear(self, news: Progress) -> None:
        self._task.say(f"{news.message}…", news.fraction)
        estimator, rows = news.step
        if len(rows):
            self._estimates = study.extended(self._estimates, estimator, rows)
            self._draw()

    def _draw(self) -> None:
        for box in self._boxes:
            box.show(self._estimates)
        self._errors.object = _errors(self._estimates)


class BoxPlot:
    """One parameter's estimates, by estimator."""

    def __init__(self, parameter: str) -> None:
        self._column, truth = ESTIMATED.index(parameter), getattr(TRUTH, parameter)
        label = f"Estimated {parameter} ({study.UNITS[parameter]})"
        self.figure = plot = charts.figure("Method", label, x_range=list(ESTIMATORS))
        plot.xgrid.visible = False
        columns: dict[str, list[object]] = {name: [] for name in ("x", "colour", *QUANTILES)}
        self._source = source = ColumnDataSource(columns, name=f"estimates {parameter}")
        style = {"source": source, "color": "colour", "line_width": 2}
        plot.segment("x", "low", "x", "bottom", **style)
        plot.segment("x", "top", "x", "high", **style)
        plot.vbar("x", 0.65, "median", "bottom", fill_alpha=0.4, **style)
        plot.vbar("x", 0.65, "top", "median", fill_alpha=0.4, **style)
        # Unseen points give the empty plot a sensible scale.
        plot.scatter([ESTIMATORS[0]] * 2, [0.7 * truth, 1.3 * truth], alpha=0)
        plot.add_layout(
            Span(location=truth, line_color=plots.NEUTRAL, line_dash="dashed", line_width=2)
        )

    def show(self, estimates: Estimates) -> None:
        """Draw the estimates so far."""
        colours = [
            METHODS[name].colour if name in METHODS else study.EXACT_COLOUR for name in estimates
        ]
        self._source.data = {"x": list(estimates), "colour": colours} | {
            name: [np.quantile(rows[:, self._column], share) for rows in estimates.values()]
            for name, share in QUANTILES.items()
        }


def _errors(estimates: Estimates) -> Markup:
    errors = study.mean_squared_errors(estimates)

    def cell(estimator: str, parameter: str) -> str:
        if estimator not in errors:
            return "–"
        error = errors[estimator][parameter]
        return f"{error:.5f} (× {error / errors['exact'][parameter]:.2f})"

    rows = [
        [
            charts.method_name(name),
            number(len(estimates.get(name, ()))),
            *(cell(name, p) for p in ESTIMATED),
        ]
        for name in ESTIMATORS
    ]
    header = ["Mean squared error (× that of exact)", "Fields", *map(str.capitalize, ESTIMATED)]
    return tag("div", table(rows, header), tag("div", study.limit_notice(estimates), class_="help"))
