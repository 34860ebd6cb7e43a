"""The exact difference in KL between two approximations, and where it arises."""

from dataclasses import replace

import numpy as np
from bokeh import palettes

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.likelihood.jitter import jitter_notice
from hlr_explorer.quality.comparison import Comparison, compare
from hlr_explorer.ui.learn.at_fit import ApproximationWidgets, FitTask, describe
from hlr_explorer.ui.learn.charts import enlarge
from hlr_explorer.ui.learn.layout import beside, card, controls, formula, prose, side_card, stack
from hlr_explorer.ui.parts.controls import chart
from hlr_explorer.ui.parts.field_map import FieldMap
from hlr_explorer.ui.parts.text import Markup, number, tag
from hlr_explorer.ui.session.state import State

PALETTE = palettes.interp_palette(palettes.RdBu9, 256)
EMPTY = "Press Compare to map where the information is lost."


class ComparisonView:
    """It starts as the fit's own approximation against `nn` on twice as many neighbours."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._both = ApproximationWidgets("first"), ApproximationWidgets("second")
        self._task = FitTask(state, "Compare", self._start)
        self._map, self._verdict = FieldMap(state, EMPTY), prose()
        self.layout = stack(
            prose(
                "If a much higher rank gains next to nothing, yours is enough. On the map, look "
                "for red where the first loses more: by gaps, in clusters, or at the scattered "
                "points that come first. The difference in KL is ",
                formula("½ ∑ log (<i>v<sub>j</sub></i> / <i>v</i>′<sub><i>j</i></sub>)"),
                ", which is exact on any number of points.",
            ),
            beside(
                card(chart(enlarge(self._map.figure)), min_height=360),
                side_card(
                    *self._both[0].rows,
                    *self._both[1].rows,
                    controls(self._task.button, self._task.status),
                    self._verdict,
                    width=410,
                ),
            ),
        )
        state.watch(self._reset, "selected")

    def _reset(self) -> None:
        self._task.reset()
        self._clear()
        if fit := self._state.selected:
            own = fit.analysis.approximation
            self._both[0].adopt(own)
            read = METHODS[own.method].reads(own.rank) or own.rank or 1
            self._both[1].adopt(replace(own, method="nn", rank=2 * read, rank_tolerance=None))

    def _clear(self) -> None:
        self._map.clear(EMPTY)
        self._verdict.object = ""

    def _start(self) -> None:
        self._clear()
        self._task.run_at_fit(compare, lambda: tuple(w.read() for w in self._both), self._show)

    def _show(self, result: Comparison) -> None:
        self._verdict.object = _verdict(result)
        if result.losses is None:
            self._map.clear("A map needs the same order and block on both sides, and no ind.")
            return
        limit = float(np.quantile(np.abs(result.losses), 0.98)) or 1e-9
        field = replace(self._task.points, values=result.losses)
        self._map.show(field, "Lost by the first (nats a point)", PALETTE, (-limit, limit))


def _verdict(result: Comparison) -> Markup:
    size = abs(result.difference)
    sense = "more" if result.difference >= 0 else "less"
    return tag(
        "div",
        tag(
            "p",
            f"On all {result.n:,} points, {describe(result.first)} has ",
            tag("b", f"{number(size)} {sense} KL"),
            f" than {describe(result.second)}. That is {number(size / result.n, 2)} a point.",
        ),
        tag("p", jitter_notice(result.jitter) if result.jitter else "", class_="warn"),
    )
