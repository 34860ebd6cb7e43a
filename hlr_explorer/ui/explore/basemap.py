"""Web Mercator, in which a basemap's tiles come."""

import os
from dataclasses import replace

import numpy as np
from bokeh.models import (
    BasicTicker,
    MercatorTicker,
    MercatorTickFormatter,
    TileRenderer,
    WMTSTileSource,
)
from bokeh.plotting import figure

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs
from hlr_explorer.data.field import Field
from hlr_explorer.data.metric import Metric
from hlr_explorer.drawing.geography import from_degrees, is_lon_lat
from hlr_explorer.ui.parts.plots import plain_numbers

RADIUS_METRES = 6_378_137.0
LAST_LATITUDE = 85.05
TILES = "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png"
CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'


def to_mercator(field: Field, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """From a field's coordinates."""
    x, y = crs.to_degrees(x, y, str(field.crs))
    # A map across the date line must stay in one piece.
    with np.errstate(invalid="ignore"):
        x = crs.longitudes_near(x, _meridian(field))
    latitude = np.radians(np.clip(y, -LAST_LATITUDE, LAST_LATITUDE))
    return RADIUS_METRES * np.radians(x), RADIUS_METRES * np.arcsinh(np.tan(latitude))


def _meridian(field: Field) -> float:
    """The longitude of the field's middle."""
    west, south, east, north = field.bounds
    x, y = np.array([[(west + east) / 2], [(south + north) / 2]])
    longitude = x if is_lon_lat(field) else crs.to_degrees(x, y, str(field.crs))[0]
    return float(np.nan_to_num(longitude[0], posinf=0.0))


def from_mercator(field: Field, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """To a field's coordinates."""
    x, y = np.degrees(x / RADIUS_METRES), np.degrees(np.arctan(np.sinh(y / RADIUS_METRES)))
    return from_degrees(field, x, y)


def in_mercator(field: Field, whole: Field | None = None) -> Field:
    """A field, or a part of a `whole` one, as it lies on the tiles: for drawing only."""
    x, y = to_mercator(whole or field, field.x, field.y)
    moved = replace(field, x=x, y=y, grid=None, uneven_grid=None, crs=None)
    moved = moved.with_metric(Metric("plane", "m"))
    return moved.take(np.isfinite(x))


def _tiles() -> TileRenderer:
    url = os.environ.get("HLR_EXPLORER_TILES", TILES)
    credit = CREDIT if url == TILES else ""
    return TileRenderer(tile_source=WMTSTileSource(url=url, attribution=credit, max_zoom=19))


def set_basemap(plot: figure, on: bool) -> None:
    """Put the tiles under a plot, or take them away. Until then nothing is fetched."""
    others = [renderer for renderer in plot.renderers if not isinstance(renderer, TileRenderer)]
    plot.renderers = [_tiles(), *others] if on else others
    for axis, dimension in ((plot.xaxis, "lon"), (plot.yaxis, "lat")):
        axis.ticker = MercatorTicker(dimension=dimension) if on else BasicTicker()
        axis.formatter = MercatorTickFormatter(dimension=dimension) if on else plain_numbers()
    if on:
        plot.xaxis.axis_label, plot.yaxis.axis_label = "Longitude (°E)", "Latitude (°N)"
