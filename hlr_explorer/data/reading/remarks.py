"""Notices about where the readings are."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.reading.coordinates import Coordinates
from hlr_explorer.data.reading.positions import Positions

# So many numbers stay in the cache through several passes.
_CACHED = 2**15
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)


def about_coordinates(coordinates: Coordinates, places: Positions, metric: Metric) -> list[str]:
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


def count_repeats(x: Floats, y: Floats) -> int:
    """How many readings are at the place of an earlier one."""
    # Sorting a short hash is many times quicker than sorting pairs, and leaves few to compare.
    parts = [slice(start, start + _CACHED) for start in range(0, len(x), _CACHED)]
    short = np.empty(len(x), np.uint32)
    with np.errstate(over="ignore", invalid="ignore"):
        for part in parts:
            mixed = np.pi * y[part]
            mixed += x[part]
            bits = mixed.view(np.uint64)
            bits *= _SCRAMBLER
            np.right_shift(bits, 32, out=short[part], casting="unsafe")
    ordered = np.sort(short)
    shared = np.zeros(2**18, bool)
    shared[ordered[1:][ordered[1:] == ordered[:-1]] >> 14] = True
    suspects = np.flatnonzero(np.concatenate([shared.take(short[part] >> 14) for part in parts]))
    keys = np.sort(_hashed(x[suspects], y[suspects]))
    return int(np.count_nonzero(keys[1:] == keys[:-1]))


def _hashed(x: Floats, y: Floats) -> np.ndarray:
    keys = np.zeros(len(x), np.uint64)
    for axis in (x, y):
        keys += axis.view(np.uint64)
        keys ^= keys >> np.uint64(29)
        keys *= _SCRAMBLER
    return keys


def about_repeats(x: Floats, y: Floats, time_columns: list[str]) -> list[str]:
    """How many readings share their place with another, if any do."""
    if not (repeats := count_repeats(x, y)):
        return []
    places = f"{len(x) - repeats:,} places" if len(x) - repeats > 1 else "one place"
    remedy = f" To keep one time, use --select {time_columns[0]}=LABEL." if time_columns else ""
    return [f"Locations are repeated: {len(x):,} readings are at {places}. All are kept.{remedy}"]
