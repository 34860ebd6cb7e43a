"""The small maps of one hierarchy: the design, each method's weights, and the eigenvectors."""

import numpy as np
from bokeh import palettes, plotting
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, Legend, LinearColorMapper

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.quality.anatomy import Anatomy
from hlr_explorer.ui import plots
from hlr_explorer.ui.learn import charts

STAR = {"marker": "star", "size": 20, "fill_color": "#F0E442", "line_color": "#555555"}
# With more than this many neighbours, written weights would cover each other.
MOST_LABELS = 12
MOST_EIGENVECTORS = 6


def _source(*columns: str, name: str | None = None) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _bare_map(title: str, **options: object) -> tuple[plotting.figure, ColumnDataSource]:
    """A plot in true aspect with no axes, and the source of the corners that it keeps in view."""
    plot = charts.figure(title=title, match_aspect=True, min_border_right=2, **options)
    plot.axis.visible = plot.grid.visible = False
    corners = _source("x", "y")
    frame = {"renderers": [plot.scatter(source=corners, alpha=0)], "range_padding": 0}
    plot.x_range, plot.y_range = DataRange1d(**frame), DataRange1d(**frame)
    return plot, corners


def _neighbourhood(anatomy: Anatomy) -> tuple[Floats, Floats]:
    """The corners of a box around the point and all that any method reads."""
    read = np.concatenate([[anatomy.point], *(p.neighbours for p in anatomy.predictors.values())])
    places, margin = anatomy.design.positions()[read], 0.7 / np.sqrt(anatomy.design.n)
    return places.min(axis=0) - margin, places.max(axis=0) + margin


class _PointMap:
    """A design's earlier and later points, and the one that is predicted."""

    def __init__(self, title: str, name: str, size: int) -> None:
        self.figure, self._corners = _bare_map(title, name=name, outline_line_color=plots.NEUTRAL)
        self.figure.outline_line_alpha = 0.4
        self._earlier, self._later = _source("x", "y"), _source("x", "y")
        self._star = _source("x", "y", name=f"{name} star")
        style = {"size": size, "color": plots.NEUTRAL}
        self._kinds = [
            ("earlier", [self.figure.scatter(source=self._earlier, **style)]),
            ("later", [self.figure.scatter(source=self._later, marker="x", alpha=0.6, **style)]),
        ]
        self.figure.scatter(source=self._star, level="annotation", **STAR)

    def _place(self, anatomy: Anatomy, earlier: Booleans, corners: tuple[Floats, Floats]) -> None:
        design, point = anatomy.design, [anatomy.point]
        for source, rows in (
            (self._earlier, earlier),
            (self._later, ~earlier),
            (self._star, point),
        ):
            source.data = {"x": design.x[rows], "y": design.y[rows]}
        self._corners.data = dict(zip("xy", np.array(corners).T.tolist(), strict=True))


class DesignMap(_PointMap):
    """The whole design, with a box around the part that the other maps show."""

    def __init__(self) -> None:
        super().__init__("Simulated unit square", "design", size=4)
        self._box = _source("left", "bottom", "right", "top")
        self.figure.quad(source=self._box, fill_alpha=0.1, color=plots.ACCENT)
        self.figure.add_layout(Legend(items=self._kinds, orientation="horizontal"), "below")
        plots.style_legend(self.figure, label_text_font_size="13px", spacing=8)

    def show(self, anatomy: Anatomy) -> None:
        """Draw the design in the order of the hierarchy."""
        self._place(
            anatomy, anatomy.predictors["nn"].earlier, (np.full(2, -0.03), np.full(2, 1.03))
        )
        edges = np.concatenate(_neighbourhood(anatomy))
        self._box.data = {name: [edge] for name, edge in zip(self._box.data, edges, strict=True)}


