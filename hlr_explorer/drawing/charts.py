"""Charts of a fit, for notebooks and the report. Importing HoloViews takes seconds."""

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the options that are set below.
import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.distribution import Histogram
from hlr_explorer.diagnostics.variogram import directional_variogram
from hlr_explorer.drawing.colours import ACCENT, CONTRAST, DIRECTIONS, NEUTRAL
from hlr_explorer.drawing.estimates import value_unit
from hlr_explorer.drawing.fitting import SCALES_RATIO, criterion, log_ticks, scale_columns
from hlr_explorer.drawing.markup import with_unit
from hlr_explorer.drawing.semivariances import model_lines
from hlr_explorer.estimation.result import Fit
from hlr_explorer.wording import length_unit, unit_text


def styled(element: hv.core.Dimensioned, **options: object) -> hv.core.Dimensioned:
    """An element with options for Bokeh, whichever backend its user has chosen."""
    return element.opts(backend="bokeh", **options)


def residuals(bars: Histogram, unit: str) -> hv.Overlay:
    """The histogram with its normal curve."""
    layers = [
        styled(hv.Histogram((bars.edges, bars.density)), color=ACCENT, line_color=None),
        styled(hv.Curve(bars.normal_curve()), color=CONTRAST),
    ]
    return _chart(layers, with_unit("Residual", unit), with_unit("Density", unit and f"per {unit}"))


def variograms(fit: Fit, field: Field) -> hv.Overlay:
    """The residuals' variogram in four directions, with the model laid over it."""
    variogram = directional_variogram(field.with_metric(fit.metric), fit.recipe.residuals(field))
    largest = float(variogram.edges[-1])
    factor, unit = length_unit(largest, variogram.unit)
    axes, layers = ("lag", "semivariance"), []
    for curve, (label, colour, marker) in zip(variogram.curves, DIRECTIONS.values(), strict=True):
        dots = hv.Scatter((factor * curve.distance, curve.semivariance), *axes, label=label)
        layers.append(styled(dots, color=colour, marker=marker, size=5))
    for line in model_lines(fit.covariance, largest, fit.analysis.anisotropic):
        curve = hv.Curve((factor * line.lags, line.values), *axes, label=line.label)
        layers.append(styled(curve, color=line.colour, line_dash=line.dash, line_width=1.5))
    squared = unit_text(value_unit(fit.units, fit.analysis.preparation), 2)
    labels = with_unit("Lag", unit), with_unit("Semivariance", squared)
    return _chart(layers, *labels, ylim=(0, np.nan), legend_position="right")


def trace(fit: Fit) -> hv.Overlay:
    """The likelihood at each step, hollow where that used a subset."""
    steps = [(step.seconds, step.loglik_per_point, 1 - step.subset) for step in fit.trace]
    layers = [
        styled(hv.Curve(steps, "x", "y"), color=ACCENT, line_width=1),
        styled(hv.Scatter(steps, "x", ["y", "fill"]), color=ACCENT, fill_alpha="fill", size=6),
    ]
    return _chart(layers, "Time (s)", f"{criterion(fit.analysis)} per point")


def scales(fit: Fit) -> hv.Overlay:
    """The scale-by-scale check, within the band where a right model stays."""
    columns, label = scale_columns(fit)
    layers = [
        styled(hv.Area(columns, "gap", ["low", "high"]), color=NEUTRAL, alpha=0.2, line_alpha=0),
        styled(hv.HLine(1), color=CONTRAST, line_width=1.5),
        styled(hv.Curve(columns, "gap", "ratio"), color=ACCENT),
        styled(hv.Scatter(columns, "gap", "ratio"), color=ACCENT, size=7),
    ]
    gaps, heights = columns["gap"], np.concatenate([columns[k] for k in ("ratio", "low", "high")])
    low, high = heights[heights > 0].min() / 1.2, heights.max() * 1.2
    ticks = {"xticks": log_ticks(gaps.min(), gaps.max()), "yticks": log_ticks(low, high)}
    look = {"logx": True, "logy": True, "xformatter": "%g", "yformatter": "%g", "ylim": (low, high)}
    return _chart(layers, label, SCALES_RATIO, **ticks | look)


def _chart(layers: list[hv.Element], x_label: str, y_label: str, **options: object) -> hv.Overlay:
    look = {"frame_width": 320, "frame_height": 260, "show_grid": True, "padding": 0.05}
    return styled(hv.Overlay(layers), xlabel=x_label, ylabel=y_label, **look | options)
