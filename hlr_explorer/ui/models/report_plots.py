"""The report's charts. They never change once drawn, which is what HoloViews says best."""

import holoviews as hv
import numpy as np
from bokeh.plotting import figure
from holoviews.plotting.bokeh import BokehRenderer

from hlr_explorer.diagnostics.distribution import Histogram
from hlr_explorer.diagnostics.variogram import Variogram
from hlr_explorer.estimation.result import Fit
from hlr_explorer.ui.explore.variogram import DIRECTIONS
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.text import with_unit


def residuals(bars: Histogram, unit: str) -> figure:
    """The histogram with its normal curve."""
    layers = hv.Histogram((bars.edges, bars.density)).opts(color=plots.ACCENT, line_color=None)
    layers *= hv.Curve(bars.normal_curve()).opts(color=plots.CONTRAST)
    return _drawn(layers, with_unit("Residual", unit), "Density (per unit)")


def variograms(variogram: Variogram, fit: Fit, unit: str) -> figure:
    """The four directions, with the model laid over them."""
    lags, layers = np.linspace(0, variogram.edges[-1], 100), hv.Overlay()
    for curve, (label, colour, marker) in zip(variogram.curves, DIRECTIONS.values(), strict=True):
        dots = hv.Scatter((curve.distance, curve.semivariance), label=label)
        model = hv.Curve((lags, fit.covariance.semivariance(lags, curve.azimuth)))
        line = colour if fit.analysis.anisotropic else plots.NEUTRAL
        layers *= dots.opts(color=colour, marker=marker, size=5) * model.opts(
            color=line, line_width=1
        )
    squared = f"{unit}, squared" if unit else ""
    return _drawn(layers, with_unit("Distance", variogram.unit), with_unit("Semivariance", squared))


def trace(fit: Fit) -> figure:
    """The likelihood at each step, hollow where that used a subset."""
    steps = [(step.seconds, step.loglik_per_point, 1 - step.subset) for step in fit.trace]
    dots = hv.Scatter(steps, "x", ["y", "fill"]).opts(color=plots.ACCENT, fill_alpha="fill", size=6)
    line = hv.Curve(steps, "x", "y").opts(color=plots.ACCENT, line_width=1)
    return _drawn(line * dots, "Time (s)", "Log-likelihood per point")


def _drawn(layers: hv.Overlay, x_label: str, y_label: str) -> figure:
    layers.opts(xlabel=x_label, ylabel=y_label, responsive=True, show_grid=True, toolbar=None)
    layers.opts(padding=0.05, show_frame=False, fontsize={"labels": "11px", "ticks": "10px"})
    plot = BokehRenderer.instance().get_plot(layers).state
    plot.tools = []
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", minor_tick_line_color=None)
    plots.style_legend(plot, location="bottom_right")
    return plot