class WeightMap(_PointMap):
    """What one method reads, and the weight that it gives each point."""

    def __init__(self, method: str) -> None:
        super().__init__(f"{method}: {METHODS[method].label.lower()}", f"map {method}", size=6)
        self._method, plot, colour = method, self.figure, METHODS[method].colour
        plot.title.text_font_size = "13px"
        self._pairs = _source("x0", "y0", "x1", "y1", name=f"pairs {method}")
        self._weights = _source(
            "x", "y", "weight", "size", "fill", "text", "lift", name=f"weights {method}"
        )
        plot.segment(source=self._pairs, color=colour, line_width=6, alpha=0.45)
        discs = plot.scatter(
            source=self._weights, size="size", color=colour, fill_alpha="fill", line_width=2
        )
        plot.text(
            source=self._weights,
            y_offset="lift",
            text_align="center",
            text_color=colour,
            text_font=plots.FONT,
            text_font_size="13px",
            text_font_style="bold",
        )
        plot.add_tools(HoverTool(renderers=[discs], tooltips=[("Weight", "@weight{0.000}")]))

    def show(self, anatomy: Anatomy) -> None:
        """Draw this method's predictor."""
        design, own = anatomy.design, anatomy.predictors[self._method]
        self._place(anatomy, own.earlier, _neighbourhood(anatomy))
        first, second = own.pairs.T
        ends = design.x[first], design.y[first], design.x[second], design.y[second]
        self._pairs.data = dict(zip(self._pairs.data, ends, strict=True))
        sizes = 6 + 26 * np.sqrt(np.minimum(np.abs(own.weights), 1))
        labelled = np.argsort(-np.abs(own.weights), kind="stable")[:MOST_LABELS]
        self._weights.data = {
            "x": design.x[own.neighbours],
            "y": design.y[own.neighbours],
            "weight": own.weights,
            "size": sizes,
            "fill": 0.85 * (own.weights >= 0),
            "text": [f"{w:.2f}" if i in labelled else "" for i, w in enumerate(own.weights)],
            "lift": -sizes / 2,
        }


class EigenvectorMaps:
    """The leading eigenvectors of M side by side, each over the neighbours of `hlr`."""

    def __init__(self) -> None:
        self.figure, self._corners = _bare_map(" ")
        self.figure.title.text_font_size = "13px"
        self._entries = _source("x", "y", "entry", name="eigenvectors")
        self._frames = _source("left", "bottom", "right", "top", "text")
        self._stars = _source("x", "y")
        mapper = LinearColorMapper(palettes.interp_palette(palettes.PuOr7, 64), low=-1, high=1)
        colour = {"field": "entry", "transform": mapper}
        plot = self.figure
        plot.quad(source=self._frames, fill_color=None, line_color=plots.NEUTRAL, line_alpha=0.4)
        plot.scatter(source=self._entries, size=13, fill_color=colour, line_color=plots.NEUTRAL)
        plot.scatter(source=self._stars, **STAR | {"size": 13})
        plot.text(
            "left",
            "bottom",
            source=self._frames,
            text_baseline="top",
            y_offset=2,
            text_color=METHODS["hlr"].colour,
            text_font=plots.FONT,
            text_font_size="13px",
        )

    def show(self, anatomy: Anatomy) -> None:
        """Draw those that are kept, up to as many as fit."""
        spectrum, places = anatomy.spectrum, anatomy.design.positions()
        if spectrum is None:
            self.figure.title.text = "Choose a later point to see the patterns that hlr keeps."
            for source in (self._entries, self._frames, self._stars):
                source.data = {name: [] for name in source.data}
            return
        count = min(spectrum.rank, MOST_EIGENVECTORS)
        self.figure.title.text = "Leading eigenvectors of M, which hlr keeps (orange +, purple −)"
        low, high = _neighbourhood(anatomy)
        side = (high - low).max()
        x, y = ((places - (low + high) / 2) / side).T
        near, shifts = anatomy.predictors["hlr"].neighbours, 1.15 * np.arange(count)
        vectors = spectrum.vectors[:, :count]
        self._entries.data = {
            "x": np.add.outer(shifts, x[near]).ravel(),
            "y": np.tile(y[near], count),
            "entry": (vectors / np.abs(vectors).max(axis=0)).T.ravel(),
        }
        self._stars.data = {"x": shifts + x[anatomy.point], "y": np.full(count, y[anatomy.point])}
        self._frames.data = {
            "left": shifts - 0.5,
            "right": shifts + 0.5,
            "bottom": np.full(count, -0.5),
            "top": np.full(count, 0.5),
            "text": [f"λ = {value:.3g}" for value in spectrum.values[:count]],
        }
        self._corners.data = {"x": [-0.55, shifts[-1] + 0.55], "y": [-0.72, 0.52]}
