"""Predicted against observed, on axes that are the same."""

import numpy as np
from bokeh.models import ColumnDataSource, Range1d, Slope

from hlr_explorer.arrays import Floats
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.text import with_unit

MOST_DOTS = 5000


class AgreementPlot:
    """Both axes span the same values, so a perfect prediction lies on the frame's diagonal."""

    def __init__(self, name: str, empty: str = "Held-out readings\nwill be plotted here.") -> None:
        self._span = Range1d()
        self.figure = plot = plots.figure(
            x_range=self._span, y_range=self._span, name="predicted against observed"
        )
        self._dots = ColumnDataSource({"x": [], "y": []}, name=name)
        plot.scatter(source=self._dots, size=4, alpha=0.5, color=plots.ACCENT)
        self._diagonal = Slope(gradient=1, y_intercept=0, line_color=plots.NEUTRAL)
        plot.add_layout(self._diagonal)
        for axis in plot.axis:
            axis.ticker.desired_num_ticks = 4
        self._empty = plots.placeholder(plot, empty)
        self.clear()

    def show(self, observed: Floats, predicted: Floats, units: str) -> None:
        """Draw the pairs, or an even share of very many."""
        some = slice(None, None, 1 + (len(observed) - 1) // MOST_DOTS)
        self._dots.data = {"x": observed[some], "y": predicted[some]}
        both = np.r_[observed[some], predicted[some]]
        low, high = float(np.nanmin(both)), float(np.nanmax(both))
        margin = (high - low) / 25 or 1.0
        self._span.update(start=low - margin, end=high + margin)
        self.figure.xaxis.axis_label = with_unit("Observed", units)
        self.figure.yaxis.axis_label = with_unit("Predicted", units)
        self._reveal(True)

    def clear(self) -> None:
        """Show nothing but words."""
        plots.empty(self._dots)
        self._reveal(False)

    def _reveal(self, visible: bool) -> None:
        self._empty.visible = not visible
        self._diagonal.visible = self.figure.axis.visible = self.figure.grid.visible = visible
