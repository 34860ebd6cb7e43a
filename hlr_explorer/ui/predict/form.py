"""The controls that make a request: where to predict, how, and what to simulate."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import panel as pn

from hlr_explorer.data.region import Region
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.prediction.summaries import Question
from hlr_explorer.ui.parts.controls import (
    StableSelect,
    column,
    fill,
    row,
    typed,
    typed_number,
    widget,
)
from hlr_explorer.ui.parts.listening import on_change, on_click
from hlr_explorer.ui.parts.text import with_unit
from hlr_explorer.ui.predict.offers import FILE, GAPS, GRID, ON_LAYER, Offers, offers_for
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.data.file_box import FileBox

NO_AVERAGE, WHOLE_MAP, IN_VIEW = "Not wanted", "Of the whole map", "Of the area in view"
ZONES, MASK_FILE = "Of each zone", "file"
SOLVERS = {"Automatic": None, "Exact": True, "Approximate": False}


class Form:
    """A row of controls that ends in Predict and Stop, over those that are seldom needed."""

    def __init__(self, state: State, predictor: Predictor, in_view: Callable[[], Region]) -> None:
        self._state, self._predictor, self._in_view = state, predictor, in_view
        self._offers, self._data = Offers(), object()
        controls = (*self._target_controls(), *self._question_controls(), *self._buttons())
        self._rare = row(*self._rare_controls(), css_classes=["wraps"], visible=False)
        self._points, self._shapes, self._zones = files = [
            FileBox(state, label, help)
            for label, help in (
                ("File of points", "A table with the data's coordinates, and any covariates."),
                ("File of the mask", "Polygons, or a raster that has data where you want a map."),
                ("File of zones", "Polygons, such as fields or catchments. Each gets its mean."),
            )
        ]
        first = row(*controls, css_classes=["wraps"])
        self.view = column(first, self._rare, *(file.view for file in files))
        for control in (self._where, self._mask, self._average, self._more):
            on_change(control, lambda _: self._show_details())
        self._show_details()
        state.watch(self._suit_data, "field")
        state.watch(self._enable, "polled")
        state.param.watch(lambda _: self._redo(), "redone")

    def _target_controls(self) -> list[pn.widgets.Widget]:
        self._where = widget(
            StableSelect,
            "Predict at",
            "The empty cells of a grid, other cells, or your own places. For one, click on a map.",
            options=list(self._offers.targets),
            width=135,
        )
        self._spacing = widget(
            pn.widgets.TextInput, "Spacing", "The side of a cell, from south to north.", width=120
        )
        self._mask = widget(
            StableSelect,
            "Within",
            "Automatic fills the gaps on land, and leaves the sea and what lies outside a basin.",
            options=dict(self._offers.masks),
            width=150,
        )
        return [self._where, self._spacing, self._mask]

    def _question_controls(self) -> list[pn.widgets.Widget]:
        self._average = widget(
            pn.widgets.Select,
            "Regional average",
            f"Simulates {Draws.count} possible maps, to give the average an interval.",
            options=[NO_AVERAGE, WHOLE_MAP, IN_VIEW, ZONES],
            width=140,
        )
        self._threshold = widget(
            pn.widgets.TextInput,
            "Drier than",
            "Maps the chance of a reading below this value, by simulation.",
            placeholder="optional",
            width=85,
        )
        return [self._average, self._threshold]

    def _rare_controls(self) -> list[pn.widgets.Widget]:
        self._solver = widget(
            pn.widgets.Select,
            "Kriging",
            "Automatic is exact where that takes about a minute or less. Large data need a grid "
            "for that, and flat distances if they are in longitude and latitude.",
            options=list(SOLVERS),
            width=135,
        )
        self._limits = widget(
            pn.widgets.TextInput,
            "Limits",
            "The values that are possible, such as 0, 0.6; or none. Left empty, they follow from "
            "the units and the file, and the lower one is zero if no reading is negative.",
            placeholder="auto",
            width=120,
        )
        return [self._solver, self._limits]

    def _buttons(self) -> list[pn.widgets.Widget]:
        self._more = widget(
            pn.widgets.Toggle, "More", "The solver, and the possible values.", width=55, align="end"
        )
        self._start = widget(
            pn.widgets.Button,
            "Predict",
            "Kriges the sidebar's data, after a new fit if the one on show is out of date.",
            color="primary",
            width=90,
            align="end",
        )
        self._stop = widget(
            pn.widgets.Button, "Stop predicting", "Ends the prediction.", width=110, align="end"
        )
        on_click(self._start, self._press)
        on_click(self._stop, self._predictor.stop)
        return [self._more, self._start, self._stop]

    def _press(self) -> None:
        with self._state.guard():
            self._predictor.predict(self._request())

    def _redo(self) -> None:
        if self._predictor.product is not None:
            self._press()

    def _request(self) -> Request:
        where, mask = self._where.value, self._mask.value
        return Request(
            at=Path(self._points.path()) if where == FILE else None,
            spacing=self._typed_spacing() if where == GRID else None,
            on_layer=where.removeprefix(ON_LAYER) if where.startswith(ON_LAYER) else None,
            mask=None if where == FILE else self._shapes.path() if mask == MASK_FILE else mask,
            exact=SOLVERS[self._solver.value],
            limits=typed(self._limits).strip().replace("−", "-") or "auto",
            question=self._question(),
            zones=self._zones.path() if self._average.value == ZONES else None,
        )

    def _typed_spacing(self) -> float:
        if (spacing := typed_number(typed(self._spacing), "spacing")) is None:
            raise InputError("A new grid needs a spacing. Type one.")
        if not spacing > 0:
            raise InputError(f"The spacing must be above zero, not {spacing:g}.")
        return float(spacing * self._offers.unit_size)

    def _question(self) -> Question | None:
        threshold = typed_number(typed(self._threshold), "threshold")
        if threshold is None and self._average.value == NO_AVERAGE:
            return None
        area = self._in_view() if self._average.value == IN_VIEW else None
        return Question(Draws(seed=self._state.analysis.seed), threshold, area)

    def _show_details(self) -> None:
        where = self._where.value
        self._predictor.at_gaps = where == GAPS
        self._spacing.visible, self._mask.visible = where == GRID, where != FILE
        self._rare.visible = self._more.value
        self._points.show(where == FILE)
        self._shapes.show(where != FILE and self._mask.value == MASK_FILE)
        self._zones.show(self._average.value == ZONES)

    def _suit_data(self) -> None:
        """Offer what these data allow, and leave the choices alone for another day of the same."""
        field = self._state.field
        if field is None or field.source is None:
            return
        data = replace(field.source, select=(), exclude=()), field.region, tuple(field.covariates)

        def offer(offers: Offers) -> None:
            old = self._offers
            if (data, offers.targets, offers.masks) == (self._data, old.targets, old.masks):
                return
            self._data, self._offers = data, offers
            self._where.param.update(options=list(offers.targets), value=offers.targets[0])
            self._mask.param.update(
                options={**dict(offers.masks), "A file": MASK_FILE}, value="auto"
            )
            self._spacing.label = with_unit("Spacing", offers.unit)
            fill(self._spacing, offers.spacing)
            for box in (self._threshold, self._limits):
                fill(box, "")
            own = [name for name in field.covariates if all(name != x.name for x in field.layers)]
            needs = ", ".join((*field.coordinate_names, *own))
            self._points.box.placeholder = f"The path of a table with the columns {needs}"

        self._state.compute(self, lambda: offers_for(field), offer)

    def _enable(self) -> None:
        state = self._state
        self._start.disabled = state.selected is None or state.background.busy(self)
        self._stop.disabled = not self._predictor.busy
