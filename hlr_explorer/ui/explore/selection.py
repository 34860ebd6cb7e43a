"""Drawing a region on the map, and showing the one that is chosen."""

from collections.abc import Callable

import numpy as np
from bokeh import events
from bokeh.models import BoxSelectTool, ColumnDataSource, LassoSelectTool
from bokeh.plotting import figure

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.region import Region
from hlr_explorer.drawing.geography import is_lon_lat
from hlr_explorer.drawing.raster import Bounds
from hlr_explorer.errors import InputError
from hlr_explorer.ui.explore import basemap
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.listening import on_event
from hlr_explorer.ui.session.state import State

# A drag shorter than this many pixels is a slipped click.
LEAST_DRAG = 4
NO_VEIL: dict[str, list[list[object]]] = {"xs": [[]], "ys": [[]]}


class RegionTools:
    """The box and lasso tools. `counted` hears how many points are within while one is dragged.

    `dragged` is the last region that was drawn by hand.
    """

    def __init__(self, state: State, plot: figure, counted: Callable[[int], object]) -> None:
        self._state, self._counted = state, counted
        self.mercator = False
        self.dragged: Region | None = None
        # Bokeh may paint between taking new data and counting their rows. A glyph of nested
        # lists then fails on the row that has gone, so the veil always has exactly one.
        self._veil = ColumnDataSource(dict(NO_VEIL), name="veil")
        self._outline = ColumnDataSource({"x": [], "y": []}, name="outline")
        plot.multi_polygons(source=self._veil, color=plots.NEUTRAL, alpha=0.5, line_color=None)
        plot.line(source=self._outline, color=plots.CONTRAST, line_width=2)
        box = BoxSelectTool(renderers=[], continuous=True, description="Drag a box for the region")
        lasso = LassoSelectTool(renderers=[], continuous=True, description="Lasso the region")
        plot.toolbar.update(tools=[box, lasso, *plot.toolbar.tools], active_drag=box)
        on_event(plot, events.SelectionGeometry, self._dragged)

    def show(self) -> Bounds | None:
        """Outline the region, and veil the rest. Returns its bounds on the map."""
        whole, field = self._state.whole, self._state.field
        if whole is None or field is None or field.region is None:
            self._veil.data = dict(NO_VEIL)
            plots.empty(self._outline)
            return None
        rings = _rings(field.region, whole)
        if self.mercator:
            rings = [np.array(basemap.to_mercator(whole, *_finer(ring))) for ring in rings]
        corners = np.hstack(rings)
        reach = 1000 * np.ptp(corners, axis=1).max()
        around = _box(*(corners.min(axis=1) - reach), *(corners.max(axis=1) + reach))
        xs, ys = ([ring[axis].tolist() for ring in (around, *rings)] for axis in (0, 1))
        self._veil.data = {"xs": [[xs]], "ys": [[ys]]}
        x, y = np.hstack([np.c_[ring, [np.nan] * 2] for ring in rings])[:, :-1]
        self._outline.data = {"x": x, "y": y}
        (west, south), (east, north) = corners.min(axis=1), corners.max(axis=1)
        return west, south, east, north

    def _dragged(self, event: events.SelectionGeometry) -> None:
        state, whole, shape = self._state, self._state.whole, event.geometry
        if whole is None or shape is None or _pixels(shape) < LEAST_DRAG:
            return
        try:
            region = self._region(whole, shape)
        except InputError:
            return  # A lasso that encloses nothing yet, or one off the map.
        if event.final:
            state.background.forget(self)
            self.dragged = region
            state.edit(region=region)
        elif not state.background.busy(self) and state.loaded and not state.loaded.file:
            state.compute(self, lambda: int(whole.inside(region).sum()), self._counted)

    def _region(self, whole: Field, shape: dict[str, Floats]) -> Region:
        boxed = "x0" in shape
        ring = (
            _box(*(float(shape[k]) for k in ("x0", "y0", "x1", "y1")))
            if boxed
            else np.array([shape["x"], shape["y"]])
        )
        if self.mercator:
            ring = np.array(basemap.from_mercator(whole, *ring))
            if not np.isfinite(ring).all():
                raise InputError("The region reaches beyond the data's own map.")
        # No hand is steadier than this, and short numbers are easier to read and to type.
        ring = ring.round(3 - int(np.floor(np.log10(np.ptp(ring, axis=1).max()))))
        if boxed and (is_lon_lat(whole) or not self.mercator):
            return Region(*ring.min(axis=1), *ring.max(axis=1))
        return Region.from_outline([ring.T])


def _pixels(shape: dict[str, Floats]) -> float:
    """The lesser of the width and the height of a box or a lasso on the screen."""
    if "sx0" in shape:
        return float(min(abs(shape["sx1"] - shape["sx0"]), abs(shape["sy1"] - shape["sy0"])))
    return float(min(np.ptp(shape["sx"]), np.ptp(shape["sy"]))) if np.size(shape["sx"]) else 0.0


def _box(west: float, south: float, east: float, north: float) -> Floats:
    return np.array([[west, east, east, west, west], [south, south, north, north, south]])


def _finer(ring: Floats) -> Floats:
    """A ring with corners enough to bend as it must in another projection."""
    corners = np.arange(ring.shape[1])
    along = np.linspace(0, corners[-1], corners[-1] * max(1, 100 // len(corners)) + 1)
    return np.array([np.interp(along, corners, axis) for axis in ring])


def _rings(region: Region, whole: Field) -> list[Floats]:
    """Closed rings as rows of x and y, on the same turn of the globe as the map."""
    rings = [np.array([*ring, ring[0]]).T for ring in region.rings]
    rings = rings or [_box(region.west, region.south, region.far_east, region.north)]
    middle = np.array([(region.west + region.far_east) / 2])
    shift = np.array([[(whole.aligned(middle) - middle)[0]], [0]])
    return [ring + shift for ring in rings]
