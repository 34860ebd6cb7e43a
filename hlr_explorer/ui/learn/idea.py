"""The opening picture: a point predicted from all before it, and from a few."""

import numpy as np
import panel as pn
from bokeh.models import LinearColorMapper
from bokeh.plotting import figure

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.ui.learn.hierarchy import CASE, FIRST_POINT
from hlr_explorer.ui.learn.hierarchy_maps import STAR, bare_map
from hlr_explorer.ui.learn.layout import beside, card, prose, stack
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart
from hlr_explorer.ui.parts.text import tag

FEW = 8


def idea_view() -> pn.Column:
    """Two maps of one simulated field, and no formula."""
    places, covariance = paper_design(CASE.n).positions(), CASE.covariance
    matrix = covariance.matrix(places)
    values = np.linalg.cholesky(matrix) @ np.random.default_rng(3).standard_normal(CASE.n)
    earlier = np.arange(FIRST_POINT)
    nearest = np.linalg.norm(places[earlier] - places[FIRST_POINT], axis=1).argsort()[:FEW]
    exact, fast = (_error(matrix, read) for read in (earlier, nearest))
    sentence = "A reading can be predicted almost as well from a few neighbours as from all."
    titles = f"Exact: all {FIRST_POINT} earlier readings", f"Fast: the nearest {FEW}"
    return stack(
        prose(tag("div", sentence, class_="headline")),
        beside(
            *(
                card(chart(_map(title, places, values, read)), min_height=340)
                for title, read in zip(titles, (earlier, nearest), strict=True)
            )
        ),
        prose(
            f"In this simulated field, the error at ★ is only {fast / exact - 1:.1%} larger with "
            f"{FEW} neighbours. A likelihood is one such prediction for every reading, so this is "
            "how millions can be fitted. The next views show what to keep of the neighbours, and "
            "what is lost."
        ),
    )


def _error(matrix: Floats, read: Integers) -> float:
    """The standard deviation of the best prediction of the star from some points."""
    across = matrix[read, FIRST_POINT]
    explained = across @ np.linalg.solve(matrix[np.ix_(read, read)], across)
    return float(np.sqrt(matrix[FIRST_POINT, FIRST_POINT] - explained))


def _map(title: str, places: Floats, values: Floats, read: Integers) -> figure:
    plot, corners = bare_map(title, name=title.partition(":")[0].lower())
    plot.title.text_font_size = "16px"
    corners.data = {"x": [-0.03, 1.03], "y": [-0.03, 1.03]}
    (x, y), star = places.T, np.tile(places[FIRST_POINT], (len(read), 1)).T
    rays = {"line_width": 3} if len(read) <= FEW else {"line_alpha": 0.45}
    plot.segment(x[read], y[read], *star, color=plots.CONTRAST, **rays)
    mapper = LinearColorMapper(plots.MOISTURE, low=values.min(), high=values.max())
    known = {"x": x[:FIRST_POINT], "y": y[:FIRST_POINT], "value": values[:FIRST_POINT]}
    colour = {"field": "value", "transform": mapper}
    plot.circle(source=known, radius=0.012, fill_color=colour, line_color=plots.NEUTRAL)
    plot.scatter(x[FIRST_POINT:], y[FIRST_POINT:], size=3, color=plots.NEUTRAL, alpha=0.5)
    plot.scatter(*star[:, :1], **STAR)
    return plot
