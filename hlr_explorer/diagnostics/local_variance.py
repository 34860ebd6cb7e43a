"""Where a stationary model is too sure of itself, and where not sure enough."""

import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field

POINTS_PER_TILE = 20
FEWEST_POINTS = 5


@dataclass(frozen=True, eq=False)
class LocalVariance:
    """The mean square of whitened residuals in tiles, which is about 1 where the model holds.

    Rows run from south to north across `bounds`. A tile with too few points is NaN.
    """

    bounds: tuple[float, float, float, float]
    variance: Floats
    counts: Integers


def local_variance(field: Field, whitened: Floats) -> LocalVariance:
    """Tile a field, with more tiles and more points in each as the field grows."""
    west, south, east, north = field.bounds
    tiles = max(1.0, min(field.n / POINTS_PER_TILE, 8 * math.sqrt(field.n)))
    width, height = east - west, north - south
    # A transect has no area, and gets a single row of tiles.
    side = max(math.sqrt(width * height / tiles), max(width, height) / tiles) or 1.0
    columns, west, east = _tiling(west, east, side)
    rows, south, north = _tiling(south, north, side)
    column = np.minimum(((field.x - west) * (columns / (east - west))).astype(int), columns - 1)
    row = np.minimum(((field.y - south) * (rows / (north - south))).astype(int), rows - 1)
    tile = row * columns + column
    counts = np.bincount(tile, minlength=rows * columns).reshape(rows, columns)
    squares = np.bincount(tile, whitened**2, rows * columns).reshape(rows, columns)
    variance = np.where(counts >= FEWEST_POINTS, squares / np.maximum(counts, 1), np.nan)
    return LocalVariance((west, south, east, north), variance, counts)


def _tiling(low: float, high: float, side: float) -> tuple[int, float, float]:
    """The number of tiles along an axis, and where they start and end."""
    margin = max(0.0, side - (high - low)) / 2
    return max(1, round((high - low) / side)), low - margin, high + margin
