"""Coordinates for a trend on the globe that have one value at each place."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.metric import Metric

# Longitude serves data that span no more degrees than this, and keep clear of the poles.
_WIDEST = 120.0
# Data within this cosine of their middle are a cap, which lies over its tangent plane.
_CAP = 0.3


@dataclass(frozen=True)
class Frame:
    """Distances in km along axes through the Earth's centre: two for a cap, three for a globe."""

    axes: tuple[tuple[float, ...], ...]
    names: tuple[str, ...]
    projection: str | None = None

    def coordinates(self, x: Floats, y: Floats) -> Floats:
        """A row for each axis."""
        return np.array(self.axes) @ Metric("sphere", projection=self.projection).positions(x, y).T


def frame_for(field: Field) -> Frame | None:
    """None where a polynomial in x and y has no seam and no pole near the data."""
    metric = field.metric
    if metric.kind != "sphere":
        return None
    west, south, east, north = metric.extent(field.x, field.y)
    if east - west <= _WIDEST and 90 - max(north, -south) > (north - south) / 4:
        return None
    directions = field.positions()
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    middle = directions.mean(axis=0)
    middle /= np.linalg.norm(middle) or 1.0
    if (directions @ middle).min() < _CAP:
        names = ("km towards 0°E", "km towards 90°E", "km towards the north pole")
        return Frame(tuple(map(tuple, np.eye(3).tolist())), names, metric.projection)
    longitude = np.arctan2(middle[1], middle[0])
    eastward = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    axes = tuple(eastward.tolist()), tuple(np.cross(middle, eastward).tolist())
    return Frame(axes, ("km east of the middle", "km north of the middle"), metric.projection)
