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
    validation = ValidationView(state)
    form = Form(state, predictor, maps.area_in_view)
    top = column(
        form.view, status_line(state, predictor, downloads(predictor)), css_classes=["card"]
    )
    # Plots notice only the window's changes of size, so their rows depend on nothing else.
    rows = "auto max(300px, 60vh - 128px) max(225px, 40vh - 70px)"
    styles = {"display": "grid", "grid": f"{rows} / minmax(0, 1fr)", "gap": "8px"}
    return column(top, maps.view, validation.view, sizing_mode="stretch_both", styles=styles)
