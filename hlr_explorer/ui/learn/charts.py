"""Plots of the five methods, sized for a projector."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bokeh import plotting
from bokeh.models import ColorBar, ColumnDataSource, GlyphRenderer

from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.quality.curves import DOUBLED
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.text import Markup, tag

FONT_SIZE = "14px"
# A projector washes colours out, so each method has a shape too.
SHAPES = {"square": "■", "circle": "●", "triangle": "▲", "diamond": "♦", "inverted_triangle": "▼"}
MARKERS = dict(zip(METHODS, itertools.cycle(SHAPES)))


def figure(x_label: str = "", y_label: str = "", **options: Any) -> plotting.figure:
    """A plot in the app's style, with larger labels."""
    return enlarge(plots.figure(x_label, y_label, **options))


def enlarge(plot: plotting.figure) -> plotting.figure:
    """Make a plot's words readable on a projector."""
    for axis in plot.axis:
        axis.update(axis_label_text_font_size=FONT_SIZE, major_label_text_font_size="13px")
    for bar in plot.select(ColorBar):
        bar.update(title_text_font_size=FONT_SIZE, major_label_text_font_size="13px", width=14)
    if plot.title:
        plot.title.text_font_size = FONT_SIZE
    return plot


class MethodLines:
    """One line for each method. Sources are named `<name> <method>`."""

    def __init__(self, plot: plotting.figure, name: str, methods: Iterable[str] = METHODS) -> None:
        self.plot = plot
        self._sources: dict[str, ColumnDataSource] = {}
        dots = [self._draw(method, f"{name} {method}") for method in methods]
        plots.hover(plot, dots, Value="@y", Of="@about{%s}")

    def _draw(self, method: str, name: str) -> GlyphRenderer:
        source = ColumnDataSource({"x": [], "y": [], "about": []}, name=name)
        self._sources[method] = source
        doubled = method == DOUBLED
        like = "nn" if doubled else method
        style = {"source": source, "color": METHODS[like].colour}
        self.plot.line(line_width=2.5, line_dash="dashed" if doubled else "solid", **style)
        return self.plot.scatter(marker=MARKERS[like], size=11, fill_alpha=1 - doubled, **style)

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


def method_name(name: str) -> Markup:
    """A method's short name, after its marker."""
    if name not in METHODS:
        return tag("span", name)
    marker = tag("span", SHAPES[MARKERS[name]], style=f"color: {METHODS[name].colour}")
    return tag("span", marker, f" {name}", title=METHODS[name].label, style="white-space: nowrap")


def key(doubled: bool = False) -> Markup:
    """The legend of `MethodLines`, as words that can wrap."""
    entries = [tag("span", method_name(n), f": {m.label.lower()}") for n, m in METHODS.items()]
    if doubled:
        marker = tag("span", "- ○ -", style=f"color: {METHODS['nn'].colour}")
        entries.append(tag("span", marker, f" {DOUBLED}: the same neighbours as hlr"))
    return tag("div", *entries, class_="key")
