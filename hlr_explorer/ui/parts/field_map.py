"""A map of every point of a field, in true aspect, drawn again on each zoom."""

from collections.abc import Callable, Sequence

from bokeh.core.property.descriptors import UnsetValueError
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d, WheelZoomTool
from bokeh.plotting import figure

from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.drawing import colours
from hlr_explorer.drawing.colours import ColourScale
from hlr_explorer.drawing.geography import Outlines, outlines
from hlr_explorer.drawing.raster import Bounds, Picture, Raster, View, aspect_of, outer_bounds
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.geography import POLE, OutlineLayer, label_axes
from hlr_explorer.ui.parts.text import plain, with_unit
from hlr_explorer.ui.session.state import State

NO_IMAGE: dict[str, object] = {"image": [], "x": [], "y": [], "dw": [], "dh": []}
NO_POINTS: dict[str, object] = {"x": [], "y": [], "value": []}


class FieldMap:
    """Put `figure` in a layout, and call `show`. Maps that are `linked` zoom together.

    A map that is not `zoomable` moves only by `focus`. `moved` hears of each new view.
    """

    def __init__(
        self,
        state: State,
        empty: str = "",
        linked: "FieldMap | None" = None,
        *,
        name: str = "",
        zoomable: bool = True,
    ) -> None:
        self._state = state
        self._raster: Raster | None = None
        self._drawn: View | None = None
        self._home: list[float] = []
        self._focus: Bounds | None = None
        self.moved: Callable[[View], object] = lambda view: None
        zoom = WheelZoomTool(zoom_on_axis=False, speed=1 / 300)
        tools = {
            "tools": ["pan", zoom, "zoom_in", "zoom_out", "reset"],
            "active_scroll": zoom,
            "toolbar_location": "above",
        }
        self.figure: figure = plots.figure(
            x_range=linked.figure.x_range if linked else Range1d(),
            y_range=linked.figure.y_range if linked else Range1d(),
            reset_policy="event_only",
            **tools if zoomable else {},
        )
        self.mapper = LinearColorMapper(colours.MOISTURE, low=0, high=1, nan_color=colours.CLEAR)
        self.image = self.figure.image(source=ColumnDataSource(NO_IMAGE), color_mapper=self.mapper)
        self._outlines = OutlineLayer(self.figure, name)
        self.points = self.figure.scatter(
            source=ColumnDataSource(NO_POINTS),
            fill_color={"field": "value", "transform": self.mapper},
            line_color=colours.NEUTRAL,
        )
        self.bar = plots.colour_bar(self.figure, self.mapper)
        if name:
            self.rename(name)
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
        palette: Sequence[str] = colours.MOISTURE,
        limits: tuple[float, float] | None = None,
        shown: Callable[[], object] | None = None,
        frame: Field | None = None,
        detail: GridFile | None = None,
    ) -> None:
        """Draw `field.values`, which may hold NaN, and then call `shown`.

        The zoom stays unless the bounds differ from the last. They are `frame`'s, if given.
        """
        bounds = outer_bounds(frame or field)
        home = _box(frame or field, bounds)
        view = (self.view() if home == self._home else None) or View(bounds, 640, 520)
        if home != self._home:
            # Until the browser has fitted them, the old ranges would be drawn of the new data.
            self.figure.x_range.update(start=bounds[0], end=bounds[2])
            self.figure.y_range.update(start=bounds[1], end=bounds[3])
            self._home, self._focus, self.figure.tags = home, None, [home]
            self.figure.y_range.bounds = (-POLE, POLE) if field.in_degrees else None
            self._outlines.show(Outlines())

        def work() -> tuple[Raster, Picture, ColourScale]:
            raster = Raster(field, detail)
            return raster, raster.draw(view), ColourScale.of(field.values, limits)

        def done(result: tuple[Raster, Picture, ColourScale]) -> None:
            self._raster, picture, scale = result
            self.mapper.palette = palette
            plots.set_scale(self.bar, scale)
            self.bar.title = plain(label or with_unit(field.variable, field.units))
            self._reveal(True)
            label_axes(self.figure, field)
            self._drawn = view
            self._paint(picture)
            self._outline(field, view)
            if shown:
                shown()

        self._state.compute(self, work, done)

    def rename(self, name: str) -> None:
        """Name the map's parts, such as `<name> image`, so that a script can find them."""
        parts = {"plot": self.figure, "image": self.image, "points": self.points, "bar": self.bar}
        for kind, part in parts.items():
            part.name = f"{name} {kind}"

    def focus(self, bounds: Bounds | None) -> None:
        """Zoom to a part of what is shown, or with None to all of it."""
        if self._raster is None or bounds == self._focus:
            return
        self._focus = bounds
        self.figure.tags = [self._home, *([_box(self._raster.field, bounds)] if bounds else [])]

    def clear(self, empty: str | None = None) -> None:
        """Show nothing but words."""
        for key in (self, self._outlines):
            self._state.background.forget(key)
        self._raster = None
        self.image.data_source.data, self.points.data_source.data = dict(NO_IMAGE), dict(NO_POINTS)
        self._outlines.show(Outlines())
        if empty is not None:
            self._empty.text = plain(empty)
        self._reveal(False)

    def view(self) -> View | None:
        """What the browser shows, once it has laid the plot out."""
        try:
            width, height = self.figure.inner_width, self.figure.inner_height
        except UnsetValueError:
            return None
        x, y = self.figure.x_range, self.figure.y_range
        if min(width, height) < 10 or not (x.start < x.end and y.start < y.end):
            return None
        return View((x.start, y.start, x.end, y.end), min(width, 4000), min(height, 4000))

    def _reveal(self, visible: bool) -> None:
        self._empty.visible = not visible
        self.bar.visible = self.figure.axis.visible = self.figure.grid.visible = visible

    def _follow_view(self) -> None:
        raster = self._raster
        if raster is None or self._state.background.busy(self):
            return
        view = self.view()
        if view and view != self._drawn:
            self._drawn = view
            self._state.compute(self, lambda: raster.draw(view), self._paint)
            self._outline(raster.field, view)
            self.moved(view)

    def _outline(self, field: Field, view: View) -> None:
        """Apart from the picture, so that the first map does not wait for the coasts."""
        layer = self._outlines
        self._state.compute(layer, lambda: outlines(field, view.bounds), layer.show)

    def _paint(self, picture: Picture) -> None:
        west, south, east, north = picture.bounds
        image, points = dict(NO_IMAGE), dict(NO_POINTS)
        if (marked := picture.points) is None:
            image = {"image": [picture.image], "x": [west], "y": [south]}
            image |= {"dw": [east - west], "dh": [north - south]}
        else:
            points = {"x": marked.x, "y": marked.y, "value": marked.values}
            self.points.glyph.update(size=picture.marker_size, line_alpha=float(picture.rimmed))
        self.image.data_source.data, self.points.data_source.data = image, points


def _box(field: Field, bounds: Bounds) -> list[float]:
    """Bounds as static/aspect.js takes them."""
    return [*map(float, bounds), aspect_of(field, bounds), POLE if field.in_degrees else 0.0]
