"""How views hear from the browser. Every callback that may change the page goes through here.

Panel runs some callbacks without the document's lock, and a plot cannot be changed then. It also
sends its widgets' changes by another route than Bokeh sends a plot's, and either can overtake the
other. Inside `pn.io.hold`, all changes leave as one message, in order, and need no lock.
"""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.events import Event
from bokeh.model import Model


def held(callback: Callable[[Any], object]) -> Callable[[Any], None]:
    """A callback whose changes to the page are sent together."""

    def call(news: Any) -> None:
        with pn.io.hold():
            callback(news)

    return call


def on_click(button: pn.widgets.Button, callback: Callable[[], object]) -> None:
    """Call back when a button is pressed."""
    button.on_click(held(lambda _: callback()))


def on_change(control: Any, callback: Callable[[Any], object], name: str = "value") -> None:
    """Call back with the new value of a widget's parameter or of a Bokeh model's property."""
    call = held(callback)
    if isinstance(control, Model):
        control.on_change(name, lambda attr, old, new: call(new))
    else:
        control.param.watch(lambda event: call(event.new), name)


def on_event(plot: Model, kind: type[Event], callback: Callable[[Any], object]) -> None:
    """Call back with each event of a kind on a plot."""
    plot.on_event(kind, held(callback))
