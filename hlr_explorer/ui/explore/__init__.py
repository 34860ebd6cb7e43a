"""The Explore tab: the map, the diagnostics, and the fit as it goes."""

from panel.viewable import Viewable

from hlr_explorer.ui.controls import chart
from hlr_explorer.ui.field_map import FieldMap
from hlr_explorer.ui.state import State
from hlr_explorer.ui.text import html_pane


def views(state: State) -> dict[str, Viewable]:
    """The tab's cards, by their names in the page's template."""
    m = FieldMap(state, "Loading")
    state.watch(lambda: state.field and m.show(state.field), "field")
    names = "distribution variogram trace kl estimates"
    m.image.name = "map image"
    m.points.name = "map points"
    return {name: html_pane() for name in names.split()} | {"map": chart(m.figure)}
