"""A rank for each hierarchy: the map of them, and what they gain over a fixed rank."""

from dataclasses import replace

import panel as pn

from hlr_explorer.likelihood.jitter import jitter_notice
from hlr_explorer.quality.comparison import RankMap, map_ranks
from hlr_explorer.quality.suggestion import TOLERANCE
from hlr_explorer.ui.learn.at_fit import ApproximationWidgets, FitTask
from hlr_explorer.ui.learn.charts import enlarge
from hlr_explorer.ui.learn.layout import beside, card, controls, prose, side_card, stack
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart
from hlr_explorer.ui.parts.field_map import FieldMap
from hlr_explorer.ui.parts.listening import on_click
from hlr_explorer.ui.parts.text import Markup, number, table, tag
from hlr_explorer.ui.session.state import State

METHODS = ("nn", "hlr")
EMPTY = "Press Map ranks to see the rank that each point needs."


class RanksView:
    """The ranks that a tolerance gives at the selected fit."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._result: RankMap | None = None
        self._choice = ApproximationWidgets("", METHODS)
        self._task = FitTask(state, "Map ranks", self._start)
        self._use = pn.widgets.Button(label="Use for the next fit", margin=0)
        on_click(self._use, self._adopt_result)
        self._map, self._verdict = FieldMap(state, EMPTY), prose()
        self.layout = stack(
            prose(
                "Each hierarchy can take the least rank that keeps its loss within a tolerance. "
                "A fit chooses these ranks once, at its start, so that its likelihood stays "
                "smooth. Look for high ranks where points crowd together: the more uneven the "
                "points, the more this gains over one rank for all."
            ),
            beside(
                card(chart(enlarge(self._map.figure)), min_height=360),
                side_card(
                    *self._choice.rows,
                    controls(self._task.button, self._task.status),
                    self._verdict,
                    self._use,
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
            if own.method not in METHODS:
                own = replace(own, method=METHODS[0], block=1)
            self._choice.adopt(replace(own, rank_tolerance=own.rank_tolerance or TOLERANCE))

    def _clear(self) -> None:
        self._map.clear(EMPTY)
        self._verdict.object, self._use.visible = "", False

    def _start(self) -> None:
        self._clear()
        self._task.run_at_fit(map_ranks, lambda: (self._choice.read(),), self._show)

    def _show(self, result: RankMap) -> None:
        self._result, self._use.visible = result, True
        self._verdict.object = _verdict(result)
        field = replace(self._task.points, values=result.ranks.astype(float))
        self._map.show(field, "Rank", plots.MAGNITUDE, (0, max(2, int(result.ranks.max()))))

    def _adopt_result(self) -> None:
        if self._result:
            self._state.edit(approximation=self._result.approximation)


def _verdict(result: RankMap) -> Markup:
    ranks = result.ranks
    rows = [
        ("A rank for each hierarchy", number(result.excess, 3)),
        ("One rank of the same mean", number(result.fixed_excess, 3)),
    ]
    return tag(
        "div",
        tag(
            "p",
            f"Ranks run from {ranks.min()} to {ranks.max()}, with a mean of {ranks.mean():.1f}.",
        ),
        table(rows, (f"KL above that of rank {result.approximation.rank}", "nats")),
        tag("p", jitter_notice(result.jitter) if result.jitter else "", class_="warn"),
    )
