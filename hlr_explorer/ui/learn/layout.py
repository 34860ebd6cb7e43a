"""How the Learn tab arranges its views, and the words in them."""

from collections.abc import Callable
from typing import Any

import panel as pn

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.ui.controls import column, row
from hlr_explorer.ui.text import Markup, html_pane, tag


def switcher(views: dict[str, Callable[[], pn.viewable.Viewable]]) -> pn.Column:
    """A row of buttons above the chosen view. A view is built when it is first chosen."""
    buttons = pn.widgets.RadioButtonGroup(options=list(views), margin=0, css_classes=["lesson"])
    layout = stack(buttons)
    built: dict[str, pn.viewable.Viewable] = {}

    def show(name: str) -> None:
        for other, view in built.items():
            view.visible = other == name
        if name not in built:
            built[name] = views[name]()
            layout.append(built[name])

    buttons.param.watch(lambda event: show(event.new), "value")
    show(buttons.value)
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
    """A row of widgets, with room for the handles of sliders."""
    for each in widgets:
        each.align = "end"
    return row(*widgets, styles={"gap": "16px"}, css_classes=["lesson"])


def prose(*parts: object) -> pn.pane.HTML:
    """Words and tables, large enough to be read from the back of a room."""
    return html_pane(tag("div", *parts), "lesson")


def formula(html: str) -> Markup:
    """Mathematics written as HTML, which needs neither a script nor a font from the network."""
    return tag("span", Markup(html), class_="formula")


def method_name(name: str) -> Markup:
    """A method's short name, after a dot of its colour."""
    if name not in METHODS:
        return tag("span", name)
    method = METHODS[name]
    dot = tag("span", "● ", style=f"color: {method.colour}")
    return tag("span", dot, name, title=method.label, style="white-space: nowrap")


def problem(message: str) -> Markup:
    """Why a view has nothing to show."""
    return tag("p", message, class_="bad", role="alert")
