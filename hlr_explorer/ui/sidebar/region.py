"""The region by its bounds, or by a catchment's outline."""

import panel as pn
from panel.viewable import Viewable

from hlr_explorer.data.region import Region
from hlr_explorer.data.whereabouts import place_in_words
from hlr_explorer.ui.parts.controls import column, row, widget
from hlr_explorer.ui.parts.listening import on_change, on_click
from hlr_explorer.ui.parts.text import count_of, escape, html_pane, number
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.fields import number_box
from hlr_explorer.ui.sidebar.outline_picker import OutlinePicker

EDGES = ("west", "south", "east", "north")


def region_section(state: State) -> Viewable:
    """An edge that is left empty is the data's own."""
    boxes = [_edge_box(state, edge) for edge in EDGES]
    for box in boxes:
        box.css_classes = ["tight"]
    count = html_pane("", "help")
    count.align = "center"
    reset = widget(pn.widgets.Button, "Reset", "Use all the data again.", sizing_mode=None)
    on_click(reset, lambda: state.edit(region=None))

    def update() -> None:
        whole, field = state.whole, state.field
        reset.visible = state.wanted.region is not None
        if whole is None or field is None or state.loaded is None:
            return
        count.object = escape("Too large to hold" if state.loaded.thinned else count_of(field))
        for box, edge in zip(boxes, whole.bounds, strict=True):
            box.placeholder = number(edge, 5) if abs(edge) < 1e4 else f"{edge:.0f}"

    state.watch(update, "field", "analysis")
    return column(row(*boxes), _whereabouts(state), row(count, _outline_picker(state), reset))


def _whereabouts(state: State) -> Viewable:
    """Where on Earth the data lie, in degrees whatever their own coordinates."""
    line = html_pane("", "help")

    def show(words: str | None) -> None:
        line.param.update(object=escape(words or ""), visible=bool(words))

    def look() -> None:
        if (field := state.field) is not None:
            state.compute("whereabouts", lambda: place_in_words(field), show)

    state.watch(look, "field")
    return line


def _edge_box(state: State, edge: str) -> pn.widgets.TextInput:
    def current() -> float | None:
        region, whole = state.wanted.region, state.whole
        if region is None or whole is None:
            return None
        if state.field and state.field.region and not state.loading:
            region = state.field.region
        value = getattr(region, edge)
        return None if value == whole.bounds[EDGES.index(edge)] else value

    def entered(value: float | None) -> None:
        if state.whole is None:
            return
        own = dict(zip(EDGES, state.whole.bounds, strict=True))
        region = state.wanted.region and state.whole.placed(state.wanted.region)
        bounds = {name: getattr(region, name) for name in EDGES} if region else dict(own)
        bounds[edge] = own[edge] if value is None else value
        state.edit(region=None if bounds == own else Region(*bounds.values()))

    help = f"The region's {edge}ern edge, in the map's coordinates. Or drag a box on the map."
    return number_box(state, edge.capitalize(), help, current, entered)


def _outline_picker(state: State) -> Viewable:
    picker = OutlinePicker(margin=0)

    def chosen(_: object) -> None:
        content, refusal = picker.content, picker.refusal
        picker.param.update(content="", refusal="")
        if refusal:
            state.refuse(refusal)
        elif content:
            with state.guard():
                state.edit(region=Region.from_geojson(content.encode()))

    on_change(picker, chosen, "content")
    on_change(picker, chosen, "refusal")
    return picker
