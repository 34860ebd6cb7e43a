"""The Learn tab: the five methods, drawn and measured."""

import panel as pn

from hlr_explorer.ui.learn.divergence import DivergenceView
from hlr_explorer.ui.learn.efficiency import EfficiencyView
from hlr_explorer.ui.learn.estimation import EstimationView
from hlr_explorer.ui.learn.gaps import GapsView
from hlr_explorer.ui.learn.hierarchy import HierarchyView
from hlr_explorer.ui.learn.idea import idea_view
from hlr_explorer.ui.learn.layout import switcher
from hlr_explorer.ui.learn.own_data import own_data_view
from hlr_explorer.ui.session.state import State


def tab(state: State) -> pn.viewable.Viewable:
    """The views, in the order of a lesson."""
    return switcher(
        {
            "The idea": idea_view,
            "One hierarchy": lambda: HierarchyView(state).layout,
            "KL against rank": lambda: DivergenceView(state).layout,
            "Efficiency": lambda: EfficiencyView(state).layout,
            "Estimation": lambda: EstimationView(state).layout,
            "Filling gaps": lambda: GapsView(state).layout,
            "Your data": lambda: own_data_view(state),
        },
        height=680,
    )
