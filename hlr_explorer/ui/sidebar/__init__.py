"""The sidebar: the settings in the order of work, then Fit and Stop."""

from panel.viewable import Viewable

from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar import expert, model
from hlr_explorer.ui.sidebar.actions import Actions
from hlr_explorer.ui.sidebar.candidates import reason_bar
from hlr_explorer.ui.sidebar.data.panel import data_panel
from hlr_explorer.ui.sidebar.preparation import preparation_section
from hlr_explorer.ui.sidebar.region import region_section


def views(state: State) -> dict[str, Viewable]:
    """The sidebar's sections, by their names in the page's template."""
    return {
        "data": data_panel(state),
        "region": region_section(state),
        "preparation": preparation_section(state),
        "covariance": model.covariance_section(state),
        "approximation": model.approximation_section(state),
        "fixed": model.fixed_section(state),
        "expert": expert.expert_section(state),
        "reason": reason_bar(state),
        "actions": Actions(state).view,
    }
