"""A covariate from another file."""

import panel as pn

from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.data.source import split_part
from hlr_explorer.ui.parts.controls import StableSelect, column, fill, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.session.covariates import layer_parts, with_layer
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.data.file_box import FileBox


class LayerForm:
    """Add a layer: a file and, if that holds several things, which of them."""

    def __init__(self, state: State) -> None:
        self._state, self._path = state, ""
        self.button = widget(
            pn.widgets.Toggle,
            "Add a layer",
            "A covariate from another file: a raster, a table on a lattice, or polygons.",
        )
        self._file = FileBox(
            state, "Layer's file", "It may be in any system, and at any resolution.", column
        )
        self._file.box.placeholder = "Its path, then Enter"
        self._part = widget(
            StableSelect, "Take from it", "The file holds several. Choose one.", visible=False
        )
        self.view = column(self.button, self._file.view, self._part)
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
