"""KL against rank, or against seconds, on the paper's design."""

import math

import panel as pn

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.quality import paper
from hlr_explorer.quality.curves import DOUBLED, RankCurves
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.paper import Case, LastColumn
from hlr_explorer.ui.learn import charts
from hlr_explorer.ui.learn.layout import (
    beside,
    card,
    controls,
    formula,
    problem,
    prose,
    side_card,
    stack,
)
from hlr_explorer.ui.learn.settings import Settings, seed_input
from hlr_explorer.ui.parts.controls import chart, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import Markup, number, table, tag
from hlr_explorer.ui.session.state import State

OWN = "Your own settings"
PRESETS = {
    **{f"Panel {i}: {case.label}": case for i, case in enumerate(paper.PANELS, 1)},
    **{f"Larger {i}: {case.label}": case for i, case in enumerate(paper.LARGER, 1)},
    "One more column: a pair in place of the 51st neighbour": paper.ONE_MORE_COLUMN,
    "High rank, no nugget (not in the paper)": paper.HIGH_RANK,
}
RANKS = {f"{c.ranks[0]} to {c.ranks[-1]}": c.ranks for c in PRESETS.values()}
SIZES = [side**2 for side in range(10, 51, 5)]
# Less is rounding error, which a logarithmic axis would blow up.
LEAST_KL = 1e-9


