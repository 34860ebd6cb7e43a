"""HTML that can be clicked on and copied from."""

from collections.abc import Callable
from importlib import resources
from typing import Any

import panel as pn
from bokeh.models import CustomJS, Div

from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import Markup, tag

STYLES = (resources.files(__package__) / "models.css").read_text(encoding="utf-8")
ON_CLICK = (resources.files(__package__) / "clickable.js").read_text(encoding="utf-8")


class Clickable:
    """Put `pane` in a layout. `clicked` gets the data-send attribute of whatever was clicked.

    This is a plain Div, since Panel's custom components cannot safely join a tab built late.
    """

    def __init__(self, clicked: Callable[[str], object] | None = None, **options: Any) -> None:
        layout = {"sizing_mode": "stretch_width", "margin": 0}
        self._div = Div(disable_math=True, stylesheets=[STYLES], **layout)
        self.pane = pn.Column(pn.pane.Bokeh(self._div, **layout), **layout | options)
        if clicked:
            on_change(self._div, lambda tags: clicked(str(tags[0])), "tags")

    def show(self, markup: Markup) -> None:
        """Replace the content."""
        self._div.text = tag("div", markup, onclick=ON_CLICK, data_model=self._div.id)


class GrowingList(Clickable):
    """Scrolls when it is long, and returns to its end whenever that has grown."""

    def __init__(self, clicked: Callable[[str], object]) -> None:
        super().__init__(clicked)
        self._count = self._additions = 0
        # Its styles lay it out from the bottom, so that a scroll of zero is its end.
        self._div.css_classes = ["growing"]
        to_end = "Bokeh.index.find_one(cb_obj)?.el.scrollTo({top: 0})"
        self._div.js_on_change("name", CustomJS(code=to_end))

    def show_items(self, markup: Markup, count: int) -> None:
        """Replace the content, which has so many items."""
        self.show(markup)
        self._additions += count > self._count
        self._count, self._div.name = count, f"list after {self._additions} additions"
