"""A further file, besides the data: typed as a path, or dropped."""

from collections.abc import Callable
from pathlib import Path

import panel as pn

from hlr_explorer.errors import InputError
from hlr_explorer.ui.parts.controls import fill, row, typed, widget
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.data.upload import DropZone


class FileBox:
    """Hidden until it is shown. `box` holds the path, also that of a dropped file."""

    def __init__(
        self, state: State, label: str, help: str, layout: Callable[..., pn.Row] = row
    ) -> None:
        self._state = state
        self.box = widget(pn.widgets.TextInput, label, help, placeholder="A path")
        self.view = layout(self.box, visible=False)

    def show(self, visible: bool) -> None:
        """Show it or hide it."""
        self.view.visible = visible
        # Added only now: while it loads, Bokeh fails on updates to widgets that came with it.
        if visible and len(self.view) == 1:
            drop = DropZone(self._state.paths.uploads, self._arrived, self._state.refuse)
            drop.align = "end"
            self.view.append(drop)

    def path(self) -> str:
        """What is in the box, once the guard has passed it. It may end in #PART."""
        # Windows copies a path with quotes around it.
        if not (text := typed(self.box).strip().strip('"')):
            raise InputError(f"Drop the {self.box.label.lower()}, or type its path.")
        return self._state.paths.readable_part(text)

    def _arrived(self, path: Path) -> None:
        fill(self.box, str(path))
