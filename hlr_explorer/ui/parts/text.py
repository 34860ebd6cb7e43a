"""Numbers and names as they appear on the page. Whatever came from a file stays text."""

import math
from functools import cache
from importlib import resources
from typing import Any

import panel as pn

from hlr_explorer.data.field import Field
from hlr_explorer.drawing.markup import Markup as Markup
from hlr_explorer.drawing.markup import escape as escape
from hlr_explorer.drawing.markup import plain as plain
from hlr_explorer.drawing.markup import table as table
from hlr_explorer.drawing.markup import tag as tag
from hlr_explorer.drawing.markup import with_unit as with_unit
from hlr_explorer.wording import decimals as decimals
from hlr_explorer.wording import number as number


@cache
def static(name: str) -> str:
    """The text of one of the page's own files."""
    return (resources.files("hlr_explorer.ui") / "static" / name).read_text(encoding="utf-8")


class _Text(pn.pane.HTML):
    def _update(self, ref: str, model: Any) -> None:
        """Only the text. Panel would renew the style sheets, and Bokeh then recount the page."""
        model.text = self._transform_object(self.object)["object"]


def html_pane(content: object = "", *classes: str) -> pn.pane.HTML:
    """A full-width pane. Give its `object` only what `escape`, `tag` or `table` returned."""
    return _Text(
        escape(content),
        css_classes=list(classes),
        disable_math=True,
        margin=0,
        sizing_mode="stretch_width",
    )


def count_of(field: Field) -> str:
    """How many readings a field has."""
    return f"{field.n:,} {'cells' if field.grid else 'points'}"


def memory(size: float) -> str:
    """A number of bytes."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"


def duration(seconds: float, places: int = 1) -> str:
    """A time in the unit that a person would choose."""
    if seconds < 90:
        return f"{seconds:.{places}f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
