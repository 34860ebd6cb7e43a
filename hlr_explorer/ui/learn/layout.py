"""How the Learn tab arranges its views, and the words in them."""

import functools
from collections.abc import Callable
from typing import Any

import panel as pn

from hlr_explorer.ui.parts.controls import W, column, row, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import Markup, html_pane, tag


def switcher(views: dict[str, Callable[[], pn.viewable.Viewable]]) -> pn.Column:
    """A row of buttons above the chosen view. A view is built when it is first chosen."""
    buttons = pn.widgets.RadioButtonGroup(options=list(views), margin=0, css_classes=["lesson"])
    built = functools.cache(lambda name: views[name]())
    layout = stack(buttons, built(buttons.value))
    on_change(buttons, lambda new: layout.__setitem__(1, built(new)))
    return layout


def stack(*items: Any, **options: Any) -> pn.Column:
    """A column that takes all the room there is."""
    return column(*items, **{"sizing_mode": "stretch_both", "styles": {"gap": "8px"}} | options)


def beside(*items: Any, **options: Any) -> pn.Row:
    """A row that takes all the room there is."""
    return row(*items, **{"sizing_mode": "stretch_both", "styles": {"gap": "8px"}} | options)


def card(*items: Any, **options: Any) -> pn.Column:
    """Items in a frame."""
    return stack(*items, css_classes=["card"], **options)


def side_card(*items: Any, width: int = 380) -> pn.Column:
    """A frame of fixed width, for the numbers beside a plot."""
    return card(*items, width=width, sizing_mode="stretch_height")


def controls(*widgets: Any) -> pn.Row:
    """A row of widgets. A slider has no tooltip, so its help is written under it."""
    items = []
    for each in widgets:
        helps = [html_pane(words, "help") for words in each.tags]
        items.append(column(each, *helps, styles={}) if helps else each)
        items[-1].align = "end"
    return row(*items, styles={"gap": "16px"}, css_classes=["lesson"])


def slider(kind: type[W], label: str, help: str, **options: Any) -> W:
    """A slider for `controls`."""
    return widget(kind, label, help, tags=[help], **options)


def prose(*parts: object) -> pn.pane.HTML:
    """Words and tables, large enough to be read from the back of a room."""
    return html_pane(tag("div", *parts), "lesson")


def formula(html: str) -> Markup:
    """Mathematics written as HTML, which needs neither a script nor a font from the network."""
    return tag("span", Markup(html), class_="formula")


def problem(message: str) -> Markup:
    """Why a view has nothing to show."""
    return tag("p", message, class_="bad", role="alert")
