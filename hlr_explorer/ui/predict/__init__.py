"""The Predict tab: the filled map and its uncertainty, and the test on held-out readings."""

import panel as pn

from hlr_explorer.ui.parts.controls import column
from hlr_explorer.ui.predict.download import downloads
from hlr_explorer.ui.predict.form import Form
from hlr_explorer.ui.predict.maps import Maps
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.predict.status import status_line
from hlr_explorer.ui.predict.validation import ValidationView
from hlr_explorer.ui.session.state import State


def tab(state: State) -> pn.Column:
    """The whole tab."""
    predictor = Predictor(state)
    maps = Maps(state, predictor)
    validation = ValidationView(state, predictor)
    form = Form(state, predictor, maps.area_in_view)
    maps.view.styles = maps.view.styles | {"min-height": "calc(100vh - 240px)"}
    top = column(
        form.view, status_line(state, predictor, downloads(predictor)), css_classes=["card"]
    )
    # The tab scrolls, so that a long form or a long warning pushes the maps down.
    styles = {"display": "grid", "grid": "auto-flow max-content / minmax(0, 1fr)", "gap": "8px"}
    return column(top, maps.view, validation.view, sizing_mode="stretch_both", styles=styles)
