"""Plots of the five methods, sized for a projector."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bokeh import plotting
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, HoverTool, Legend, LegendItem

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.quality.curves import DOUBLED
from hlr_explorer.ui import plots
from hlr_explorer.ui.learn.layout import method_name
from hlr_explorer.ui.text import Markup, tag

FONT_SIZE = "14px"
# A projector washes colours out, so each method has a shape too.
MARKERS = dict(zip(METHODS, ("square", "circle", "triangle", "diamond", "hex"), strict=False))
_PLAIN_NUMBER = """
const size = Math.abs(tick)
return size && (size < 1e-4 || size >= 1e6) ? tick.toExponential(0) : `${+tick.toPrecision(6)}`
"""


def figure(x_label: str = "", y_label: str = "", **options: Any) -> plotting.figure:
    """A plot in the app's style, with larger and plainer labels."""
    plot = plots.figure(x_label, y_label, **options)
    plot.axis.update(axis_label_text_font_size=FONT_SIZE, major_label_text_font_size="13px")
    if plot.title:
        plot.title.text_font_size = FONT_SIZE
    plot.yaxis.formatter = CustomJSTickFormatter(code=_PLAIN_NUMBER)
    if "x_range" not in options:
        plot.xaxis.formatter = plot.yaxis[0].formatter
    return plot


class MethodLines:
    """One line for each method. Sources are named `<name> <method>`."""

    def __init__(self, plot: plotting.figure, name: str, methods: Iterable[str] = METHODS) -> None:
        self.plot = plot
        self._sources: dict[str, ColumnDataSource] = {}
        self._items = []
        for method in methods:
            source = ColumnDataSource({"x": [], "y": [], "about": []}, name=f"{name} {method}")
            self._sources[method] = source
            self._items.append(self._draw(method, source))
        dots = [item.renderers[1] for item in self._items]
        plot.add_tools(HoverTool(renderers=dots, tooltips="@about: @y{%.4g}", limit=3))
        plot.hover.formatters = {"@y": "printf"}

    def _draw(self, method: str, source: ColumnDataSource) -> LegendItem:
        doubled = method == DOUBLED
        like = "nn" if doubled else method
        colour = METHODS[like].colour
        dash = "dashed" if doubled else "solid"
        line = self.plot.line(source=source, color=colour, line_width=2.5, line_dash=dash)
        dots = self.plot.scatter(
            source=source,
            marker=MARKERS.get(like, "circle"),
            size=11,
            color=colour,
            fill_alpha=0 if doubled else 1,
        )
        return LegendItem(label=method, renderers=[line, dots])

    def add_legend(self) -> None:
        """Name the lines, above the plot."""
        self.plot.add_layout(Legend(items=self._items, orientation="horizontal"), "above")
        plots.style_legend(self.plot, label_text_font_size=FONT_SIZE, glyph_width=26, spacing=10)

    def show(
        self,
        x: Mapping[str, Sequence[float]],
        y: Mapping[str, Sequence[float]],
        ranks: Sequence[int],
    ) -> None:
        """Replace the lines. Empty mappings clear them."""
        for method in self._sources:
            about = (f"{method}, r = {rank}" for rank in ranks)
            self.replace(method, [*zip(x[method], y[method], about, strict=True)] if y else [])

    def replace(self, method: str, rows: Sequence[tuple[float, float, str]]) -> None:
        """Replace one line by rows of x, y, and the words that the pointer shows."""
        source = self._sources[method]
        source.data = {name: [row[i] for row in rows] for i, name in enumerate(source.data)}


def key() -> Markup:
    """A legend in words, for several plots that share one."""
    entries = (
        tag("span", method_name(name), f": {m.label.lower()}") for name, m in METHODS.items()
    )
    return tag("div", *entries, class_="key")
