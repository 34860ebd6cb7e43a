"""A map of every point of a field, in true aspect, drawn again on each zoom."""

from collections.abc import Callable, Sequence

import numpy as np
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.models import (
    ColumnDataSource,
    LinearColorMapper,
    Range1d,
    WheelZoomTool,
)
from bokeh.plotting import figure

from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.raster import Bounds, Picture, Raster, View, aspect_of
from hlr_explorer.ui.parts.text import plain, with_unit
from hlr_explorer.ui.session.state import State

NO_IMAGE: dict[str, object] = {"image": [], "x": [], "y": [], "dw": [], "dh": []}
NO_POINTS: dict[str, object] = {"x": [], "y": [], "value": []}


class FieldMap:
    """Put `figure` in a layout, and call `show`. Maps that are `linked` zoom together."""

    def __init__(self, state: State, empty: str = "", linked: "FieldMap | None" = None) -> None:
        self._state = state
        self._raster: Raster | None = None
        self._drawn: View | None = None
        self._home: Bounds | None = None
        zoom = WheelZoomTool(zoom_on_axis=False, speed=1 / 300)
        self.figure: figure = plots.figure(
            x_range=linked.figure.x_range if linked else Range1d(),
            y_range=linked.figure.y_range if linked else Range1d(),
            tools=["pan", zoom, "zoom_in", "zoom_out", "reset"],
            active_scroll=zoom,
            toolbar_location="above",
            reset_policy="event_only",
        )
        self.mapper = LinearColorMapper(plots.MOISTURE, low=0, high=1, nan_color=(0, 0, 0, 0))
        self.image = self.figure.image(source=ColumnDataSource(NO_IMAGE), color_mapper=self.mapper)
        self.points = self.figure.scatter(
            source=ColumnDataSource(NO_POINTS),
            fill_color={"field": "value", "transform": self.mapper},
            line_color=plots.NEUTRAL,
            line_width=0.5,
        )
        self._bar = plots.colour_bar(self.figure, self.mapper)
        self._empty = plots.placeholder(self.figure, empty)
        plots.hover(self.figure, [self.image], Value="@image")
        plots.hover(self.figure, [self.points], Value="@value")
        plots.keep_aspect(self.figure)
        self.clear()
        state.param.watch(lambda _: self._follow_view(), "polled")

    def show(
        self,
        field: Field,
        label: str | None = None,
        palette: Sequence[str] = plots.MOISTURE,
        limits: tuple[float, float] | None = None,
        shown: Callable[[], object] | None = None,
        frame: Field | None = None,
        detail: GridFile | None = None,
    ) -> None:
        """Draw `field.values`, which may hold NaN, and then call `shown`.

        The zoom stays unless the bounds differ from the last. They are `frame`'s, if given.
        """
        bounds = _outer_bounds(frame or field)
        if bounds != self._home:
            self._home = bounds
            self.frame(bounds, aspect_of(frame or field))
            view = View(bounds, 640, 520)
        else:
            view = self._view() or View(bounds, 640, 520)

        def work() -> tuple[Raster, Picture, tuple[float, float]]:
            raster = Raster(field, detail)
            return raster, raster.draw(view), limits or colour_limits(field)

        def done(result: tuple[Raster, Picture, tuple[float, float]]) -> None:
            self._raster, picture, (low, high) = result
            self.mapper.update(palette=palette, low=low, high=high)
            self._bar.title = plain(label or with_unit(field.variable, field.units))
            self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = axis_labels(field)
            self._reveal(True)
            self._drawn = view
            self._paint(picture)
            if shown:
                shown()

        self._state.compute(self, work, done)

    def frame(self, bounds: Bounds, aspect: float) -> None:
        """Zoom to some bounds, and make them what the reset tool returns to."""
        self.figure.tags = [*bounds, aspect]

    def clear(self, empty: str | None = None) -> None:
        """Show nothing but words."""
        self._state.background.forget(self)
        self._raster = None
        self.image.data_source.data, self.points.data_source.data = dict(NO_IMAGE), dict(NO_POINTS)
        if empty is not None:
            self._empty.text = plain(empty)
        self._reveal(False)

    def _reveal(self, visible: bool) -> None:
        self._empty.visible = not visible
        self._bar.visible = self.figure.axis.visible = self.figure.grid.visible = visible

    def _view(self) -> View | None:
        """What the browser shows, once it has laid the plot out."""
        try:
            width, height = self.figure.inner_width, self.figure.inner_height
        except UnsetValueError:
            return None
        x, y = self.figure.x_range, self.figure.y_range
        if min(width, height) < 10 or not (x.start < x.end and y.start < y.end):
            return None
        return View((x.start, y.start, x.end, y.end), min(width, 4000), min(height, 4000))

    def _follow_view(self) -> None:
        raster = self._raster
        if raster is None or self._state.background.busy(self):
            return
        view = self._view()
        if view and view != self._drawn:
            self._drawn = view
            self._state.compute(self, lambda: raster.draw(view), self._paint)

    def _paint(self, picture: Picture) -> None:
        west, south, east, north = picture.bounds
        image, points = dict(NO_IMAGE), dict(NO_POINTS)
        if picture.points is None:
            image = {"image": [picture.image], "x": [west], "y": [south]}
            image |= {"dw": [east - west], "dh": [north - south]}
        else:
            valid = picture.points.take(np.isfinite(picture.points.values))
            points = {"x": valid.x, "y": valid.y, "value": valid.values}
            self.points.glyph.size = picture.marker_size
        self.image.data_source.data, self.points.data_source.data = image, points


def axis_labels(field: Field) -> tuple[str, str]:
    """The names and units of a field's coordinates."""
    if field.in_degrees:
        return "Longitude (°E)", "Latitude (°N)"
    x, y = field.coordinate_names
    return with_unit(x, field.coordinate_unit), with_unit(y, field.coordinate_unit)


def colour_limits(field: Field) -> tuple[float, float]:
    """A span of values that a few outliers cannot stretch."""
    sample = field.values[:: max(1, field.n // 100_000)]
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return 0.0, 1.0
    low, high = np.quantile(sample, [0.005, 0.995])
    if low == high:
        low, high = sample.min(), sample.max()
    return (float(low), float(high)) if low < high else (float(low) - 0.5, float(high) + 0.5)


def _outer_bounds(field: Field) -> Bounds:
    """The field's bounds, widened to whole cells, and never of zero width or height."""
    west, south, east, north = field.bounds
    pad = max(east - west, north - south) / 200 or 1.0
    dx, dy = (field.grid.dx / 2, field.grid.dy / 2) if field.grid else (pad, pad)
    return west - dx, south - dy, east + dx, north + dy
