"""Picking a reading on the map, in order to leave it out."""

from collections.abc import Callable

import numpy as np
import panel as pn
from bokeh import events
from bokeh.models import ColumnDataSource

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.drawing.raster import View
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import widget
from hlr_explorer.ui.parts.field_map import FieldMap
from hlr_explorer.ui.parts.listening import on_click, on_event
from hlr_explorer.ui.session.state import State
from hlr_explorer.wording import quantity

# A click this many pixels from a disc's centre is on it.
REACH = 9
# A cell narrower than this many pixels cannot be aimed at.
LEAST_CELL = 4

Projection = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Exclusion:
    """A click rings a reading and offers `button`. `on_map` takes the data's x and y to the map."""

    def __init__(self, state: State, shown: FieldMap, on_map: Projection) -> None:
        self._state, self._map, self._on_map = state, shown, on_map
        self._picked: tuple[float, float] | None = None
        self._ring = ColumnDataSource({"x": [], "y": []}, name="picked reading")
        self._crosses = ColumnDataSource({"x": [], "y": []}, name="excluded readings")
        style = {"line_color": plots.CONTRAST, "line_width": 2}
        shown.figure.scatter(source=self._ring, size=20, fill_color=None, **style)
        shown.figure.scatter(source=self._crosses, size=10, marker="x", **style)
        self.button = widget(
            pn.widgets.Button,
            "Exclude",
            "Leave this place out of every fit and map. The analysis records that.",
            sizing_mode=None,
            visible=False,
            color="primary",
            css_classes=["on-map"],
        )
        on_click(self.button, self._exclude)
        on_event(shown.figure, events.Tap, self._tapped)

    def show(self) -> None:
        """Cross out the excluded places, and forget the picked one."""
        self._pick(None)
        x, y = np.reshape(np.array(self._state.excluded, float), (-1, 2)).T
        self._crosses.data = dict(zip("xy", self._on_map(x, y) if len(x) else (x, y), strict=True))

    def _tapped(self, tap: events.Tap) -> None:
        loaded, view = self._state.loaded, self._map.view()
        if loaded is None or loaded.file or view is None or tap.x is None or tap.y is None:
            return
        marked, field = len(self._map.points.data_source.data["x"]) > 0, loaded.whole

        def work() -> int | None:
            return reading_at(field, self._on_map(field.x, field.y), tap.x, tap.y, view, marked)

        def done(index: int | None) -> None:
            self._pick(index if field is self._state.whole else None)

        self._state.compute(self, work, done)

    def _pick(self, index: int | None) -> None:
        field = self._state.whole
        if field is None or index is None:
            self._picked, self.button.visible = None, False
            plots.empty(self._ring)
            return
        x, y = field.x[[index]], field.y[[index]]
        self._picked = float(x[0]), float(y[0])
        self._ring.data = dict(zip("xy", self._on_map(x, y), strict=True))
        count = np.count_nonzero((field.x == x) & (field.y == y))
        value = quantity(field.values[index], field.units, 3)
        what = f"this reading of {value}" if count == 1 else f"the {count:,} readings here"
        self.button.param.update(label=f"Exclude {what}", visible=True)

    def _exclude(self) -> None:
        if place := self._picked:
            self._pick(None)
            self._state.exclude(*place)


def reading_at(
    field: Field, places: tuple[Floats, Floats], x: float, y: float, view: View, marked: bool
) -> int | None:
    """The reading whose disc or cell is under a click, if it can be told from its neighbours."""
    west, south, east, north = view.bounds
    across, up = view.width / (east - west), view.height / (north - south)
    reach: float = REACH
    if not marked:
        grid = field.grid or field.uneven_grid
        if grid is None or min(grid.dx * across, grid.dy * up) < LEAST_CELL:
            return None
        reach = float(np.hypot(grid.dx * across, grid.dy * up)) / 2
    pixels = np.nan_to_num(np.hypot((places[0] - x) * across, (places[1] - y) * up), nan=np.inf)
    nearest = int(pixels.argmin())
    return nearest if pixels[nearest] <= reach else None
