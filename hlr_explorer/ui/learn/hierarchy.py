"""One hierarchy: what each method conditions on, and what that costs."""

import numpy as np
import panel as pn
from bokeh import events
from bokeh.models import ColumnDataSource

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.anatomy import Anatomy, Spectrum, dissect
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.paper import Case
from hlr_explorer.ui.learn import charts
from hlr_explorer.ui.learn.hierarchy_maps import DesignMap, EigenvectorMaps, WeightMap
from hlr_explorer.ui.learn.layout import (
    beside,
    card,
    controls,
    formula,
    problem,
    prose,
    side_card,
    slider,
    stack,
    tiles,
)
from hlr_explorer.ui.learn.settings import Settings
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart, column, widget
from hlr_explorer.ui.parts.listening import on_event
from hlr_explorer.ui.parts.text import Markup, number, table, tag
from hlr_explorer.ui.session.state import State

CASE = Case(400, Matern(1.0, 0.5, 0.5, 0.15))
FIRST_POINT = 210
VARIANCE = "<i>v</i> = Σ<sub><i>jj</i></sub> − 2<i>x</i>ᵀσ + <i>x</i>ᵀ<i>Mx</i>"


class HierarchyView:
    """Click a point of a simulated design, and see it predicted five ways."""

    def __init__(self, state: State) -> None:
        self._state, self._design = state, paper_design(CASE.n)
        self._settings = settings = Settings(CASE, [CASE.n], self._compute)
        self._rank = slider(
            pn.widgets.IntSlider, "Rank r", "How much is kept", start=1, end=12, value=4
        )
        self._point = widget(
            pn.widgets.IntInput,
            "Point no.",
            "The point to predict, counted cell by cell. A click on a map also chooses it.",
            start=1,
            end=CASE.n,
            value=FIRST_POINT + 1,
            width=80,
        )
        settings.include(self._rank, self._point)
        self._maps: list[DesignMap | WeightMap] = [DesignMap(), *map(WeightMap, METHODS)]
        for each in self._maps:
            on_event(each.figure, events.Tap, self._choose)
        self._eigenvalues, self._eigenvectors = EigenvaluePlot(), EigenvectorMaps()
        self._variances, self._theorem = prose("Computing…"), prose()
        # Fixed, or the plot between them would be laid out before they have their words.
        self._variances.height, self._theorem.height = 195, 110
        self.layout = stack(
            prose(
                "Click a simulated point (★), and each method predicts it from earlier points. "
                "Discs show the weights (hollow if negative), and a bar joins two points that are "
                "read only as a sum. See how hlr reads as many points as sum, yet gives each a "
                "weight of its own."
            ),
            controls(
                self._point,
                self._rank,
                settings.order,
                settings.epsilon,
                *settings.covariance_sliders,
            ),
            beside(
                card(
                    tiles(*(each.figure for each in self._maps), min_height=330),
                    column(chart(self._eigenvectors.figure), height=140),
                ),
                side_card(
                    self._variances,
                    chart(self._eigenvalues.figure),
                    self._theorem,
                    width=340,
                ),
            ),
        )
        self._compute()

    def _choose(self, tap: events.Tap) -> None:
        if tap.x is not None and tap.y is not None:
            distances = np.hypot(self._design.x - tap.x, self._design.y - tap.y)
            self._point.value = int(distances.argmin()) + 1

    def _compute(self) -> None:
        point = min(max(self._point.value or 1, 1), CASE.n) - 1
        covariance = self._settings.covariance
        approximation = self._settings.approximation(self._rank.value)
        self._state.compute(
            self,
            lambda: dissect(self._design, covariance, point, approximation),
            self._show,
            lambda message: setattr(self._variances, "object", problem(message)),
        )

    def _show(self, anatomy: Anatomy) -> None:
        for each in self._maps:
            each.show(anatomy)
        self._eigenvectors.show(anatomy)
        self._eigenvalues.show(anatomy.spectrum)
        self._variances.object = _variances(anatomy)
        self._theorem.object = _theorem(anatomy.spectrum)


class EigenvaluePlot:
    """M's eigenvalues, with the cut and the ε² that replaces those beyond it."""

    def __init__(self) -> None:
        self.figure = plot = charts.figure(
            "Eigenvalue of M, largest first", "λ (sills)", y_axis_type="log"
        )
        self._values = ColumnDataSource({"x": [], "y": [], "kept": []}, name="eigenvalues")
        self._lines = ColumnDataSource({"cut_x": [], "cut_y": [], "tail_x": [], "tail_y": []})
        colour = METHODS["hlr"].colour
        plot.scatter(source=self._values, size=10, color=colour, fill_alpha="kept")
        line = {"source": self._lines, "line_width": 2}
        plot.line(
            "cut_x", "cut_y", color=plots.NEUTRAL, line_dash="dashed", legend_label="cut", **line
        )
        plot.line("tail_x", "tail_y", color=colour, legend_label="ε²", **line)
        plot.xaxis.ticker.min_interval = 1
        plots.legend_above(
            plot,
            location="right",
            label_text_font_size=charts.FONT_SIZE,
            glyph_width=24,
            label_text_color=plots.NEUTRAL,
        )

    def show(self, spectrum: Spectrum | None) -> None:
        """Draw a spectrum, or nothing if there is no cut."""
        if spectrum is None:
            plots.empty(self._values, self._lines)
            return
        values, cut = spectrum.values, spectrum.rank + 0.5
        numbers = np.arange(1, len(values) + 1)
        self._values.data = {"x": numbers, "y": values, "kept": 1.0 * (numbers < cut)}
        self._lines.data = {
            "cut_x": [cut, cut],
            "cut_y": [values[-1] / 2, values[0] * 2],
            "tail_x": [cut, len(values) + 0.5],
            "tail_y": [spectrum.epsilon_squared] * 2,
        }


def _variances(anatomy: Anatomy) -> Markup:
    rows = [
        (
            charts.method_name(name),
            len(p.neighbours),
            f"{p.variance:#.4g}",
            f"{p.exact:#.4g}",
            f"{p.kl:.4f}",
        )
        for name, p in anatomy.predictors.items()
    ]
    return tag(
        "div",
        tag("h4", f"Conditional variance of point {anatomy.point + 1}"),
        table(rows, ("Method", "Reads", "Its v", "Exact", "KL")),
        tag("div", "With weights ", formula("<i>x</i>"), ", ", formula(VARIANCE)),
    )


def _theorem(spectrum: Spectrum | None) -> Markup:
    heading = tag("h4", "Theorem 1")
    if spectrum is None:
        words = "No more than r points come earlier, so nothing is cut and hlr is exact here."
        return tag("div", heading, words)
    holds = spectrum.condition_holds
    sides = (
        f"ε² = {spectrum.epsilon_squared:.4g} {'&lt;' if holds else '≥'} "
        f"(λ<sub>{spectrum.rank}</sub> + λ<sub>{len(spectrum.values)}</sub>)/2 "
        f"= {spectrum.limit:.4g}"
    )
    verdict = "The condition holds" if holds else "The condition is not met"
    return tag(
        "div",
        heading,
        tag("div", formula(sides)),
        tag("b", verdict, class_="good" if holds else "warn"),
        ", so hlr must be at least as near to M as nn." if holds else ", so nothing is promised.",
        " Frobenius errors: ",
        charts.method_name("hlr"),
        f" {number(spectrum.hlr_error, 3)}, ",
        charts.method_name("nn"),
        f" {number(spectrum.nn_error, 3)}.",
    )
