"""Notices about where the readings are."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.reading.coordinates import Coordinates
from hlr_explorer.data.reading.positions import Positions


def about_coordinates(coordinates: Coordinates, places: Positions, metric: Metric) -> list[str]:
    """What was taken for the coordinates, and how distances follow from them."""
    took = f"Took {coordinates.x.name} and {coordinates.y.name} as"
    if coordinates.crs is None:
        west, south, east, north = places.bounds
        small = not coordinates.unit and max(-west, east) <= 360 and max(-south, north) <= 90
        hint = " If they are degrees, use --crs EPSG:4326." if small else ""
        notice = f"{took} planar coordinates, in {metric.unit}.{hint}"
    elif systems.in_degrees(coordinates.crs):
        rotated = systems.is_rotated(coordinates.crs)
        notice = f"{took} longitude and latitude{' about a rotated pole' if rotated else ''}."
    else:
        crs = coordinates.crs
        kind = "angles" if systems.parsed(crs).is_geographic else "projected coordinates"
        notice = f"{took} {kind} ({systems.title(crs)}), in {systems.unit_of(crs)}."
        if metric.projection is not None:
            notice += " Distances are km on the ground, not on that map."
    return [notice, *places.notices]


def count_repeats(x: Floats, y: Floats) -> int:
    """How many readings are at the place of an earlier one."""
    # Only places that share a sum can be the same, and sums sort many times quicker than pairs.
    sums = np.sort(x + np.pi * y)
    if not (sums[1:] == sums[:-1]).any():
        return 0
    import pandas as pd

    return len(x) - len(pd.unique(x + 1j * y))


def about_repeats(x: Floats, y: Floats, time_columns: list[str]) -> list[str]:
    """How many readings share their place with another, if any do."""
    if not (repeats := count_repeats(x, y)):
        return []
    places = f"{len(x) - repeats:,} places" if len(x) - repeats > 1 else "one place"
    remedy = f" To keep one time, use --select {time_columns[0]}=LABEL." if time_columns else ""
    return [f"Locations are repeated: {len(x):,} readings are at {places}.{remedy}"]
