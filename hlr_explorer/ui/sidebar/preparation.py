"""The trend, its covariates, and the transform."""

from dataclasses import replace

import panel as pn
from panel.viewable import Viewable

from hlr_explorer.data.reading.contents import describe
from hlr_explorer.diagnostics.distribution import transform_skews
from hlr_explorer.model.transforms import TRANSFORMS
from hlr_explorer.model.trend import TRENDS
from hlr_explorer.ui.parts.controls import bind, column, row, widget
from hlr_explorer.ui.parts.text import decimals, escape
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.fields import choice, labels_of, meaning, read, write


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
    return column(row(trend, transform), line, _covariates(state))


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


def _covariates(state: State) -> pn.widgets.MultiChoice:
    """Shown only for a file that has other columns or variables to offer."""
    path = "preparation.covariates"
    picker = widget(
        pn.widgets.MultiChoice,
        "Covariates",
        "Other columns of the file, such as elevation, that help to explain the mean.",
        placeholder="Add one",
        visible=False,
    )

    def offer(names: tuple[str, ...]) -> None:
        # This widget, unlike a drop-down, takes its labels for HTML.
        options = {str(escape(name)): name for name in (*names, *read(state, path))}
        if options != picker.options:
            picker.param.update(options=options, visible=bool(options))

    def look_in_file() -> None:
        if state.whole is not None and (source := state.whole.source):
            state.compute(
                "covariates", lambda: describe(source).covariates, offer, lambda _: offer(())
            )

    state.watch(look_in_file, "whole")
    # Restored settings may name covariates before their file has been looked at.
    state.watch(lambda: offer(tuple(picker.values)), "analysis")
    bind(state, picker, lambda: list(read(state, path)), lambda new: write(state, path, tuple(new)))
    return picker
