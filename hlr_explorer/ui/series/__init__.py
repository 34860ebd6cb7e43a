"""The Series tab: step through the days, and fill them all. It shows only when there are times."""

import panel as pn
import param
from panel.custom import JSComponent

from hlr_explorer.ui.series.days import days_of
from hlr_explorer.ui.session.state import State


class Switch(JSComponent):
    """Unseen. It shows and hides the tab's button, which is part of the page's template."""

    offered = param.Boolean(False)

    _esm = """
    export function render({model}) {
      const follow = () => document.querySelector("[data-tab=Series]").hidden = !model.offered
      model.on("offered", follow)
      follow()
    }
    """


def switch(state: State) -> Switch:
    """What offers the tab when the data have times."""
    days, view = days_of(state), Switch()
    days.watch(lambda: setattr(view, "offered", days.source is not None), "source")
    return view


def tab(state: State) -> pn.Column:
    """The whole tab."""
    from hlr_explorer.ui.series.layout import laid_out

    return laid_out(state, days_of(state))
