"""The map of the values, their trend or their residuals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import panel as pn

from hlr_explorer.arrays import Floats
from hlr_explorer.data.crs import is_on_earth
from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.data.region import Region
from hlr_explorer.drawing.colours import colour_limits
from hlr_explorer.drawing.raster import Bounds, outer_bounds, overlap
from hlr_explorer.ui.explore import basemap
from hlr_explorer.ui.explore.exclusion import Exclusion
from hlr_explorer.ui.explore.findings import Findings, Residuals
from hlr_explorer.ui.explore.selection import RegionTools
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import Heading, card, chart, row, widget
from hlr_explorer.ui.parts.field_map import FieldMap
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import count_of, with_unit
from hlr_explorer.ui.session.captions import caption_of_data
from hlr_explorer.ui.session.loading import Loaded
from hlr_explorer.ui.session.state import State

LAYERS = ("Values", "Trend", "Residuals")


@dataclass(frozen=True)
class MapLayer:
    """What to draw, and the field whose bounds frame it."""

    field: Field
    frame: Field
    label: str
    palette: Sequence[str] = plots.MOISTURE
    limits: tuple[float, float] | None = None
    detail: GridFile | None = None


class MapCard:
    """Values cover the whole file, so that the region can be moved; the rest, only the region."""

    def __init__(self, state: State, findings: Findings) -> None:
        self._state, self._findings = state, findings
        self._heading = Heading("Map")
        self._layer = widget(
            pn.widgets.RadioButtonGroup,
            "Layer",
            "The readings, their large-scale trend, or what is left after trend and transform.",
            options=list(LAYERS),
            sizing_mode=None,
        )
        self._basemap = widget(
            pn.widgets.Toggle,
            "Basemap",
            "Streets and rivers from OpenStreetMap: the only thing here that uses the network.",
            sizing_mode=None,
        )
        self._map = FieldMap(state, "Reading the data…", name="map")
        self._frame: Bounds | None = None
        self._zoomed_to: tuple[Region | None, Bounds | None] = (None, None)
        self._selection = RegionTools(state, self._map.figure, self._show_count)
        self._exclusion = Exclusion(state, self._map, self._on_map)
        self.view = card(
            row(self._heading.pane, self._layer, self._basemap, css_classes=["wraps"]),
            chart(self._map.figure),
            self._exclusion.button,
        )
        for control in (self._layer, self._basemap):
            on_change(control, lambda _: self._draw())
        state.watch(self._new_data, "whole")
        state.watch(self._show_region, "field", "error")
        findings.watch(self._new_residuals, "residuals")

    def _new_residuals(self) -> None:
        if self._layer.value != "Values":
            self._draw()

    def _new_data(self) -> None:
        whole = self._state.whole
        placed = whole is not None and is_on_earth(whole.crs)
        self._frame = None
        self._basemap.param.update(disabled=not placed, value=self._basemap.value and placed)
        self._draw()

    def _draw(self) -> None:
        loaded, residuals = self._state.loaded, self._findings.residuals
        name, tiled = self._layer.value, self._basemap.value
        if loaded is None:
            return
        if name != "Values" and residuals is None:
            self._state.background.forget(self)
            self._map.clear(
                "There is no trend to show until the trend and transform suit the data."
            )
            return

        def work() -> MapLayer:
            layer = _layer(name, loaded, residuals)
            if not tiled:
                return layer
            field = basemap.in_mercator(layer.field, layer.frame)
            frame = field if layer.field is layer.frame else basemap.in_mercator(layer.frame)
            return replace(layer, field=field, frame=frame, detail=None)

        def done(layer: MapLayer) -> None:
            self._map.show(
                layer.field,
                layer.label,
                layer.palette,
                layer.limits,
                lambda: self._shown(layer, tiled),
                layer.frame,
                layer.detail,
            )

        self._state.compute(self, work, done)

    def _shown(self, layer: MapLayer, tiled: bool) -> None:
        if tiled or self._selection.mercator:
            basemap.set_basemap(self._map.figure, tiled)
            self._map.image.glyph.global_alpha = 0.7 if tiled else 1.0
            self._selection.mercator = tiled
        self._frame = outer_bounds(layer.frame)
        self._exclusion.show()
        self._show_region()

    def _show_region(self) -> None:
        bounds = self._selection.show()
        if (loaded := self._state.loaded) is None:
            return
        self._zoom_to(loaded.field.region, bounds)
        caption = caption_of_data(self._state.analysis, loaded.field)
        plots.name_image(self._map.figure, f"{caption.stem}_map", caption.subject)
        if loaded.thinned:
            self._heading.remark("reduced resolution · zoom in for detail")
        elif loaded.field.region is None:
            self._heading.remark(f"{count_of(loaded.field)} · drag for a region")
        else:
            self._heading.remark(f"{count_of(loaded.field)} in the region")

    def _zoom_to(self, region: Region | None, bounds: Bounds | None) -> None:
        """Once for each region. One that was drawn by hand is in view already."""
        if self._frame is None or (region, self._frame) == self._zoomed_to:
            return
        by_hand = region and region == self._selection.dragged and self._frame == self._zoomed_to[1]
        self._zoomed_to = region, self._frame
        if not by_hand:
            self._map.focus(bounds and overlap(bounds, self._frame, margin=0.08))

    def _on_map(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        whole = self._state.whole
        return basemap.to_mercator(whole, x, y) if whole and self._selection.mercator else (x, y)

    def _show_count(self, count: int) -> None:
        self._heading.remark(f"{count:,} inside")


def _layer(name: str, loaded: Loaded, residuals: Residuals | None) -> MapLayer:
    whole = loaded.whole
    if name == "Values" or residuals is None:
        return MapLayer(whole, whole, with_unit(whole.variable, whole.units), detail=loaded.file)
    if name == "Trend":
        trend = replace(residuals.field, values=residuals.recipe.trend_values(residuals.field))
        return MapLayer(trend, whole, with_unit(f"Trend of {whole.variable}", whole.units))
    field = replace(residuals.field, values=residuals.values)
    reach = max(map(abs, colour_limits(field.values)))
    label = with_unit("Transformed residual", residuals.unit)
    return MapLayer(field, whole, label, plots.DIVERGING, (-reach, reach))
