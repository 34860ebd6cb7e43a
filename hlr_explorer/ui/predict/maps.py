"""A large map of the prediction, and two small ones beside it that follow its zoom."""

from dataclasses import dataclass

import panel as pn
from bokeh import events
from bokeh.models import ColumnDataSource

from hlr_explorer.data.field import Field
from hlr_explorer.data.region import Region
from hlr_explorer.drawing.geography import NO_LINES
from hlr_explorer.drawing.raster import View, outer_bounds, overlap
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart, column, row, widget
from hlr_explorer.ui.parts.field_map import FieldMap
from hlr_explorer.ui.parts.listening import on_change, on_event
from hlr_explorer.ui.parts.text import html_pane, tag
from hlr_explorer.ui.predict.drawings import Drawing, drawings_of, frame_of
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.session.captions import caption_of
from hlr_explorer.ui.session.state import State


@dataclass(frozen=True)
class Subject:
    """What a map can show: its name on the switch, a remark, and the words of an empty one."""

    title: str
    remark: str
    empty: str = ""


SUBJECTS = {
    "predicted": Subject(
        "Predicted", "click to predict at one place", "The map, once you\npress Predict."
    ),
    "observed": Subject(
        "Observed", "click to predict at one place", "The selected fit's readings."
    ),
    "sd": Subject(
        "Uncertainty", "standard deviation of a new reading", "How sure each\nprediction is."
    ),
    "chance": Subject("Chance", "of being drier than the threshold"),
    "zones": Subject("Zones", "the mean of each"),
}


class Maps:
    """A switch chooses the large map. A click on any of the three predicts at that place."""

    def __init__(self, state: State, predictor: Predictor) -> None:
        self._state, self._predictor = state, predictor
        self._drawings: dict[str, Drawing] = {}
        self._frame: Field | None = None
        self._marker = ColumnDataSource({"x": [], "y": []})
        self._borders = ColumnDataSource({"x": [], "y": []}, name="zone borders")
        self._maps = [self._map(large=not slot) for slot in range(3)]
        self._maps[0].moved = self._follow
        self._headings = [html_pane() for _ in self._maps]
        self._switch = widget(
            pn.widgets.RadioButtonGroup, "Large map", "What the large map shows.", sizing_mode=None
        )
        on_change(self._switch, lambda _: self._draw())
        tops = [row(self._headings[0], self._switch, css_classes=["wraps"]), *self._headings[1:]]
        cards = [grid_card(top, chart(m.figure)) for top, m in zip(tops, self._maps, strict=True)]
        for card, area in zip(cards, ("large", "first", "second"), strict=True):
            card.styles = card.styles | {"grid-area": area}
        self.view = column(
            *cards, sizing_mode="stretch_both", css_classes=["three-maps"], styles={"gap": "8px"}
        )
        predictor.watch(self._prepare, "field", "product")
        predictor.watch(self._mark, "click")

    def area_in_view(self) -> Region:
        """The box that the large map shows."""
        x, y = self._maps[0].figure.x_range, self._maps[0].figure.y_range
        return Region(x.start, y.start, x.end, y.end)

    def _map(self, large: bool) -> FieldMap:
        shown = FieldMap(self._state, zoomable=large)
        if not large:
            for axis in shown.figure.axis:
                axis.ticker.desired_num_ticks = 3
        shown.figure.line(source=self._borders, color=plots.NEUTRAL, line_width=1.5)
        shown.figure.scatter(
            source=self._marker, marker="cross", size=18, line_width=2.5, color=plots.CONTRAST
        )
        on_event(shown.figure, events.Tap, lambda tap: self._predictor.pick(tap.x, tap.y))
        return shown

    def _mark(self) -> None:
        click = self._predictor.click
        self._marker.data = {"x": [click.x], "y": [click.y]} if click else {"x": [], "y": []}

    def _follow(self, view: View | None) -> None:
        if view and self._frame is not None:
            for small in self._maps[1:]:
                small.focus(overlap(view.bounds, outer_bounds(self._frame)))

    def _prepare(self) -> None:
        field, product = self._predictor.field, self._predictor.product
        self._state.background.forget(self)
        # At once, so that the last maps never stand under the name of other data.
        self._offer({})
        if field is not None:
            self._state.compute(self, lambda: drawings_of(field, product), self._offer)

    def _offer(self, drawings: dict[str, Drawing]) -> None:
        self._drawings = drawings
        self._frame = frame_of([each.field for each in drawings.values()]) if drawings else None
        x, y = drawings["zones"].borders if "zones" in drawings else NO_LINES
        self._borders.data = {"x": x.copy(), "y": y.copy()}
        options = {SUBJECTS[key].title: key for key in SUBJECTS if key in drawings}
        options = options or {SUBJECTS["observed"].title: "observed"}
        first, was = next(iter(options.values())), self._switch.value
        self._switch.param.update(options=options, value=first, visible=len(options) > 1)
        if first == was:
            self._draw()

    def _draw(self) -> None:
        large, fit = self._switch.value, self._predictor.fit
        keys = ["predicted", "observed", *(["chance"] * ("chance" in self._drawings)), "sd"]
        keys = [large, *(key for key in keys if key != large)]
        for key, shown, heading in zip(keys, self._maps, self._headings, strict=False):
            subject, drawing = SUBJECTS[key], self._drawings.get(key)
            shown.rename(key)
            remark = tag("span", subject.remark if drawing else "", class_="help")
            heading.object = tag("h3", f"{subject.title} ", remark, class_="heading one-line")
            if drawing is None or fit is None:
                shown.clear(subject.empty)
                continue
            caption = caption_of(fit)
            plots.name_image(shown.figure, f"{caption.stem}_{key}", caption.text)
            shown.show(
                drawing.field,
                drawing.label,
                drawing.palette,
                drawing.limits,
                lambda: self._follow(self._maps[0].view()),
                self._frame,
            )


def grid_card(*items: object) -> pn.Column:
    """A card that fills its cell of a grid."""
    styles = {"gap": "2px", "min-height": "0", "min-width": "0"}
    return column(*items, sizing_mode="stretch_both", css_classes=["card"], styles=styles)


def in_columns(cards: list[pn.Column], widths: str) -> pn.Column:
    """Cards side by side, in the columns of a CSS grid."""
    styles = {"display": "grid", "grid": f"minmax(0, 1fr) / {widths}", "column-gap": "8px"}
    return column(*cards, sizing_mode="stretch_both", styles=styles)
