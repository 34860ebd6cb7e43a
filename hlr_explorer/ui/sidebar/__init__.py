"""The sidebar: the settings in the order of work, then Fit and Stop."""

from panel.viewable import Viewable

from hlr_explorer.ui.state import State
from hlr_explorer.ui.text import html_pane


def views(state: State) -> dict[str, Viewable]:
    """The sidebar's sections, by their names in the page's template."""
    names = "data region preparation covariance approximation fixed expert actions"
    return {name: html_pane() for name in names.split()}
