"""The plots that check a fit. Each is drawn once, so that a report can hold it as well."""

from typing import Any

import numpy as np
from bokeh.models import ColorMapper, FixedTicker, HoverTool, LogColorMapper, Slope
from bokeh.models import PrintfTickFormatter as Printf
from bokeh.palettes import RdBu11, interp_palette
from bokeh.plotting import figure

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.local_variance import LocalVariance
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.field_map import axis_labels
from hlr_explorer.ui.parts.raster import Bounds, aspect_of

QUANTILE_HELP = "Ends that bend off the line: more extremes than expected."
VARIANCE_HELP = "Near 1 the model holds. Red is rougher than it expects, and blue is smoother."
CLEAR = (0, 0, 0, 0)


def quantile_plot(quantiles: tuple[Floats, Floats]) -> figure:
    """Whitened residuals against the standard normal distribution."""
    plot = plots.figure("Normal quantile (sd)", "Whitened residual (sd)", name="quantiles")
    plot.add_layout(Slope(gradient=1, y_intercept=0, line_color=plots.CONTRAST, line_width=1.5))
    plot.scatter(*quantiles, size=4, color=plots.ACCENT, line_color=None)
    return plot


def variance_map(variance: LocalVariance, field: Field) -> figure:
    """The local variance, on a scale where double and half are equally far from white."""
    # The palette's darkest ends would vanish on a dark page.
    palette = interp_palette(RdBu11[1:-1], 255)
    mapper = LogColorMapper(palette, low=1 / 8, high=8, nan_color=CLEAR)
    plot = image_map(field, variance.variance, variance.bounds, mapper, name="local variance")
    bar = plots.colour_bar(plot, mapper, "Variance (times the model's)")
    bar.update(
        ticker=FixedTicker(ticks=[0.125, 0.25, 0.5, 1, 2, 4, 8]), formatter=Printf(format="%g")
    )
    return plot


def image_map(
    field: Field, image: Any, bounds: Bounds, mapper: ColorMapper, **options: Any
) -> figure:
    """An image over a field's coordinates, in true aspect, with its value under the pointer."""
    west, south, east, north = bounds
    plot = plots.figure(
        *axis_labels(field), match_aspect=True, aspect_scale=aspect_of(field), **options
    )
    plot.x_range.update(range_padding=0.02)
    plot.y_range.update(range_padding=0.02)
    pixels = np.asarray(image, np.float32)
    plot.image([pixels], west, south, east - west, north - south, color_mapper=mapper)
    plot.add_tools(HoverTool(tooltips="@image{%.3g}", formatters={"@image": "printf"}))
    return plot
