"""The plots that check a fit. Each is drawn once, so that a report can hold it as well."""

import numpy as np
from bokeh.models import ColumnDataSource, LogColorMapper, Slope, Span
from bokeh.palettes import RdBu11, interp_palette
from bokeh.plotting import figure

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.local_variance import LocalVariance
from hlr_explorer.drawing.colours import CLEAR
from hlr_explorer.drawing.fitting import SCALES_RATIO, log_ticks, scale_columns
from hlr_explorer.drawing.geography import outlines
from hlr_explorer.drawing.raster import aspect_of
from hlr_explorer.estimation.result import Fit
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.geography import OutlineLayer, label_axes

QUANTILE_HELP = "Ends that bend off the line: more extremes than expected."
VARIANCE_HELP = "Near 1 the model holds. Red is rougher than it expects, and blue is smoother."


def quantile_plot(quantiles: tuple[Floats, Floats]) -> figure:
    """Whitened residuals against the standard normal distribution."""
    plot = plots.figure("Normal quantile (sd)", "Whitened residual (sd)", name="quantiles")
    plot.add_layout(Slope(gradient=1, y_intercept=0, line_color=plots.CONTRAST, line_width=1.5))
    plot.scatter(*quantiles, size=4, color=plots.ACCENT, line_color=None)
    return plot


def scale_plot(fit: Fit) -> figure:
    """The variance of what the model does not foresee, by the size of the gap, against its band."""
    columns, label = scale_columns(fit)
    logarithmic = {"x_axis_type": "log", "y_axis_type": "log"}
    plot = plots.figure(label, SCALES_RATIO, name="scales", **logarithmic)
    source = ColumnDataSource(columns, name="scale check")
    plot.varea("gap", "low", "high", source=source, color=plots.NEUTRAL, alpha=0.2)
    plot.add_layout(Span(location=1, line_color=plots.CONTRAST, line_width=1.5))
    plot.line("gap", "ratio", source=source, color=plots.ACCENT, line_width=1.5)
    dots = plot.scatter("gap", "ratio", source=source, color=plots.ACCENT, size=7)
    plots.hover(plot, [dots], Ratio="@ratio", Gap="@gap", Readings="@n{0,0}")
    heights = np.concatenate([columns[name] for name in ("ratio", "low", "high")])
    for axis, values in ((plot.xaxis, columns["gap"]), (plot.yaxis, heights[heights > 0])):
        axis.ticker = log_ticks(values.min(), values.max())
    return plot


def variance_map(variance: LocalVariance, field: Field) -> figure:
    """The local variance, on a scale where double and half are equally far from white."""
    # The palette's darkest ends would vanish on a dark page.
    palette = interp_palette(RdBu11[1:-1], 255)
    mapper = LogColorMapper(palette, low=1 / 8, high=8, nan_color=CLEAR)
    west, south, east, north = variance.bounds
    plot = plots.figure(match_aspect=True, aspect_scale=aspect_of(field), name="local variance")
    pixels = np.asarray(variance.variance, np.float32)
    image = plot.image([pixels], west, south, east - west, north - south, color_mapper=mapper)
    for span in (plot.x_range, plot.y_range):
        span.update(range_padding=0.02, renderers=[image])
    plots.hover(plot, [image], Variance="@image")
    OutlineLayer(plot).show(outlines(field, variance.bounds))
    label_axes(plot, field)
    bar = plots.colour_bar(plot, mapper, "Times the model's")
    bar.ticker.ticks = [2.0**power for power in range(-3, 4)]
    ends = {1 / 8: ("≤ 1/8", pixels < 1 / 8), 8: ("≥ 8", pixels > 8)}
    bar.major_label_overrides = {1 / 8: "1/8", 1 / 4: "1/4", 1 / 2: "1/2"} | {
        end: label for end, (label, beyond) in ends.items() if beyond.any()
    }
    return plot
