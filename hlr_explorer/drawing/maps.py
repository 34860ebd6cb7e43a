"""A field's map, for notebooks and the report. Importing HoloViews takes seconds."""

import holoviews as hv
import numpy as np
from bokeh.models import BasicTickFormatter, FixedTicker

from hlr_explorer.data.field import Field
from hlr_explorer.drawing import colours
from hlr_explorer.drawing.charts import styled
from hlr_explorer.drawing.colours import ColourScale
from hlr_explorer.drawing.geography import LINE_STYLES, axis_labels, outlines
from hlr_explorer.drawing.markup import plain, with_unit
from hlr_explorer.drawing.raster import Bounds, Raster, View, aspect_of, outer_bounds

WIDTH, HEIGHT = 560, 400


class MapChart:
    """Draws any part of a field as the app does, always on one colour scale."""

    def __init__(self, field: Field) -> None:
        self._field, self._raster = field, Raster(field)
        self._scale = ColourScale.of(field.values)
        west, south, east, north = bounds = outer_bounds(field)
        shape = (east - west) * aspect_of(field) / (north - south)
        # A transect would be a sliver, so its map takes in some of the land beside it.
        fitted = float(np.clip(shape, 0.5, 4))
        dx, dy = (
            (east - west) * max(0, fitted / shape - 1),
            (north - south) * max(0, shape / fitted - 1),
        )
        bounds = (west - dx / 2, south - dy / 2, east + dx / 2, north + dy / 2)
        width = min(WIDTH, round(HEIGHT * fitted))
        self.home = View(bounds, width, round(width / fitted))

    def draw(self, bounds: Bounds | None = None, detail: int = 1) -> hv.Overlay:
        """The same layers for any bounds, with `detail` times as many pixels as the frame has."""
        field, home = self._field, self.home
        view = View(bounds or home.bounds, detail * home.width, detail * home.height)
        picture = self._raster.draw(view)
        names = zip("xy", axis_labels(field), strict=True)
        axes = [hv.Dimension(name, label=plain(label)) for name, label in names]
        value = hv.Dimension("value", label=with_unit(field.variable, field.units))
        pixels = np.full((2, 2), np.nan) if picture.image is None else picture.image[::-1]
        points = picture.points or field.take(np.empty(0, np.int64))
        look = {"cmap": colours.MOISTURE, "clim": (self._scale.low, self._scale.high)}
        image = styled(
            hv.Image(pixels, axes, [value], bounds=tuple(map(float, picture.bounds))),
            clipping_colors={"NaN": colours.CLEAR},
            tools=["hover"] if picture.points is None else [],
            **look | self._bar(value.label),
        )
        discs = styled(
            hv.Points((points.x, points.y, points.values), axes, [value]),
            color="value",
            size=picture.marker_size,
            line_color=colours.NEUTRAL,
            line_alpha=float(picture.rimmed),
            tools=[] if picture.points is None else ["hover"],
            **look,
        )
        found = outlines(field, view.bounds)
        lines = [
            styled(hv.Curve(getattr(found, kind), *axes), apply_ranges=False, **style)
            for kind, style in LINE_STYLES.items()
        ]
        west, south, east, north = home.bounds
        return styled(
            hv.Overlay([image, *lines, discs]),
            frame_width=home.width,
            frame_height=home.height,
            xlim=(west, east),
            ylim=(south, north),
            xformatter=BasicTickFormatter(use_scientific=False),
            yformatter=BasicTickFormatter(use_scientific=False),
            xticks=4,
            active_tools=["pan"],
        )

    def _bar(self, label: str) -> dict[str, object]:
        ticks = self._scale.ticks
        options = {"ticker": FixedTicker(ticks=list(ticks)), "major_label_overrides": ticks}
        return {"colorbar": True, "clabel": label, "colorbar_opts": options | {"width": 10}}
