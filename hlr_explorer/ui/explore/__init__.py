"""The Explore tab: the map, the diagnostics, and the fit as it goes."""

from panel.viewable import Viewable

from hlr_explorer.ui.explore.distribution import distribution_card
from hlr_explorer.ui.explore.estimates import estimates_card
from hlr_explorer.ui.explore.findings import Findings
from hlr_explorer.ui.explore.kl import KlCard
from hlr_explorer.ui.explore.map import MapCard
from hlr_explorer.ui.explore.trace import trace_card
from hlr_explorer.ui.explore.variogram import VariogramCard
from hlr_explorer.ui.session.state import State


def views(state: State) -> dict[str, Viewable]:
    """The tab's cards, by their names in the page's template."""
    findings = Findings(state)
    return {
        "map": MapCard(state, findings).view,
        "distribution": distribution_card(findings),
        "variogram": VariogramCard(state, findings).view,
        "trace": trace_card(findings),
        "kl": KlCard(state, findings).view,
        "estimates": estimates_card(findings),
    }
