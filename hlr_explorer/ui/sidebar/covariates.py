"""The covariates: other columns of the file, layers from other files, and which are classes."""

from dataclasses import replace

import numpy as np
import panel as pn
from panel.viewable import Viewable

from hlr_explorer.data.reading.contents import describe
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.data.source import split_part
from hlr_explorer.ui.parts.controls import StableSelect, bind, column, fill, row, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import escape
from hlr_explorer.ui.session.covariates import layer_parts, with_covariates, with_layer
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.data.file_box import FileBox

# Whether a covariate holds codes is told from this many of its values.
_PROBED = 10_000


def covariate_controls(state: State) -> list[Viewable]:
    """Each is shown only for data that have a use for it."""
    form = LayerForm(state)
    return [row(_picker(state), form.button), form.view, _classes(state)]


def _several(label: str, help: str) -> pn.widgets.MultiChoice:
    return widget(pn.widgets.MultiChoice, label, help, placeholder="Add one", visible=False)


def _offer(picker: pn.widgets.MultiChoice, names: list[str]) -> None:
    # This widget, unlike a drop-down, takes its labels for HTML.
    options = {str(escape(name)): name for name in names}
    if options != picker.options:
        picker.param.update(options=options, visible=bool(options))


def _picker(state: State) -> pn.widgets.MultiChoice:
    picker = _several("Covariates", "Other data, such as elevation, that help to explain the mean.")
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


class LayerForm:
    """Add a layer: a file and, if that holds several things, which of them."""

    def __init__(self, state: State) -> None:
        self._state, self._path = state, ""
        self.button = widget(
            pn.widgets.Toggle,
            "Add a layer",
            "A covariate from another file: a raster, a table on a lattice, or polygons.",
            sizing_mode=None,
            align="end",
        )
        self._file = FileBox(
            state, "Layer's file", "It may be in any system, and at any resolution.", column
        )
        self._file.box.placeholder = "Its path, then Enter"
        self._part = widget(
            StableSelect, "Take from it", "The file holds several. Choose one.", visible=False
        )
        self.view = column(self._file.view, self._part)
        on_change(self.button, self._toggled)
        on_change(self._file.box, self._look)
        on_change(self._part, lambda part: self._add(part) if part else None)
        state.watch(self._suit_data, "whole")

    def _suit_data(self) -> None:
        source = self._state.analysis.source
        self.button.visible = source is not None and source.path not in SAMPLES
        self.button.value = False

    def _toggled(self, is_open: bool) -> None:
        self._state.background.forget(self)
        fill(self._file.box, "")
        self._part.visible = False
        self._file.show(is_open)

    def _look(self, text: str) -> None:
        if not text.strip():
            return
        with self._state.guard():
            fill(self._file.box, text)
            self._path, part = split_part(self._file.path())
            path = self._path
            self._state.compute(self, lambda: (part,) if part else layer_parts(path), self._offer)

    def _offer(self, parts: tuple[str, ...]) -> None:
        options = {"Choose…": ""} | {part: part for part in parts}
        self._part.param.update(options=options, value="", visible=len(parts) > 1)
        if len(parts) <= 1:
            self._add(split_part(self._file.path())[1])

    def _add(self, part: str | None) -> None:
        state = self._state
        if state.whole is not None:
            with state.guard():
                state.apply(with_layer(state.wanted, self._path, part, state.whole.variable))
