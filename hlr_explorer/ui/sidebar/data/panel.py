"""The sidebar's data section: which sample or file, what to read from it, and what was dropped."""

import os
import re
from pathlib import Path
from typing import Any

import panel as pn
from panel.viewable import Viewable

from hlr_explorer.data.reading.formats import is_zarr, require_local
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.data.samples.season import SEASON
from hlr_explorer.data.source import Source
from hlr_explorer.ui.parts.controls import StableSelect, column, row, widget
from hlr_explorer.ui.parts.listening import on_change, on_click
from hlr_explorer.ui.parts.text import Markup, escape, html_pane, tag
from hlr_explorer.ui.session.captions import name_of
from hlr_explorer.ui.session.messages import asks_for_variable, in_app_words
from hlr_explorer.ui.session.several import holds_days
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.data import options as data_options
from hlr_explorer.ui.sidebar.data.choice import DataChoice
from hlr_explorer.ui.sidebar.data.layer import LayerForm
from hlr_explorer.ui.sidebar.data.picker import FilePicker
from hlr_explorer.ui.sidebar.data.upload import DropZone


def data_panel(state: State) -> Viewable:
    """The ways to name data, then the choices within them, then the notices."""
    choice = DataChoice(state)

    def open_path(path: Path) -> None:
        choice.open(Source(str(path)))

    picker = FilePicker(state, open_path)
    browse = widget(pn.widgets.Button, "Browse…", "Pick a file from a list.", sizing_mode=None)
    on_click(browse, picker.toggle)
    by_path = row(_path_box(state, choice, picker), browse, visible=state.paths.home is not None)
    zone = DropZone(state.paths.uploads, arrived=open_path, refused=state.refuse)
    more = widget(
        pn.widgets.Toggle,
        "Options",
        "Coordinates, cleaning, and layers from other files.",
        sizing_mode=None,
    )
    options = column(
        data_options.options(state, choice), LayerForm(state).view, visible=more.param.value
    )
    # A file that did not open may need its coordinates named.
    choice.param.watch(
        lambda event: setattr(more, "value", not (event.new or asks_for_variable(state.error))),
        "is_open",
    )
    return column(
        row(_data_list(state, choice), more),
        by_path,
        picker.view,
        zone,
        data_options.slices(state, choice),
        options,
        _exclusions(state),
        _notices(state, choice),
    )


def _unlabelled(kind: Any, label: str, **options: Any) -> Any:
    """A widget that explains itself, so that only a screen reader needs its label."""
    return kind(
        label=label, css_classes=["unlabelled"], margin=0, sizing_mode="stretch_width", **options
    )


def _data_list(state: State, choice: DataChoice) -> Viewable:
    """The samples, and the files that this tab has had open."""
    select = _unlabelled(StableSelect, "Sample or file")
    known = {name: Source(name) for name in (*SAMPLES, SEASON)}
    known |= {source.path: source for source in state.workspace.contents.recent}

    def update(*_: object) -> None:
        source = choice.source
        if source is not None and choice.is_open:
            known[source.path] = source
        paths = dict.fromkeys([*known, *([source.path] if source else [])])
        options: dict[str, str] = {}
        for path in paths:
            label = name_of(Source(path))
            label += "" if path in known else " (not opened)"
            options[label if label not in options else f"{label} ({len(options) + 1})"] = path
        select.param.update(options=options, value=source.path if source else select.value)

    def chosen(path: str) -> None:
        if choice.source is not None and path != choice.source.path and path in known:
            choice.open(known[path])

    update()
    choice.param.watch(update, ["source", "is_open"])
    on_change(select, chosen)
    return select


def _path_box(state: State, choice: DataChoice, picker: FilePicker) -> Viewable:
    box = _unlabelled(pn.widgets.TextInput, "Path", placeholder="Path of a file, then Enter")

    def entered(*_: object) -> None:
        # Windows copies a path with quotes around it.
        text = box.value.strip().strip("\"'")
        with state.guard():
            if text.startswith("sample:"):
                choice.open(Source(text))
            elif text:
                require_local(text)
                path = state.paths.readable(text)
                if os.path.isdir(path) and not (is_zarr(path) or holds_days(path)):  # noqa: PTH112 (never raises)
                    picker.show(path)
                else:
                    choice.open(Source(str(path)))

    on_change(box, entered)
    # Emptied once the file is open, so that the same path can be entered again.
    state.watch(lambda: setattr(box, "value", ""), "whole")
    return box


def _exclusions(state: State) -> Viewable:
    """Shown only once a reading has been excluded on the map."""
    count = html_pane("", "help")
    count.align = "center"
    restore = widget(pn.widgets.Button, "Restore", "Takes them all back.", sizing_mode=None)
    on_click(restore, state.include_all)
    view = row(count, restore)

    def update() -> None:
        places = len(state.excluded)
        count.object = escape(f"Excluded by hand: {places:,} place{'s' * (places != 1)}")
        view.visible = places > 0

    state.watch(update, "analysis")
    return view


def _notices(state: State, choice: DataChoice) -> Viewable:
    pane = html_pane("", "help")

    def update(*_: object) -> None:
        if state.loading:
            pane.object = tag("div", "Reading…")
        elif not choice.is_open:
            pane.object = tag(
                "div", "Not opened yet: the choices above may mend that.", class_="warn"
            )
        elif (field := state.field) is not None:
            # The warnings have a bar of their own.
            notices = (text for text in field.notices if text not in field.warnings)
            is_cut = field.region is not None and not (state.loaded and state.loaded.file)
            scope = " in the whole file" * is_cut
            pane.object = _sorted_notices(list(map(in_app_words, notices)), scope)

    state.watch(update, "field", "loading")
    choice.param.watch(update, "is_open")
    return pane


def _sorted_notices(notices: list[str], scope: str) -> Markup:
    """A sample's truth and any doubt in view; the routine ones folded, with their count."""
    truths = [text for text in notices if text.startswith("Simulated")]
    doubts = [text for text in notices if re.search("Kept;|could not be read|check that", text)]
    routine = [text for text in notices if text not in (*truths, *doubts)]
    parts = [tag("div", text) for text in truths] + [tag("div", t, class_="warn") for t in doubts]
    if routine:
        dropped = " and dropped" if any(text.startswith("Dropped") for text in routine) else ""
        summary = tag("summary", f"What was chosen{dropped}{scope} ({len(routine)})")
        parts.append(tag("details", summary, tag("ul", *(tag("li", text) for text in routine))))
    return tag("div", *parts, class_="notices")
