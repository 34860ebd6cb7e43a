"""The trend, its covariates, and the transform."""

from dataclasses import replace

import panel as pn
from panel.viewable import Viewable

from hlr_explorer.diagnostics.distribution import transform_skews
from hlr_explorer.model.transforms import TRANSFORMS
from hlr_explorer.model.trend import TRENDS
from hlr_explorer.ui.parts.controls import column, row
from hlr_explorer.ui.parts.text import decimals
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.covariates import covariate_controls
from hlr_explorer.ui.sidebar.fields import choice, labels_of, meaning


def preparation_section(state: State) -> Viewable:
    """Each transform is offered with the skew that it would leave."""
    trend = choice(
        state,
        "preparation.trend",
        "Trend",
        "The large-scale pattern of the mean, which the covariance need not explain.",
        labels_of(TRENDS),
    )
    trend.param.update(max_width=88)
    transform = choice(
        state,
        "preparation.transform",
        "Transform",
        "Makes the histogram more like a bell curve. Look for a skew near zero.",
        labels_of(TRANSFORMS),
    )
    _show_skews(state, transform)
    line = meaning(state, "preparation.transform", TRANSFORMS)
    return column(row(trend, transform), line, *covariate_controls(state))


def _show_skews(state: State, transform: pn.widgets.Select) -> None:
    asked = None

    def label(name: str, skew: float | None) -> str:
        outcome = "unsuitable" if skew is None else f"skew {decimals(skew, 2)}"
        return f"{TRANSFORMS[name].label}: {outcome}"

    def done(skews: dict[str, float | None]) -> None:
        transform.options = {label(name, skew): name for name, skew in skews.items()}

    def update() -> None:
        nonlocal asked
        field, preparation = state.field, replace(state.analysis.preparation, transform="none")
        if field is not None and asked != (field, preparation):
            asked = (field, preparation)
            transform.options = labels_of(TRANSFORMS)
            state.compute("skews", lambda: transform_skews(field, preparation), done)

    state.watch(update, "field", "analysis")
