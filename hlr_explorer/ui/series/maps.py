"""One day as it was read and as it is filled, on one extent and one colour scale."""

from dataclasses import replace

import numpy as np
import panel as pn
from bokeh.events import Tap
from bokeh.models import ColumnDataSource

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import UnevenGrid
from hlr_explorer.drawing import colours
from hlr_explorer.prediction.masks import gridded
from hlr_explorer.ui.parts.controls import Heading, chart, row
from hlr_explorer.ui.parts.field_map import FieldMap
from hlr_explorer.ui.parts.listening import on_change, on_event
from hlr_explorer.ui.series.days import Days
from hlr_explorer.ui.session.state import State
from hlr_explorer.wording import labelled

_LAYERS = {"Mean": "mean", "Standard deviation": "sd"}


class DayMaps:
    """`observed` and `filled` are the contents of two cards."""

    def __init__(self, state: State, days: Days) -> None:
        self._days = days
        self._left = FieldMap(state, "Reading the series…", name="day")
        self._right = FieldMap(state, linked=self._left, name="filled day")
        self._headings = Heading("Read"), Heading("Filled")
        self._layer = pn.widgets.RadioButtonGroup(options=_LAYERS, margin=0)
        self._frame: Field | None = None
        self._limits: dict[str, tuple[float, float]] = {}
        self.marked = ColumnDataSource({"x": [], "y": []})
        for side in (self._left, self._right):
            ring = {"size": 14, "fill_color": None, "line_color": colours.CONTRAST, "line_width": 2}
            side.figure.scatter(source=self.marked, **ring)
            on_event(side.figure, Tap, lambda tap: setattr(days, "place", (tap.x, tap.y)))
        self.observed = [self._headings[0].pane, chart(self._left.figure)]
        self.filled = [row(self._headings[1].pane, self._layer), chart(self._right.figure)]
        on_change(self._layer, lambda _: self._draw())
        days.watch(self._rescale, "series", "filled", "problem")
        days.watch(self._draw, "step")

    def _rescale(self) -> None:
        series, filled = self._days.series, self._days.filled
        self._layer.visible, self._frame = filled is not None, None
        if filled is None:
            self._right.clear("Press Fill all days.")
        if series is None:
            self._left.clear("The series cannot be read." if self._days.problem else "Reading…")
            return
        grid = gridded(series.places)
        uneven = grid if isinstance(grid, UnevenGrid) else None
        self._frame = replace(series.places, grid=None if uneven else grid, uneven_grid=uneven)
        self._limits = {"mean": colours.colour_limits(series.values)}
        if filled is not None:
            self._limits["sd"] = 0.0, colours.colour_limits(filled.slab.columns["sd"].ravel())[1]
        self._draw()

    def _draw(self) -> None:
        series, filled, step, frame = (
            self._days.series,
            self._days.filled,
            self._days.step,
            self._frame,
        )
        if series is None or frame is None or step >= len(series.times):
            return
        own, values = series.at_step(step), np.full(frame.n, np.nan)
        values[series.place[own]] = series.values[own]
        when = series.timeline.spoken(series.times[step])
        self._headings[0].remark(f"{when}, {series.coverage[step]:.0%} of the places")
        self._headings[1].remark(when if filled else "")
        self._left.show(replace(frame, values=values), limits=self._limits["mean"], frame=frame)
        if filled is None:
            return
        schedule, layer = filled.filling.schedule, self._layer.value
        grid = None if schedule.own is not None else schedule.grid
        field = replace(frame, x=schedule.places.x, y=schedule.places.y, grid=grid or frame.grid)
        label, palette = None, colours.MOISTURE
        if layer == "sd":
            label, palette = labelled("Standard deviation", frame.units), colours.MAGNITUDE
        field = replace(field, values=filled.slab.columns[layer][step])
        self._right.show(field, label, palette, self._limits[layer], frame=frame)
