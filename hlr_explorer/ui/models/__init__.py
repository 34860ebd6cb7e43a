"""The Models tab: every fit side by side, and the checks and code of the selected one."""

from dataclasses import replace
from typing import Any

import panel as pn

from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.ui.models.checks import ChecksView
from hlr_explorer.ui.models.clickable import Clickable
from hlr_explorer.ui.models.code import code_view
from hlr_explorer.ui.models.figures import QUANTILE_HELP, VARIANCE_HELP
from hlr_explorer.ui.models.files import file_buttons, lost_data_prompt
from hlr_explorer.ui.models.restoring import Restorer
from hlr_explorer.ui.models.summary import fit_summary
from hlr_explorer.ui.models.table import fits_table
from hlr_explorer.ui.parts.controls import Heading, column, row
from hlr_explorer.ui.parts.listening import on_click
from hlr_explorer.ui.parts.text import html_pane, tag
from hlr_explorer.ui.session.state import State

GAP = {"gap": "8px"}
NO_FITS = "Each fit gets a row here. Press Fit, run the paper's comparison, or open saved work."


def tab(state: State) -> pn.Column:
    """The whole tab."""
    restorer, checks = Restorer(state), ChecksView(state)
    buttons = [*_fit_buttons(state), pn.HSpacer(), *file_buttons(state, restorer, checks)]
    fits = column(row(*buttons), _table(state, restorer), css_classes=["card"])
    prompt = lost_data_prompt(state, restorer)
    return column(prompt, fits, _selected(state, checks), sizing_mode="stretch_both", styles=GAP)


def paper_comparison(analysis: Analysis) -> list[Analysis]:
    """The paper's six models. The family sets the smoothness; all else stays as it is."""
    fixed = tuple(pair for pair in analysis.fixed if pair[0] != "smoothness")
    return [
        replace(
            analysis,
            family=family,
            fixed=fixed,
            approximation=replace(analysis.approximation, method=method),
        )
        for method in ("nn", "hlr")
        for family in ("exponential", "whittle", "matern")
    ]


def _fit_buttons(state: State) -> list[pn.widgets.Button]:
    compare = pn.widgets.Button(
        label="Run the paper's comparison",
        description="Six fits: exponential, Whittle and Matérn, each by nn and by hlr.",
        margin=0,
    )
    remove = pn.widgets.Button(
        label="Remove fit", description="Take the selected fit out of the table.", margin=0
    )

    def queue_six() -> None:
        for analysis in paper_comparison(state.analysis):
            state.fit(analysis)

    on_click(compare, queue_six)
    on_click(remove, lambda: state.remove(state.selected) if state.selected else None)
    state.watch(lambda: setattr(remove, "disabled", state.selected is None), "selected")
    return [compare, remove]


def _table(state: State, restorer: Restorer) -> pn.Column:
    def clicked(index: str) -> None:
        if index.isdecimal() and int(index) < len(state.fits):
            restorer.select(state.fits[int(index)])

    table = Clickable(clicked, styles={"max-height": "37vh", "overflow": "auto"})

    def update() -> None:
        if state.fits:
            table.show(fits_table(restorer.project().entries, state.selected))
        else:
            table.show(tag("div", NO_FITS, class_="empty"))

    state.watch(update, "fits", "selected", "scores")
    return table.pane


def _selected(state: State, checks: ChecksView) -> pn.Column:
    """Four cards on the selected fit."""
    name, summary = Heading("Selected fit"), Clickable()
    scrolling = column(summary.pane, sizing_mode="stretch_both", css_classes=["scrolls"])
    cards = [
        _card("1 / 1", name, scrolling),
        _card("2 / 1", Heading("Quantiles"), html_pane(QUANTILE_HELP, "help"), checks.quantiles),
        _card(
            "1 / 2 / 3",
            Heading("Local variance", "of the whitened residuals"),
            html_pane(VARIANCE_HELP, "help"),
            checks.variance,
        ),
        _card("1 / 3 / 3", Heading("Take it elsewhere"), code_view(state)),
    ]
    grid = "minmax(150px, 6fr) minmax(190px, 4fr) / minmax(0, 10fr) minmax(0, 12fr) minmax(0, 9fr)"
    view = column(
        *cards, sizing_mode="stretch_both", styles=GAP | {"display": "grid", "grid": grid}
    )

    def update() -> None:
        fit = state.selected
        view.styles = view.styles | {"display": "none" if fit is None else "grid"}
        if fit is not None and fit in state.fits:
            name.remark(f"number {state.fits.index(fit) + 1}")
            summary.show(fit_summary(fit))

    state.watch(update, "selected", "fits")
    return view


def _card(area: str, heading: Heading, *items: Any) -> pn.Column:
    styles = {"grid-area": area, "gap": "4px", "min-height": "0"}
    return column(
        heading.pane, *items, sizing_mode="stretch_both", css_classes=["card"], styles=styles
    )
