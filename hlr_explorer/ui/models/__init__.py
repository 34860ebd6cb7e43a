"""The Models tab: every fit side by side, and the checks and code of the selected one."""

from dataclasses import replace
from typing import Any

import panel as pn

from hlr_explorer.drawing.fitting import SCALES_HELP
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.ui.models.checks import ChecksView
from hlr_explorer.ui.models.clickable import Clickable, GrowingList
from hlr_explorer.ui.models.code import code_view
from hlr_explorer.ui.models.figures import QUANTILE_HELP, VARIANCE_HELP
from hlr_explorer.ui.models.files import file_buttons, lost_data_prompt
from hlr_explorer.ui.models.restoring import Restorer
from hlr_explorer.ui.models.summary import fit_summary
from hlr_explorer.ui.models.table import fits_table
from hlr_explorer.ui.parts.controls import Heading, column, row
from hlr_explorer.ui.parts.listening import on_click
from hlr_explorer.ui.parts.text import html_pane, tag
from hlr_explorer.ui.session.captions import caption_of
from hlr_explorer.ui.session.state import State

GAP = {"gap": "8px"}
NO_FITS = "Each fit gets a row here. Press Fit, run the paper's comparison, or open saved work."


def tab(state: State) -> pn.Column:
    """The whole tab."""
    restorer, checks = Restorer(state), ChecksView(state)
    buttons = [*_fit_buttons(state), pn.HSpacer(), *file_buttons(state, restorer, checks)]
    fits = column(
        row(*buttons, css_classes=["wraps"]), _table(state, restorer), css_classes=["card"]
    )
    prompt = lost_data_prompt(state, restorer)
    return column(prompt, fits, _selected(state, checks), sizing_mode="stretch_both", styles=GAP)


def paper_comparison(analysis: Analysis) -> list[Analysis]:
    """The paper's six models. The family sets the smoothness; all else stays as it is."""
    fixed = tuple(pair for pair in analysis.fixed if pair[0] != "smoothness")
    return [
        replace(
            replace(analysis, fixed=fixed).with_family(family),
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

    table = GrowingList(clicked)

    def update() -> None:
        if state.fits:
            entries = restorer.project().entries
            table.show_items(fits_table(entries, state.selected), len(entries))
        else:
            table.show_items(tag("div", NO_FITS, class_="empty"), 0)

    state.watch(update, "fits", "selected", "scores")
    return table.pane


def _selected(state: State, checks: ChecksView) -> pn.Column:
    """The cards on the selected fit. static/views.css places them."""
    name, summary = Heading("Selected fit"), Clickable()
    scrolling = column(summary.pane, sizing_mode="stretch_both", css_classes=["scrolls"])
    cards = [
        _card("summary", name, scrolling),
        _card("scales", Heading("Scale by scale"), html_pane(SCALES_HELP, "help"), checks.scales),
        _card(
            "quantiles", Heading("Quantiles"), html_pane(QUANTILE_HELP, "help"), checks.quantiles
        ),
        _card(
            "variance",
            Heading("Local variance", "of the whitened residuals"),
            html_pane(VARIANCE_HELP, "help"),
            checks.variance,
        ),
        _card("code", Heading("Take it elsewhere"), code_view(state)),
    ]
    view = column(*cards, sizing_mode="stretch_both", styles=GAP, css_classes=["fit-cards"])

    def update() -> None:
        fit = state.selected
        view.css_classes = ["fit-cards", *(["unseen"] if fit is None else [])]
        if fit is not None and fit in state.fits:
            name.remark(f"no. {state.fits.index(fit) + 1} · {caption_of(fit).subject}")
            summary.show(fit_summary(fit))

    state.watch(update, "selected", "fits")
    return view


def _card(area: str, heading: Heading, *items: Any) -> pn.Column:
    styles = {"grid-area": area, "gap": "4px", "min-height": "0"}
    return column(
        heading.pane, *items, sizing_mode="stretch_both", css_classes=["card"], styles=styles
    )
