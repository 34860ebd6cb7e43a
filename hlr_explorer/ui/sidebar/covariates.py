"""The covariates: other columns of the file, layers from other files, and which are classes."""

from dataclasses import replace

import numpy as np
import panel as pn
from panel.viewable import Viewable

from hlr_explorer.data.reading.contents import describe
from hlr_explorer.ui.parts.controls import bind, widget
from hlr_explorer.ui.parts.text import escape
from hlr_explorer.ui.session.covariates import with_covariates
from hlr_explorer.ui.session.state import State

# Whether a covariate holds codes is told from this many of its values.
_PROBED = 10_000


def covariate_controls(state: State) -> list[Viewable]:
    """Each is shown only for data that have a use for it."""
    return [_picker(state), _classes(state)]


def _several(label: str, help: str) -> pn.widgets.MultiChoice:
    return widget(pn.widgets.MultiChoice, label, help, placeholder="Add one", visible=False)


def _offer(picker: pn.widgets.MultiChoice, names: list[str]) -> None:
    # This widget, unlike a drop-down, takes its labels for HTML.
    options = {str(escape(name)): name for name in names}
    if options != picker.options:
        picker.param.update(options=options, visible=bool(options))


def _picker(state: State) -> pn.widgets.MultiChoice:
    picker = _several(
        "Covariates",
        "Other data, such as elevation, that help to explain the mean. "
        "For one in another file, press Options, and then Add a layer.",
    )
    in_file: list[str] = []

    def offer() -> None:
        wanted = state.wanted
        layers = [layer.name for layer in wanted.source.layer] if wanted.source else []
        # Restored settings may name covariates before their file has been looked at.
        _offer(picker, [*in_file, *layers, *wanted.preparation.covariates, *picker.value])

    def found(names: tuple[str, ...]) -> None:
        in_file[:] = names
        offer()

    def look_in_file() -> None:
        if state.whole is not None and (source := state.whole.source):
            state.compute(
                "covariates", lambda: describe(source).covariates, found, lambda _: found(())
            )

    state.watch(look_in_file, "whole")
    state.watch(offer, "analysis")
    bind(
        state,
        picker,
        lambda: list(state.wanted.preparation.covariates),
        lambda names: state.apply(with_covariates(state.wanted, tuple(names))),
    )
    return picker


def _classes(state: State) -> pn.widgets.MultiChoice:
    """Offers the covariates that hold whole numbers. Text is always taken as classes."""
    picker = _several(
        "Codes of classes",
        "Covariates whose numbers only name classes, such as soil types. Each class gets a mean.",
    )

    def chosen() -> list[str]:
        return list(state.wanted.source.classes) if state.wanted.source else []

    def offer() -> None:
        field = state.field
        columns = field.covariates.items() if field else ()
        whole = [name for name, values in columns if not np.any(values[:_PROBED] % 1)]
        _offer(
            picker, [*chosen(), *(name for name in whole if field and name not in field.classes)]
        )

    def entered(names: list[str]) -> None:
        if source := state.wanted.source:
            state.edit(source=replace(source, classes=tuple(names)))

    state.watch(offer, "field")
    bind(state, picker, chosen, entered)
    return picker
