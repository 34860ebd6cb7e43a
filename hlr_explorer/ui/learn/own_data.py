"""The same questions, asked of the user's own points at their fitted model."""

import panel as pn

from hlr_explorer.drawing.estimates import estimates_of
from hlr_explorer.ui.learn.comparison import ComparisonView
from hlr_explorer.ui.learn.layout import prose, stack, switcher
from hlr_explorer.ui.learn.ranks import RanksView
from hlr_explorer.ui.learn.suggestion import SuggestionView
from hlr_explorer.ui.parts.text import tag
from hlr_explorer.ui.session.captions import caption_of
from hlr_explorer.ui.session.state import State


def own_data_view(state: State) -> pn.Column:
    """Three tools for the selected fit, or the advice to make one."""
    about = prose()
    tools = switcher(
        {
            "Compare two": lambda: ComparisonView(state).layout,
            "Cheapest that will do": lambda: SuggestionView(state).layout,
            "Rank per hierarchy": lambda: RanksView(state).layout,
        },
        height=480,
    )

    def describe() -> None:
        fit = state.selected
        tools.visible = fit is not None
        if fit is None:
            about.object = (
                "This view asks whether a rank is enough for your own data, and where information "
                "is lost. It needs a fitted model: press Fit, and the tools appear here."
            )
            return
        values = (f"{each.parameter.label.lower()} {each.text}" for each in estimates_of(fit))
        about.object = tag(
            "div",
            tag("b", f"At the selected fit of {caption_of(fit).subject}: "),
            f"{fit.n:,} points, {', '.join(values)}.",
        )

    state.watch(describe, "selected")
    return stack(about, tools)
