"""HTML and labels in which whatever came from a file stays text."""

import html
import re
from collections.abc import Iterable

from hlr_explorer.wording import labelled


class Markup(str):
    """HTML that this program made, and that `escape` therefore leaves alone."""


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


def plain(text: str) -> str:
    """Text for an axis or a widget's label, where Bokeh would take $$…$$ for a formula."""
    return re.sub(r"(\$(?=\$)|\\(?=[(\[]))", "\\1\u200b", text)


def with_unit(name: str, unit: str) -> str:
    """An axis label."""
    return plain(labelled(name, unit))
