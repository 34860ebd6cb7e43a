"""The observed, predicted and uncertainty maps, which zoom together."""

from dataclasses import replace

import numpy as np
import panel as pn
from bokeh import events
from bokeh.models import ColumnDataSource

from hlr_explorer.data.field import Field
from hlr_explorer.data.lattice import lattice_of
from hlr_explorer.data.region import Region
from hlr_explorer.prediction.product import Product
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import Heading, chart, column, row
from hlr_explorer.ui.parts.field_map import FieldMap, colour_limits
from hlr_explorer.ui.parts.listening import on_change, on_event
from hlr_explorer.ui.parts.text import with_unit
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.session.state import State

THIRD_MAP = {"sd": "Standard deviation", "chance_below": "Chance of being drier"}


class Maps:
    """Three cards in a row. A click on any map predicts at that place."""

    def __init__(self, state: State, predictor: Predictor) -> None:
        self._state, self._predictor = state, predictor
        self._observed = FieldMap(state, "The selected fit's readings.")
        self._predicted = FieldMap(state, "The map, once you press Predict.", self._observed)
        self._third = FieldMap(state, "How sure each prediction is.", self._observed)
        self._marker = ColumnDataSource({"x": [], "y": []})
        self._layer = pn.widgets.Select(options=[], width=160, margin=0, visible=False)
        on_change(self._layer, lambda _: self._draw())
        self._third_title = Heading(THIRD_MAP["sd"], "of a new reading").pane
        headings = [
            Heading("Observed", "click to predict at one place").pane,
            Heading("Predicted", "on the same colour scale").pane,
            row(self._third_title, self._layer, align="center"),
        ]
        maps = {"observed": self._observed, "predicted": self._predicted, "third": self._third}
        cards = []
        for heading, (name, shown) in zip(headings, maps.items(), strict=True):
            self._equip(shown, name)
            cards.append(grid_card(row(heading, height=26), chart(shown.figure)))
        self.view = in_columns(cards, "repeat(3, minmax(0, 1fr))")
        predictor.watch(self._offer_layers, "field", "product")
        predictor.watch(self._mark, "click")

    def area_in_view(self) -> Region:
        """The box that the maps show."""
        x, y = self._observed.figure.x_range, self._observed.figure.y_range
        return Region(x.start, y.start, x.end, y.end)

    def _equip(self, shown: FieldMap, name: str) -> None:
        figure = shown.figure
        figure.name, shown.image.name, shown.points.name = (
            f"{name} {part}" for part in ("plot", "image", "points")
        )
        # Three maps abreast are short of width, so their colour bars lie under them.
        bar = figure.right.pop()
        bar.update(width="auto", height=8, title_standoff=0, padding=2)
        figure.add_layout(bar, "below")
        figure.toolbar.visible = shown is self._observed
        figure.xaxis.ticker.desired_num_ticks = 3
        # Maps that share their ranges are true to scale only in frames of one size.
        figure.update(toolbar_location="right", min_border_left=58, min_border_bottom=82)
        figure.scatter(
            source=self._marker, marker="cross", size=18, line_width=2.5, color=plots.CONTRAST
        )
        on_event(figure, events.Tap, lambda tap: self._predictor.pick(tap.x, tap.y))

    def _mark(self) -> None:
        click = self._predictor.click
        self._marker.data = {"x": [click.x], "y": [click.y]} if click else {"x": [], "y": []}

    def _offer_layers(self) -> None:
        product = self._predictor.product
        keys = [key for key in THIRD_MAP if product and key in product.layers()] or ["sd"]
        options = {THIRD_MAP[key]: key for key in keys}
        self._layer.param.update(options=options, value=keys[-1], visible=len(keys) > 1)
        self._third_title.visible = len(keys) == 1
        self._draw()

    def _draw(self) -> None:
        field, product, key = self._predictor.field, self._predictor.product, self._layer.value
        self._state.background.forget(self)
        if product is None:
            self._predicted.clear()
            self._third.clear()
        if field is None:
            self._observed.clear()
            return

        def work() -> tuple[Field, Field, dict[str, Field]]:
            observed = replace(field, grid=lattice_of(field))
            layers = {} if product is None else _layers(product, ("mean", key))
            return observed, _frame(observed, layers.get("mean")), layers

        def show(result: tuple[Field, Field, dict[str, Field]]) -> None:
            observed, frame, layers = result
            limits = colour_limits(observed)
            self._observed.show(observed, limits=limits, frame=frame)
            if not layers:
                return
            self._predicted.show(layers["mean"], limits=limits, frame=frame)
            if key == "sd":
                label = with_unit("standard deviation", field.units)
                self._third.show(layers[key], label, plots.MAGNITUDE, frame=frame)
            else:
                label = layers[key].variable.replace(f"that {field.variable} is", "of being")
                self._third.show(layers[key], label, plots.DIVERGING[::-1], (0, 1), frame=frame)

        self._state.compute(self, work, show)


def grid_card(*items: object) -> pn.Column:
    """A card that fills its cell of a grid."""
    styles = {"gap": "2px", "min-height": "0", "min-width": "0"}
    return column(*items, sizing_mode="stretch_both", css_classes=["card"], styles=styles)


def in_columns(cards: list[pn.Column], widths: str) -> pn.Column:
    """Cards side by side, in the columns of a CSS grid."""
    styles = {"display": "grid", "grid": f"minmax(0, 1fr) / {widths}", "column-gap": "8px"}
    return column(*cards, sizing_mode="stretch_both", styles=styles)


def _layers(product: Product, keys: tuple[str, ...]) -> dict[str, Field]:
    """Some layers as fields. The standard deviation is shown only where it was predicted."""
    field, places, grid = product.field, product.prediction.targets, product.grid
    at_targets, fields = product.layers(), {}
    for key in keys:
        layer, x, y = at_targets[key], places.x, places.y
        values = layer.values
        if places.filling and grid and key != "sd":
            values = product.images()[key].values.ravel()
            x, y = grid.centres(*np.divmod(np.arange(values.size), grid.columns))
        name = field.variable if key == "mean" else layer.title
        whole = replace(field, x=x, y=y, values=values, grid=grid, covariates={}, variable=name)
        fields[key] = whole.take(np.isfinite(values))
    return fields


def _frame(observed: Field, predicted: Field | None) -> Field:
    """A stand-in whose bounds take in both."""
    boxes = np.array([field.bounds for field in (observed, predicted) if field and field.n])
    x, y = boxes[:, ::2].ravel(), boxes[:, 1::2].ravel()
    return replace(observed, x=x, y=y, values=np.zeros(len(x)), covariates={})
