"""The small maps of one hierarchy: the design, each method's weights, and the eigenvectors."""

from typing import Any

import numpy as np
from bokeh import palettes, plotting
from bokeh.models import ColumnDataSource, DataRange1d, LinearColorMapper

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.quality.anatomy import Anatomy
from hlr_explorer.ui.learn import charts
from hlr_explorer.ui.parts import plots

STAR = {"marker": "star", "size": 20, "fill_color": "#F0E442", "line_color": "#555555"}
# More written weights than this would cover each other; the pointer shows the rest.
MOST_LABELS = 8
MOST_EIGENVECTORS = 6


def _source(*columns: str, name: str | None = None) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def bare_map(title: str, **options: Any) -> tuple[plotting.figure, ColumnDataSource]:
    """A plot in true aspect with no axes, and the source of the corners that it keeps in view."""
    plot = charts.figure(title=title, match_aspect=True, min_border_right=2, **options)
    plot.axis.visible = plot.grid.visible = False
    plot.title.text_font_size = "13px"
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
        self.figure, self._corners = bare_map(title, name=name, outline_line_color=plots.NEUTRAL)
        self.figure.outline_line_alpha = 0.4
        self._earlier, self._later = _source("x", "y"), _source("x", "y")
        self._star = _source("x", "y", name=f"{name} star")
        style = {"size": size, "color": plots.NEUTRAL}
        self.figure.scatter(source=self._earlier, **style)
        self.figure.scatter(source=self._later, marker="x", **style)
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
        super().__init__("All points: ● earlier, × later", "design", size=4)
        self._box = _source("left", "bottom", "right", "top")
        self.figure.quad(source=self._box, fill_alpha=0.1, color=plots.ACCENT)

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
        super().__init__(f"{method}: {METHODS[method].label.lower()}", f"map {method}", size=5)
        self._method, plot, colour = method, self.figure, METHODS[method].colour
        self._pairs = _source("x0", "y0", "x1", "y1", name=f"pairs {method}")
        self._weights = _source("x", "y", "weight", "radius", "fill", name=f"weights {method}")
        self._labels = _source("x", "y", "text")
        plot.segment(source=self._pairs, color=colour, line_width=4, alpha=0.5)
        discs = plot.circle(
            radius="radius", source=self._weights, color=colour, fill_alpha="fill", line_width=2
        )
        plot.text(
            source=self._labels,
            text_align="center",
            text_baseline="middle",
            text_color=colour,
            text_font_size="13px",
            text_font_style="bold",
        )
        plots.hover(plot, [discs], Weight="@weight")

    def show(self, anatomy: Anatomy) -> None:
        """Draw this method's predictor."""
        design, own = anatomy.design, anatomy.predictors[self._method]
        corners = _neighbourhood(anatomy)
        self._place(anatomy, own.earlier, corners)
        first, second = own.pairs.T
        ends = design.x[first], design.y[first], design.x[second], design.y[second]
        self._pairs.data = dict(zip(self._pairs.data, ends, strict=True))
        side = float((corners[1] - corners[0]).max())
        radii = side * (0.015 + 0.06 * np.sqrt(np.minimum(np.abs(own.weights), 1)))
        self._weights.data = {
            "x": design.x[own.neighbours],
            "y": design.y[own.neighbours],
            "weight": own.weights,
            "radius": radii,
            "fill": 1.0 * (own.weights >= 0),
        }
        taken = list(design.positions()[[*own.neighbours, anatomy.point]])
        heaviest = np.argsort(-np.abs(own.weights), kind="stable")[:MOST_LABELS]
        for i in heaviest:
            taken.append(_clearest_side(taken[i], radii[i], side, taken[:i] + taken[i + 1 :]))
        x, y = np.reshape(taken[len(own.neighbours) + 1 :], (-1, 2)).T
        self._labels.data = {"x": x, "y": y, "text": [f"{w:.2f}" for w in own.weights[heaviest]]}


def _clearest_side(centre: Floats, radius: float, map_side: float, others: list[Floats]) -> Floats:
    """Where to write a disc's weight: above it, below it or beside it."""
    half_label = map_side * np.array([0.1, 0.05])
    places = centre + np.array([[0, 1], [0, -1], [1, 0], [-1, 0]]) * (radius + half_label)
    gaps = np.abs(places[:, None] - np.array(others)) / (half_label + 0.05 * map_side)
    return places[np.minimum(gaps.max(axis=2).min(axis=1), 1.3).argmax()]


class EigenvectorMaps:
    """The leading eigenvectors of M side by side, each over the neighbours of `hlr`."""

    def __init__(self) -> None:
        self.figure, self._corners = bare_map(" ")
        self._entries = _source("x", "y", "entry", name="eigenvectors")
        self._frames = _source("left", "bottom", "right", "top", "text")
        self._stars = _source("x", "y")
        mapper = LinearColorMapper(palettes.interp_palette(palettes.PuOr7, 64), low=-1, high=1)
        colour = {"field": "entry", "transform": mapper}
        plot = self.figure
        plot.quad(source=self._frames, fill_color=None, line_color=plots.NEUTRAL, line_alpha=0.4)
        plot.scatter(source=self._entries, size=11, fill_color=colour, line_color=plots.NEUTRAL)
        plot.scatter(source=self._stars, **STAR | {"size": 13})
        plot.text(
            "left",
            "bottom",
            source=self._frames,
            text_baseline="top",
            y_offset=2,
            text_color=METHODS["hlr"].colour,
            text_font_size="13px",
        )

    def show(self, anatomy: Anatomy) -> None:
        """Draw those that are kept, up to as many as fit."""
        spectrum, places = anatomy.spectrum, anatomy.design.positions()
        if spectrum is None:
            self.figure.title.text = "Choose a later point to see the patterns that hlr keeps."
            plots.empty(self._entries, self._frames, self._stars)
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
