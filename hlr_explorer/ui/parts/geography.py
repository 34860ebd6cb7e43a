"""A map's coasts and borders, and its axes in degrees or in the units of its projection."""

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

from hlr_explorer.data.field import Field
from hlr_explorer.drawing.geography import LINE_STYLES, Outlines, axis_labels
from hlr_explorer.ui.parts.text import plain

POLE = 90.0


class OutlineLayer:
    """Lines over whatever the plot has drawn so far. Sources are named `<name> <kind>`."""

    def __init__(self, plot: figure, name: str = "") -> None:
        self._sources = {}
        for kind, style in LINE_STYLES.items():
            source = ColumnDataSource({"x": [], "y": []}, name=f"{name} {kind}".strip())
            plot.line(source=source, **style)
            self._sources[kind] = source

    def show(self, outlines: Outlines) -> None:
        """Replace the lines."""
        for kind, source in self._sources.items():
            x, y = getattr(outlines, kind)
            if len(x) or len(source.data["x"]):
                source.data = {"x": np.ascontiguousarray(x), "y": np.ascontiguousarray(y)}


def label_axes(plot: figure, field: Field) -> None:
    """Name a map's axes. Latitudes end at the poles."""
    plot.xaxis.axis_label, plot.yaxis.axis_label = map(plain, axis_labels(field))
    plot.yaxis.bounds = plot.ygrid.bounds = (-POLE, POLE) if field.in_degrees else "auto"
