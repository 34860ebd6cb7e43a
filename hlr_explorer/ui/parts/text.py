"""Numbers and names as they appear on the page. Whatever came from a file stays text."""

import html
import math
import re
from collections.abc import Iterable
from functools import cache
from importlib import resources

import panel as pn

from hlr_explorer.data.field import Field
from hlr_explorer.wording import decimals as decimals
from hlr_explorer.wording import labelled
from hlr_explorer.wording import number as number

MEANINGS = {
    "sill": "The variance of the part of the field that is correlated in space.",
    "range": "The scale of distance over which the correlation fades.",
    "smoothness": "How smooth the field is: 0.5 is rough, and 2.5 very smooth.",
    "nugget": "The variance of noise, and of detail finer than the spacing of the points.",
    "azimuth": "The direction of the longest range, clockwise from north.",
    "ratio": "The shortest range over the longest.",
}


class Markup(str):
    """HTML that this program made, and that `escape` therefore leaves alone."""


@cache
def static(name: str) -> str:
    """The text of one of the page's own files."""
    return (resources.files("hlr_explorer.ui") / "static" / name).read_text(encoding="utf-8")


def escape(text: object) -> Markup:
    """Anything as HTML that shows it literally."""
    return text if isinstance(text, Markup) else Markup(html.escape(str(text)))


def tag(name: str, *children: object, **attributes: str) -> Markup:
    """An element with its children and attributes escaped. Write `class_` for `class`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{''.join(map(escape, children))}</{name}>")


def table(rows: Iterable[Iterable[object]], header: Iterable[object] = ()) -> Markup:
    """A table in the page's style."""
    head = tag("tr", *(tag("th", cell) for cell in header))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", head), tag("tbody", *body), class_="table")


def html_pane(content: object = "", *classes: str) -> pn.pane.HTML:
    """A full-width pane. Give its `object` only what `escape`, `tag` or `table` returned."""
    return pn.pane.HTML(
        escape(content),
        css_classes=list(classes),
        disable_math=True,
        margin=0,
        sizing_mode="stretch_width",
    )


def plain(text: str) -> str:
    """Text for an axis or a widget's label, where Bokeh would take $$…$$ for a formula."""
    return re.sub(r"(\$(?=\$)|\\(?=[(\[]))", "\\1\u200b", text)


def with_unit(name: str, unit: str) -> str:
    """An axis label."""
    return plain(labelled(name, unit))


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
