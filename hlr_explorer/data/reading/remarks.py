"""Notices about where the readings are."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.reading.coordinates import Coordinates
from hlr_explorer.data.reading.places import Places


def about_coordinates(coordinates: Coordinates, places: Places, metric: Metric) -> list[str]:
    """What was taken for the coordinates, and how distances follow from them."""
    took = f"Took {coordinates.x.name} and {coordinates.y.name} as"
    if coordinates.crs is None:
        west, south, east, north = places.bounds
        small = not coordinates.unit and max(-west, east) <= 360 and max(-south, north) <= 90
        hint = " If they are degrees, use --crs EPSG:4326." if small else ""
        notice = f"{took} planar coordinates, in {metric.unit}.{hint}"
    elif systems.in_degrees(coordinates.crs):
        is_plain = coordinates.crs == systems.LONGITUDE_LATITUDE
        rotated = not is_plain and systems.parsed(coordinates.crs).is_derived
        notice = f"{took} longitude and latitude{' about a rotated pole' if rotated else ''}."
    else:
        name = systems.parsed(coordinates.crs).name
        named = "" if name in ("undefined", "unknown", "unnamed") else f" ({name})"
        notice = f"{took} projected coordinates{named}, in {systems.unit_of(coordinates.crs)}."
        if metric.projection is not None:
            notice += " Distances are km on the ground, not on that map."
    return [notice, *places.notices]


def about_repeats(x: Floats, y: Floats, time_columns: list[str]) -> list[str]:
    """How many readings share their place with another, if any do."""
    # Sorting one hash of both coordinates is many times quicker than sorting the pairs.
    keys = x.view(np.uint64) >> np.uint64(29)
    keys ^= x.view(np.uint64)
    keys *= np.uint64(0x9E3779B97F4A7C15)
    keys += y.view(np.uint64)
    keys.sort()
    repeats = np.count_nonzero(keys[1:] == keys[:-1])
    if not repeats:
        return []
    places = f"{len(x) - repeats:,} places" if len(x) - repeats > 1 else "one place"
    remedy = f" To keep one time, use --select {time_columns[0]}=LABEL." if time_columns else ""
    return [f"Locations are repeated: {len(x):,} readings are at {places}. All are kept.{remedy}"]
