"""The bars that frame every tab: whose results these are, and what the page has to say or ask."""

from collections.abc import Callable, Mapping
from functools import partial

import panel as pn

from hlr_explorer.ui.parts.controls import column, row, widget
from hlr_explorer.ui.parts.listening import on_click
from hlr_explorer.ui.parts.text import Markup, html_pane, plain, tag
from hlr_explorer.ui.session.advice import Advice, advice_for
from hlr_explorer.ui.session.captions import caption_of, caption_of_data
from hlr_explorer.ui.session.messages import asks_for_variable, in_app_words
from hlr_explorer.ui.session.state import State

OUT_OF_DATE = {
    "data": "Out of date: these results are of other data. ",
    "settings": "Out of date: the settings have changed. ",
}


def caption_bar(state: State) -> pn.Row:
    """Names the data, the date and the model of the results, and marks them when they are stale."""
    text = _message()
    redo = _button("Redo", "Fits what the sidebar shows, and makes the results again.")
    back = _button("Go back", "Sets the sidebar back to the data and settings of these results.")
    on_click(redo, state.redo)
    on_click(back, lambda: state.select(state.selected) if state.selected else None)
    bar = row(text, redo, back)

    def update() -> None:
        text.object = _caption(state)
        redo.visible = back.visible = bool(state.stale)
        bar.css_classes = ["caption", "stale"] if state.stale else ["caption"]

    state.watch(update, "selected", "stale", "field")
    state.watch(lambda: setattr(redo, "disabled", bool(state.queue)), "polled")
    return bar


def _caption(state: State) -> Markup:
    if fit := state.selected:
        lead, text = OUT_OF_DATE.get(state.stale, "Results of "), caption_of(fit).text
    elif state.field is not None:
        lead, text = "Not fitted yet: ", caption_of_data(state.analysis, state.field).subject
    else:
        lead, text = "No data are open.", ""
    return tag("div", tag("b", lead), text, data_stale=state.stale, aria_live="polite")


def advice_bars(state: State) -> pn.Column:
    """A bar for each warning that must not be missed, until it is mended or dismissed."""
    bars = column(styles={})
    shown: list[Advice] = []
    dismissed: set[Advice] = set()

    def dismiss(advice: Advice) -> None:
        dismissed.add(advice)
        update()

    def bar(advice: Advice) -> pn.Row:
        text = _message()
        text.object = tag("div", advice.text, role="note")
        buttons = _buttons({**advice.actions, "Hide": partial(dismiss, advice)})
        return row(text, *buttons, css_classes=["advice", "wraps"])

    def update() -> None:
        if (wanted := [each for each in advice_for(state) if each not in dismissed]) != shown:
            shown[:] = wanted
            bars.objects = [bar(each) for each in wanted]

    state.watch(dismissed.clear, "whole")
    state.watch(update, "whole", "selected", "stale")
    return bars


def message_bars(state: State) -> pn.Column:
    """The one place where refusals, failures and questions appear."""
    return column(_alert(state), _query(state), styles={})


def _alert(state: State) -> pn.Row:
    message = _message()
    dismiss = _button("Dismiss", "Puts this message away.")
    on_click(dismiss, lambda: setattr(state, "error", ""))
    bar = row(message, dismiss, css_classes=["alert"])

    def update() -> None:
        shown = "" if asks_for_variable(state.error) else in_app_words(state.error)
        message.object = tag("div", shown, role="alert") if shown else ""
        bar.visible = bool(shown)

    state.watch(update, "error")
    return bar


def _query(state: State) -> pn.Row:
    text = _message()
    text.sizing_mode = None
    bar = row(text, css_classes=["query", "wraps"])

    def update() -> None:
        query = state.query
        buttons = _buttons(query.answers if query else {})
        text.object = tag("b", query.text, role="status") if query else ""
        bar.param.update(objects=[text, *buttons], visible=query is not None)

    state.watch(update, "query")
    return bar


def _buttons(actions: Mapping[str, Callable[[], object]]) -> list[pn.widgets.Button]:
    buttons = [pn.widgets.Button(label=plain(label), margin=0, align="center") for label in actions]
    for button, action in zip(buttons, actions.values(), strict=True):
        on_click(button, action)
    return buttons


def _message() -> pn.pane.HTML:
    pane = html_pane("", "words")
    pane.align = "center"
    return pane


def _button(label: str, help: str) -> pn.widgets.Button:
    return widget(pn.widgets.Button, label, help, sizing_mode=None, align="center")
