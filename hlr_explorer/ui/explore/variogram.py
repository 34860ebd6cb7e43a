"""The variogram as an image over all directions, and as four curves under the fitted model."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d

from hlr_explorer.diagnostics.variogram import Variogram, directional_variogram
from hlr_explorer.drawing.colours import CLEAR, DIRECTIONS, ColourScale, colour_limits
from hlr_explorer.drawing.semivariances import PART_STYLES, ellipse, model_lines
from hlr_explorer.ui.explore.findings import Findings
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import Heading, card, chart, row, typed_number, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import with_unit
from hlr_explorer.ui.session.sharing import shared
from hlr_explorer.ui.session.state import State
from hlr_explorer.wording import length_unit, number, unit_text

WAITING = "How unlike the residuals\nare, by distance and\ndirection, will appear here."


class VariogramCard:
    """Follows the residuals, its own two controls, and the fit if that is of these residuals."""

    def __init__(self, state: State, findings: Findings) -> None:
        self._state, self._findings = state, findings
        self._variogram: Variogram | None = None
        # Lags are shown and typed in a unit that suits the field: this many to the data's own.
        self._factor, self._unit = 1.0, ""
        self._heading = Heading("Variograms")
        self._lag = self._control("Largest lag", "The longest distance between two points to show.")
        self._bins = self._control("Bins", "Fewer bins of distance give smoother curves.")
        self._make_disc()
        self._make_curves()
        self._notes = [plots.placeholder(plot, WAITING) for plot in (self._disc, self._curves)]
        self.view = card(
            row(self._heading.pane, self._lag, self._bins),
            row(chart(self._disc), chart(self._curves), sizing_mode="stretch_both"),
        )
        state.watch(lambda: self._lag.param.update(value=""), "field")
        findings.watch(self._compute, "residuals")
        findings.watch(self._draw_model, "course", "current")

    def _control(self, label: str, help: str) -> pn.widgets.TextInput:
        control = widget(pn.widgets.TextInput, label, help, sizing_mode=None)
        control.param.update(css_classes=["inline"], width=None)
        on_change(control, lambda _: self._compute())
        return control

    def _make_disc(self) -> None:
        self._disc = plots.figure("Lag east", "Lag north", x_range=Range1d(), y_range=Range1d())
        self._disc.grid.visible = False
        plots.keep_aspect(self._disc)
        self._mapper = LinearColorMapper(plots.MAGNITUDE, low=0, high=1, nan_color=CLEAR)
        columns = ("image", "pairs", "x", "y", "dw", "dh")
        self._image = ColumnDataSource({name: [] for name in columns}, name="variogram image")
        image = self._disc.image(source=self._image, color_mapper=self._mapper)
        self._bar = plots.colour_bar(self._disc, self._mapper, side="above")
        for axis in self._disc.axis:
            axis.ticker.desired_num_ticks = 4
        self._disc.min_border_right = 22
        plots.hover(self._disc, [image], Semivariance="@image", Pairs="@pairs{0,0}")
        self._ellipse = ColumnDataSource({"x": [], "y": []}, name="ellipse")
        self._disc.line(source=self._ellipse, color="black", line_width=3.5, alpha=0.6)
        self._disc.line(source=self._ellipse, color="white", line_width=1.5)

    def _make_curves(self) -> None:
        self._curves = plot = plots.figure("Lag", "Semivariance")
        plot.xaxis.ticker.desired_num_ticks = 4
        plot.x_range.start = plot.y_range.start = 0
        self._points, markers = {}, []
        for azimuth, (label, colour, marker) in DIRECTIONS.items():
            source = ColumnDataSource({"x": [], "y": [], "pairs": []}, name=f"variogram {azimuth}")
            self._points[azimuth] = source
            style = {"color": colour, "marker": marker, "size": 5, "legend_label": label}
            markers.append(plot.scatter(source=source, **style))
        plots.legend_above(plot, location="right", glyph_width=8, label_standoff=1, spacing=3)
        self._lines = [
            plot.line(source=ColumnDataSource({"x": [], "y": []}, name=f"model variogram {index}"))
            for index in range(len(DIRECTIONS) + len(PART_STYLES))
        ]
        plots.hover(plot, markers, Semivariance="@y", Lag="@x", Pairs="@pairs{0,0}")

    def _compute(self) -> None:
        residuals = self._findings.residuals
        if residuals is None:
            self._state.background.forget(self)
            self._draw(None)
            return
        with self._state.guard():
            lag = typed_number(self._lag.value, "largest lag")
            lag = lag and lag / self._factor
            bins = typed_number(self._bins.value, "number of bins", whole=True)

            def work() -> Variogram:
                field, values = residuals.field, residuals.values
                return directional_variogram(field, values, largest_lag=lag, bins=bins)

            def failed(message: str) -> None:
                self._draw(None)
                self._state.error = message

            key = (residuals, lag, bins)
            self._state.compute(self, lambda: shared(key, work), self._draw, failed)

    def _draw(self, variogram: Variogram | None) -> None:
        self._variogram, residuals = variogram, self._findings.residuals
        for note in self._notes:
            note.visible = variogram is None
        self._curves.legend.visible = self._bar.visible = variogram is not None
        if variogram is not None and not self._lag.value.strip():
            self._factor, self._unit = length_unit(variogram.edges[-1], variogram.unit)
        self._draw_model()
        if variogram is None or residuals is None:
            plots.empty(self._image, *self._points.values())
            return
        for curve in variogram.curves:
            lags = self._factor * curve.distance
            columns = {"x": lags, "y": curve.semivariance, "pairs": 1.0 * curve.pairs}
            self._points[int(curve.azimuth)].data = columns
        self._draw_disc(variogram)
        self._lag.placeholder = number(self._factor * variogram.edges[-1]).replace(",", "")
        self._lag.label = with_unit("Largest lag", self._unit)
        self._bins.placeholder = str(len(variogram.edges) - 1)
        self._disc.xaxis.axis_label = with_unit("Lag east", self._unit)
        self._disc.yaxis.axis_label = with_unit("Lag north", self._unit)
        self._curves.xaxis.axis_label = with_unit("Lag", self._unit)
        label = with_unit("Semivariance", unit_text(residuals.unit, 2))
        self._curves.yaxis.axis_label = self._bar.title = label

    def _draw_disc(self, variogram: Variogram) -> None:
        lag = self._factor * float(variogram.edges[-1])
        _, semivariance, pairs = variogram.disc()
        images = {"image": [semivariance.astype("f4")], "pairs": [pairs.astype(float)]}
        self._image.data = images | {"x": [-lag], "y": [-lag], "dw": [2 * lag], "dh": [2 * lag]}
        self._disc.tags = [[-lag, -lag, lag, lag, 1, 0]]
        seen = variogram.semivariance[variogram.pairs > 0]
        if len(seen):
            high = float(np.quantile(seen, 0.98))
            limits = colour_limits(np.array([seen.min(), high]))
            plots.set_scale(self._bar, ColourScale.of(seen, limits))

    def _draw_model(self) -> None:
        variogram, course = self._variogram, self._findings.course
        covariance = course.covariance if course and self._findings.current else None
        plots.empty(self._ellipse, *(line.data_source for line in self._lines))
        self._findings.name_image(self._curves, "variogram")
        self._findings.name_image(self._disc, "variogram-by-direction")
        if variogram is None:
            self._heading.remark("")
            return
        remarks = ["all pairs" if variogram.all_pairs else "sampled pairs"]
        if course and covariance:
            lag, anisotropic = float(variogram.edges[-1]), course.analysis.anisotropic
            lines = model_lines(covariance, lag, anisotropic)
            for drawn, line in zip(self._lines, lines, strict=False):
                drawn.data_source.data = {"x": self._factor * line.lags, "y": line.values}
                drawn.glyph.update(line_color=line.colour, line_dash=line.dash, line_width=2)
            parts = [f"{line.dash}: {line.label}" for line in lines if line.label]
            remarks = (
                [", ".join(parts).replace(" part", "")] if parts else ["line: the fit", *remarks]
            )
            if anisotropic:
                east, north = self._factor * ellipse(covariance, lag)
                self._ellipse.data = {"x": east, "y": north}
        self._heading.remark(" · ".join(remarks))
