"""The controls that make a request: where to predict, how, and what to simulate."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import panel as pn

from hlr_explorer.data.field import Field
from hlr_explorer.data.lattice import footprint, image_of, lattice_of
from hlr_explorer.data.region import Region
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.places import usual_spacing
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.prediction.summaries import Question
from hlr_explorer.ui.parts.controls import column, row, typed_number, widget
from hlr_explorer.ui.parts.listening import on_change, on_click
from hlr_explorer.ui.parts.text import with_unit
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.data.upload import DropZone

HOLES, EMPTY, GRID, FILE = "Holes of the grid", "Every empty cell", "A new grid", "A file of points"
NO_AVERAGE, WHOLE_MAP, IN_VIEW = "Not wanted", "Of the whole map", "Of the area in view"
SOLVERS = {"Automatic": None, "Exact": True, "Approximate": False}


class Form:
    """A row of controls, which ends in Predict and Stop."""

    def __init__(self, state: State, predictor: Predictor, in_view: Callable[[], Region]) -> None:
        self._state, self._predictor, self._in_view = state, predictor, in_view
        self._data: object = None
        select, text = pn.widgets.Select, pn.widgets.TextInput
        self._where = widget(
            select,
            "Predict at",
            "Holes lie among the data; empty cells also take in the sea and the land outside the "
            "basin. For a single place, click on a map.",
            options=[HOLES, EMPTY, GRID, FILE],
            width=140,
        )
        self._spacing = widget(
            text, "Spacing", "The side of a cell, in the unit of the coordinates.", width=130
        )
        self._path = widget(
            text,
            "File of points",
            "The path of a table with the data's coordinates, and any covariates, as columns.",
        )
        self._file_row = row(self._path)
        self._solver = widget(
            select,
            "Kriging",
            "Automatic is exact where that takes about a minute or less. Large data need a grid "
            "for that, and flat distances if they are in longitude and latitude.",
            options=list(SOLVERS),
            width=110,
        )
        self._average = widget(
            select,
            "Regional average",
            f"Simulates {Draws.count} possible maps, to give the average an interval.",
            options=[NO_AVERAGE, WHOLE_MAP, IN_VIEW],
            width=145,
        )
        self._threshold = widget(
            text,
            "Drier than",
            "Maps the chance of a reading below this value, by simulation.",
            placeholder="optional",
            width=100,
        )
        button = pn.widgets.Button
        self._start = widget(
            button,
            "Predict",
            "Krige the sidebar's data, after a new fit if the one on show is out of date.",
            color="primary",
            width=90,
            align="end",
        )
        self._stop = widget(
            button, "Stop predicting", "Ends the prediction.", width=110, align="end"
        )
        on_click(self._start, self._press)
        on_click(self._stop, predictor.stop)
        on_change(self._where, lambda _: self._show_details())
        controls = self._where, self._spacing, self._solver, self._average, self._threshold
        first_row = row(*controls, self._start, self._stop, css_classes=["wraps"])
        self.view = column(first_row, self._file_row)
        self._show_details()
        state.watch(self._suit_data, "field")
        state.param.watch(lambda _: self._redo(), "redone")
        state.watch(self._enable, "polled")

    def _press(self) -> None:
        with self._state.guard():
            self._predictor.predict(self._request())

    def _redo(self) -> None:
        if self._predictor.product is not None:
            self._press()

    def _request(self) -> Request:
        where, at, spacing = self._where.value, None, None
        if where == GRID and (spacing := typed_number(_typed(self._spacing), "spacing")) is None:
            raise InputError("A new grid needs a spacing. Type one.")
        if where == FILE:
            at = self._file()
        threshold, question = typed_number(_typed(self._threshold), "threshold"), None
        if threshold is not None or self._average.value != NO_AVERAGE:
            area = self._in_view() if self._average.value == IN_VIEW else None
            question = Question(Draws(seed=self._state.analysis.seed), threshold, area)
        return Request(at, spacing, where == EMPTY, SOLVERS[self._solver.value], question)

    def _file(self) -> Path:
        if not (path := _typed(self._path).strip().strip('"')):
            raise InputError("Drop the file of points, or type its path.")
        return self._state.paths.readable(path)

    def _show_details(self) -> None:
        self._predictor.at_gaps = self._where.value in (HOLES, EMPTY)
        self._spacing.visible = self._where.value == GRID
        self._file_row.visible = self._where.value == FILE
        # Added only now: while it loads, Bokeh fails on updates to widgets that came with it.
        if self._file_row.visible and len(self._file_row) == 1:
            uploads, refuse = self._state.paths.uploads, self._state.refuse
            drop = DropZone(uploads, lambda path: _fill(self._path, str(path)), refuse)
            drop.align = "end"
            self._file_row.append(drop)

    def _suit_data(self) -> None:
        """Offer what these data allow, and leave the choices alone for another day of the same."""
        field, analysis = self._state.field, self._state.analysis
        if field is None or field.source is None:
            return
        covariates = analysis.preparation.covariates
        data = replace(field.source, select=(), exclude=()), analysis.region, covariates

        def offer(options: list[str]) -> None:
            if data == self._data and set(options) == set(self._where.options):
                return
            self._data = data
            self._where.param.update(options=options, value=options[0])
            self._spacing.label = with_unit("Spacing", field.coordinate_unit)
            _fill(self._spacing, np.format_float_positional(usual_spacing(field), trim="-"))
            _fill(self._threshold, "")
            needs = ", ".join((*field.coordinate_names, *covariates))
            self._path.placeholder = f"The path of a table with the columns {needs}"

        self._state.compute(self, lambda: _choices(field, bool(covariates)), offer)

    def _enable(self) -> None:
        state, predictor = self._state, self._predictor
        self._start.disabled = state.selected is None or state.background.busy(self)
        self._stop.disabled = not predictor.busy


def _choices(field: Field, has_covariates: bool) -> list[str]:
    """Where these data can be predicted, the likeliest wish first."""
    if (grid := lattice_of(field)) is None:
        # Scattered readings know their covariates nowhere else.
        return [FILE] if has_covariates else [GRID, FILE]
    seen = np.isfinite(image_of(field, grid))
    has_holes = (footprint(seen) & ~seen).any()
    return [HOLES, EMPTY, GRID, FILE] if has_holes else [GRID, HOLES, EMPTY, FILE]


def _fill(box: pn.widgets.TextInput, text: str) -> None:
    box.param.update(value=text, value_input=text)


def _typed(box: pn.widgets.TextInput) -> str:
    """What is in a box now. Its `value` may still be on its way when a button is pressed."""
    return box.value_input or ""
