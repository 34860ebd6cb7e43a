"""Controls that each edit one field of the analysis, named by a path such as "holdout.count"."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import panel as pn

from hlr_explorer.ui.parts.controls import StableSelect, bind, typed_number, widget
from hlr_explorer.ui.parts.text import escape, html_pane
from hlr_explorer.ui.session.state import State


def read(state: State, path: str) -> Any:
    """A setting as the user last asked for it."""
    return reduce(getattr, path.split("."), state.wanted)


def write(state: State, path: str, value: Any) -> None:
    """Change a setting of the analysis or of one of its parts."""
    part, _, name = path.partition(".")
    state.edit(**{part: replace(read(state, part), **{name: value}) if name else value})


def choice(
    state: State,
    path: str,
    label: str,
    help: str,
    options: Mapping[str, Any],
    entered: Callable[[Any], object] | None = None,
) -> pn.widgets.Select:
    """A drop-down of `options`, by their labels."""
    select = widget(StableSelect, label, help, options=dict(options))
    bind(state, select, lambda: read(state, path), entered or (lambda new: write(state, path, new)))
    return select


def labels_of(table: Mapping[str, Any]) -> dict[str, str]:
    """The options for a table of things that have a `label`."""
    return {entry.label: name for name, entry in table.items()}


def meaning(state: State, path: str, table: Mapping[str, Any]) -> pn.pane.HTML:
    """The line of help for whichever entry of a table is chosen."""
    line = html_pane("", "help")
    state.watch(lambda: setattr(line, "object", escape(table[read(state, path)].help)), "analysis")
    return line


def number_box(
    state: State,
    label: str,
    help: str,
    current: Callable[[], float | None],
    entered: Callable[[Any], object],
    whole: bool = False,
    placeholder: str = "",
) -> pn.widgets.TextInput:
    """A box for a number that may be left empty, which gives None."""
    box = widget(pn.widgets.TextInput, label, help, placeholder=placeholder)
    bind(
        state,
        box,
        lambda: "" if (value := current()) is None else f"{value:.12g}",
        lambda text: entered(typed_number(text, label.lower(), whole)),
    )
    return box
