"""Why the likeliest model may fill gaps badly."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, LinearColorMapper
from bokeh.plotting import figure

from hlr_explorer.drawing.colours import colour_limits
from hlr_explorer.quality.gap_study import LARGEST_LAG, SIDE, GapStudy, gap_centres, gap_study
from hlr_explorer.ui.learn import charts
from hlr_explorer.ui.learn.hierarchy_maps import bare_map
from hlr_explorer.ui.learn.layout import (
    beside,
    card,
    controls,
    problem,
    prose,
    side_card,
    slider,
    stack,
    tiles,
)
from hlr_explorer.ui.learn.settings import seed_input
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import Markup, table, tag
from hlr_explorer.ui.session.sharing import shared
from hlr_explorer.ui.session.state import State
from hlr_explorer.wording import length, number

FITS = {"points": ("Likeliest", plots.CONTRAST), "scales": ("Weighted by scale", plots.ACCENT)}


class GapsView:
    """The truth and two fills of its gaps, above the variograms that explain them."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._blur = slider(
            pn.widgets.FloatSlider,
            "Blur (km)",
            "As when a product is resampled",
            start=0,
            end=1,
            step=0.1,
            value=0.7,
        )
        self._width = slider(
            pn.widgets.IntSlider,
            "Gap width (km)",
            "A cell is 1 km",
            start=4,
            end=32,
            step=4,
            value=24,
        )
        self._seed = seed_input()
        for control in (self._blur, self._width, self._seed):
            on_change(control, lambda _: self._compute())
        self._mapper = LinearColorMapper(plots.MOISTURE, low=-2, high=2)
        self._rings = ColumnDataSource({"x": [], "y": [], "radius": []})
        self._images: dict[str, ColumnDataSource] = {}
        titles = {"truth": "The truth"} | {name: label for name, (label, _) in FITS.items()}
        maps = [self._map(name, title) for name, title in titles.items()]
        self._numbers = prose()
        self.layout = stack(
            prose(
                "The likeliest model is not always the best at filling gaps. Most readings have a "
                "neighbour one cell away, so the likelihood fits the finest detail, and accepts "
                "whatever follows farther off. Compare the circles of this simulated map, which "
                "were hidden from both fits. Then take the blur away."
            ),
            controls(self._blur, self._width, self._seed),
            card(tiles(*maps, min_height=220)),
            beside(
                card(chart(self._variograms()), min_height=260), side_card(self._numbers, width=470)
            ),
        )
        self._compute()

    def _map(self, name: str, title: str) -> figure:
        plot, corners = bare_map(title)
        corners.data = {"x": [-0.5, SIDE - 0.5], "y": [-0.5, SIDE - 0.5]}
        source = self._images[name] = ColumnDataSource({"image": []}, name=f"gaps {name}")
        plot.image(source=source, x=-0.5, y=-0.5, dw=SIDE, dh=SIDE, color_mapper=self._mapper)
        plot.circle(source=self._rings, radius="radius", fill_color=None, line_color="black")
        return plot

    def _variograms(self) -> figure:
        plot = charts.figure(
            "Lag (km)", "Semivariance", x_axis_type="log", y_axis_type="log", name="gap variograms"
        )
        plot.xaxis.ticker = [1, 2, 5, 10, 20, 50]
        self._curves = {name: ColumnDataSource({"x": [], "y": []}) for name in ("data", *FITS)}
        plot.scatter(source=self._curves["data"], size=9, color=plots.NEUTRAL, legend_label="Data")
        for name, (label, colour) in FITS.items():
            dash = "solid" if name == "points" else "dashed"
            style = {"color": colour, "line_width": 3, "line_dash": dash, "legend_label": label}
            plot.line(source=self._curves[name], **style)
        plots.legend_above(plot, location="right", label_text_font_size="13px", glyph_width=20)
        return plot

    def _compute(self) -> None:
        blur, width, seed = round(self._blur.value, 6), self._width.value, self._seed.value or 0
        self._numbers.object = tag("div", "Fitting both models…", role="status")
        self._state.compute(
            self,
            lambda: shared((gap_study, blur, width, seed), lambda: gap_study(blur, width, seed)),
            lambda study: self._show(study, width),
            lambda message: setattr(self._numbers, "object", problem(message)),
        )

    def _show(self, study: GapStudy, width: float) -> None:
        self._study = study  # Keeps it shared with the rest of the class.
        self._mapper.low, self._mapper.high = colour_limits(study.image.ravel())
        x, y = gap_centres()
        self._rings.data = {"x": x, "y": y, "radius": np.full(len(x), width / 2)}
        self._images["truth"].data = {"image": [study.image.astype("f4")]}
        self._curves["data"].data = {"x": study.lags, "y": study.semivariance}
        lags = np.geomspace(1, LARGEST_LAG, 60)
        for name in FITS:
            filling = study.fillings[name]
            self._images[name].data = {"image": [filling.image.astype("f4")]}
            self._curves[name].data = {"x": lags, "y": filling.covariance.semivariance(lags)}
        self._numbers.object = _verdict(study)


def _verdict(study: GapStudy) -> Markup:
    likeliest, weighted = fillings = [study.fillings[name] for name in FITS]
    rows = [
        ("Error in the gaps (RMSE)", *(number(each.rmse, 2) for each in fillings)),
        ("Within the 95% intervals", *(f"{each.coverage:.0%}" for each in fillings)),
        (
            "Practical range",
            *(length(each.covariance.practical_range, "km", 2) for each in fillings),
        ),
    ]
    excess = likeliest.rmse / weighted.rmse - 1
    if abs(excess) < 0.03:
        words = "Here the two fill these gaps equally well."
    else:
        sense = "larger" if excess > 0 else "smaller"
        words = f"The likeliest model's error is {abs(excess):.0%} {sense}."
    return tag(
        "div",
        table(rows, ("One Matérn", *(label for label, _ in FITS.values()))),
        tag(
            "p",
            tag("b", words),
            " Weighting by scale gives every doubling of the lag an equal say. Beyond its range, "
            "a model can only fill a gap with the mean.",
        ),
    )