class DivergenceView:
    """The paper's main figure, with its settings on sliders."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._settings = settings = Settings(paper.PANELS[0], SIZES, self._compute)
        self._preset = widget(
            pn.widgets.Select, "Preset", "The cases of the paper.", options=[*PRESETS, OWN]
        )
        self._preset.min_width = 240
        on_change(self._preset, self._adopt)
        self._ranks = widget(
            pn.widgets.Select, "Ranks", "The ranks to try.", options=list(RANKS), width=85
        )
        self._seed = seed_input()
        settings.include(self._ranks, self._seed)
        self._lines = {
            "Rank": _plot("Rank r", "linear", "kl by rank"),
            "Seconds": _plot("One evaluation on one core (seconds)", "log", "kl by seconds"),
        }
        self._panes = {axis: chart(lines.plot) for axis, lines in self._lines.items()}
        axis = pn.widgets.RadioButtonGroup(options=[*self._lines, "Both"], margin=0)
        on_change(axis, self._turn_to)
        self._turn_to(axis.value)
        self._numbers = prose("Computing…")
        self.layout = stack(
            prose(
                "KL is the log-likelihood that an approximation loses on average, here on a "
                "simulated design with a sill of 1. Rank for rank, look for hlr at the bottom, and "
                "for the rank at which nn overtakes the sums. Then look at the dashed line, which "
                "reads the same neighbours as hlr, and switch the axis to seconds."
            ),
            controls(self._preset, self._ranks, settings.order, settings.epsilon, self._seed, axis),
            controls(settings.n, *settings.covariance_sliders),
            beside(
                card(
                    prose(charts.key(doubled=True)), beside(*self._panes.values()), min_height=330
                ),
                side_card(self._numbers, width=400),
            ),
        )
        self._compute()

    def _turn_to(self, axis: str) -> None:
        for name, pane in self._panes.items():
            pane.visible = axis in (name, "Both")

    def _adopt(self, preset: str) -> None:
        if preset == OWN or preset == self._matching_preset():
            return
        case = PRESETS[preset]
        with self._settings.together():
            self._settings.adopt(case)
            self._ranks.value = next(name for name, ranks in RANKS.items() if ranks == case.ranks)

    def _case(self) -> Case:
        return Case(self._settings.n.value, self._settings.covariance, RANKS[self._ranks.value])

    def _matching_preset(self) -> str:
        if self._settings.approximation() != paper.CELL_BY_CELL:
            return OWN
        return next((name for name, case in PRESETS.items() if case == self._case()), OWN)

    def _compute(self) -> None:
        case, settings, seed = self._case(), self._settings.approximation(), self._seed.value or 0
        self._preset.value = self._matching_preset()

        def work() -> tuple[RankCurves, LastColumn | None]:
            curves = case.curves(seed, settings)
            if case.ranks != paper.ONE_MORE_COLUMN.ranks:
                return curves, None
            design, rank = paper_design(case.n, seed), case.ranks[-1]
            return curves, paper.one_more_column(
                design, case.covariance, rank, settings.order, seed
            )

        self._state.compute(self, work, lambda result: self._show(*result), self._refuse)

    def _show(self, curves: RankCurves, column: LastColumn | None) -> None:
        kl = {
            method: [value if value > LEAST_KL else math.nan for value in values]
            for method, values in curves.kl.items()
        }
        self._lines["Rank"].show(dict.fromkeys(kl, curves.ranks), kl, curves.ranks)
        self._lines["Rank"].plot.xaxis.ticker = list(curves.ranks)
        self._lines["Seconds"].show(curves.seconds, kl, curves.ranks)
        self._numbers.object = tag("div", _table(curves), _findings(curves), _last_column(column))

    def _refuse(self, message: str) -> None:
        for lines in self._lines.values():
            lines.show({}, {}, ())
        self._numbers.object = problem(message)


def _plot(x_label: str, x_axis_type: str, name: str) -> charts.MethodLines:
    plot = charts.figure(
        x_label,
        "KL from the exact model (nats)",
        name=name,
        x_axis_type=x_axis_type,
        y_axis_type="log",
    )
    return charts.MethodLines(plot, name, [*METHODS, DOUBLED])


def _table(curves: RankCurves) -> Markup:
    rows = []
    for step, rank in enumerate(curves.ranks):
        least = min(curves.kl[method][step] for method in METHODS)
        values = (curves.kl[method][step] for method in METHODS)
        rows.append([rank, *(tag("b" if kl == least else "span", _kl(kl)) for kl in values)])
    heading = tag("h4", f"KL on {curves.n:,} points, the least in bold")
    definition = tag("p", formula("KL = ½ (∑ log <i>v<sub>j</sub></i> − log |Σ|)"))
    return tag("div", heading, table(rows, ["r", *map(charts.method_name, METHODS)]), definition)


def _kl(value: float) -> str:
    return number(value if value > LEAST_KL else 0, 3)


def _findings(curves: RankCurves) -> Markup:
    """The paper's result, and the two facts that qualify it, as they came out this time."""
    kl, seconds, count = curves.kl, curves.seconds, len(curves.ranks)
    pairs = zip(curves.ranks, kl["nn"], kl["hlr"], strict=True)
    lost = [str(rank) for rank, nn, hlr in pairs if nn < hlr - LEAST_KL]
    pace = seconds[DOUBLED][-1] / seconds["hlr"][-1]
    facts = (
        ("Rank for rank", f"hlr has the least KL at {paper.hlr_wins(curves)} of {count} ranks."),
        (
            "Neighbour for neighbour",
            f"nn at rank 2r never has more KL than hlr at r. At r = {curves.ranks[-1]} it has "
            f"{_kl(kl[DOUBLED][-1])} against {_kl(kl['hlr'][-1])}, in {pace:.0%} of the time.",
        ),
        (
            "At high rank",
            f"nn has less KL than hlr even at the same rank, for r = {', '.join(lost)}."
            if lost
            else "with a small nugget, hlr levels off while nn improves. See the last preset.",
        ),
    )
    return tag("div", *(tag("p", tag("b", f"{lead}, "), words) for lead, words in facts))


def _last_column(column: LastColumn | None) -> Markup:
    if column is None:
        return Markup()
    return tag(
        "p",
        tag("b", "One more column: "),
        f"nn at rank {column.rank} has KL {number(column.single)}. With {column.rank - 1} singles "
        f"and one pair it is {number(column.pair)}, a change of {-column.gain:+.2%}.",
    )
