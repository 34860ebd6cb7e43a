"""How the Learn tab arranges its views, and the words in them."""

import math
from collections.abc import Callable
from typing import Any

import panel as pn

from hlr_explorer.ui.parts.controls import W, chart, column, row, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import Markup, html_pane, tag
from hlr_explorer.ui.session.messages import in_app_words

_FILLING = {"sizing_mode": "stretch_both", "styles": {"gap": "8px"}}


def switcher(views: dict[str, Callable[[], pn.viewable.Viewable]], height: int) -> pn.Column:
    """A row of buttons above the chosen view. A view is built when it is first chosen.

    It then stays on the page, out of sight: a plot that is taken off may come back empty.
    Its least `height` is given, since Panel would add up those of the unseen views too.
    """
    buttons = pn.widgets.RadioButtonGroup(options=list(views), margin=0, css_classes=["lesson"])
    # A place for each from the start: Bokeh draws all of a layout's children anew when one joins.
    places = {name: stack() for name in views}

    def turn_to(chosen: str) -> None:
        for name, place in places.items():
            place.visible = name == chosen
        if not places[chosen].objects:
            places[chosen].append(views[chosen]())

    on_change(buttons, turn_to)
    turn_to(buttons.value)
    return stack(buttons, *places.values(), min_height=height, min_width=280)


def stack(*items: Any, **options: Any) -> pn.Column:
    """A column that takes all the room there is; on a narrow screen, all that it needs."""
    return column(*items, **_FILLING | {"css_classes": ["stack"]} | options)


def beside(*items: Any, **options: Any) -> pn.Row:
    """A row that takes all the room there is; on a narrow screen, a column."""
    return row(*items, **_FILLING | {"css_classes": ["stack", "beside"]} | options)


def tiles(*figures: Any, **options: Any) -> pn.Column:
    """Small plots, three abreast; on a narrow screen, two."""
    styles = {"grid-template-rows": f"repeat({math.ceil(len(figures) / 3)}, minmax(0, 1fr))"}
    return stack(*map(chart, figures), css_classes=["stack", "tiles"], styles=styles, **options)


def card(*items: Any, **options: Any) -> pn.Column:
    """Items in a frame."""
    return stack(*items, css_classes=["stack", "card"], **options)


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
    return row(*items, styles={"gap": "6px 16px"}, css_classes=["lesson", "controls"])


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
    return tag("p", in_app_words(message), class_="bad", role="alert")
