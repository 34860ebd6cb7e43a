"""Widgets in the page's style, and their tie to the state."""

from collections.abc import Callable
from typing import Any, TypeVar

import panel as pn
from bokeh.models import Tooltip

from hlr_explorer.errors import InputError
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import html_pane, tag
from hlr_explorer.ui.session.state import State

W = TypeVar("W", bound=pn.widgets.Widget)


class StableSelect(pn.widgets.Select):
    """The browser answers with a value and not its label, so labels can change under the user."""

    _allows_values = True


def widget(kind: type[W], label: str, help: str, **options: Any) -> W:
    """A widget that fills its share of a row, with its line of help at hand."""
    if "description_delay" in kind.param:
        # A button's help would otherwise lie over its neighbour, and take that one's clicks.
        options["description"] = Tooltip(content=help, position="top", interactive=False)
    elif "description" in kind.param:
        options["description"] = help
    size: dict[str, Any] = {"sizing_mode": "stretch_width"}
    if width := options.pop("width", None):
        # Panel would add up true widths as the least of their row, which then could not wrap.
        size = {"width": None, "styles": {"width": f"{width}px", "flex": "none"}}
    return kind(label=label, **{"margin": 0} | size | options)


def row(*items: Any, **options: Any) -> pn.Row:
    """Items side by side, evenly spaced."""
    defaults = {"sizing_mode": "stretch_width", "margin": 0, "styles": {"gap": "6px"}}
    return pn.Row(*items, **defaults | options)


def column(*items: Any, **options: Any) -> pn.Column:
    """Items one above the other, evenly spaced."""
    defaults = {"sizing_mode": "stretch_width", "margin": 0, "styles": {"gap": "4px"}}
    return pn.Column(*items, **defaults | options)


def chart(figure: Any) -> pn.pane.Bokeh:
    """A Bokeh figure that takes the room that is left."""
    return pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0)


def card(*items: Any) -> pn.Column:
    """A heading and what is under it, filling a cell of the page's grid."""
    return column(*items, sizing_mode="stretch_both", styles={"gap": "2px"})


def fill(box: pn.widgets.TextInput, text: str) -> None:
    """Write in a box, as if by typing."""
    box.param.update(value_input=text, value=text)


def typed(box: pn.widgets.TextInput) -> str:
    """What is in a box now. Its `value` may still be on its way when a button is pressed."""
    return box.value_input or ""


def typed_number(text: str, what: str, whole: bool = False) -> Any:
    """The number in a text box, or None if it is empty."""
    if not text.strip():
        return None
    try:
        return (int if whole else float)(text.replace("−", "-"))
    except ValueError:
        example = "a whole number, such as 20" if whole else "a number, such as 0.25"
        raise InputError(f"The {what} must be {example}, not {text!r}.") from None


class Heading:
    """A card's title, with a remark beside it that can change."""

    def __init__(self, title: str, remark: str = "") -> None:
        self._title = title
        self.pane = html_pane()
        self.pane.styles = {"min-width": "0"}
        self.pane.align = "center"
        self.remark(remark)

    def remark(self, text: str) -> None:
        """Replace the remark. If it is cut short, the pointer shows it whole."""
        aside = tag("span", text, class_="help")
        self.pane.object = tag(
            "h3", self._title + " ", aside, class_="heading one-line", title=text
        )


def bind(
    state: State, control: pn.widgets.Widget, read: Callable[[], Any], write: Callable[[Any], Any]
) -> None:
    """Keep a widget at `read()` as the analysis changes, and `write` what the user enters.

    If `write` raises an `InputError`, the page shows it and the widget goes back.
    """

    def entered(new: Any) -> None:
        if new != read():
            with state.guard():
                write(new)

    state.watch(lambda: setattr(control, "value", read()), "analysis")
    on_change(control, entered)
