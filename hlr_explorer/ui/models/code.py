"""The selected fit as code: to make it again, or to carry its covariance to another tool."""

import panel as pn

from hlr_explorer.estimation.result import Fit
from hlr_explorer.saving.conventions import TOOLS, convention
from hlr_explorer.saving.reproduce import as_command, as_python
from hlr_explorer.ui.models.clickable import Clickable
from hlr_explorer.ui.parts.controls import column, row, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import Markup, tag
from hlr_explorer.ui.session.state import State

OWN = {"Python": as_python, "command": as_command}
CHOICES = {"This fit, in Python": "Python", "This fit, as a command": "command"} | {
    f"Its covariance, for {name}{' (R)' * (tool.dialect.language == 'r')}": name
    for name, tool in TOOLS.items()
}


def code_view(state: State) -> pn.Column:
    """Two buttons that copy the fit, and a box that shows any of the forms."""
    choice = widget(
        pn.widgets.Select,
        "Show code",
        "Other tools define the range differently. These numbers are already converted.",
        options=CHOICES,
        value="GSTools",
    )
    own, other, text = (
        Clickable(),
        Clickable(width=70, sizing_mode="fixed", align="end"),
        Clickable(),
    )

    def update() -> None:
        if (fit := state.selected) is None:
            return
        own.show(_copiers({f"Copy as {name}": code_for(fit, name) for name in OWN}))
        code = code_for(fit, choice.value)
        other.show(_copiers({"Copy": code}))
        text.show(tag("pre", code, class_="code"))

    on_change(choice, lambda _: update())
    state.watch(update, "selected")
    box = column(text.pane, sizing_mode="stretch_both", css_classes=["scrolls"])
    return column(own.pane, row(choice, other.pane), box, sizing_mode="stretch_both")


def code_for(fit: Fit, form: str) -> str:
    """The code of one of the values of `CHOICES`."""
    return OWN[form](fit) if form in OWN else convention(fit, form)


def _copiers(texts: dict[str, str]) -> Markup:
    buttons = (tag("button", label, data_copy=text) for label, text in texts.items())
    return tag("div", *buttons, class_="copiers")
