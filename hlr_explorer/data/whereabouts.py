"""Where on Earth readings lie, and whether that can be right."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hlr_explorer import wording
from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field
from hlr_explorer.data.land import SHORE_ERROR_KM, on_land
from hlr_explorer.data.metric import UNKNOWN_UNIT
from hlr_explorer.errors import InputError

_SAMPLE = 200
_ANTARCTIC = -60.0
# A change is offered as the remedy if it puts this share of the readings on land.
_MOSTLY = 0.9
# In degrees: the error of the shores matters to data this small, and no slip moves data this large.
_LOCAL, _GLOBAL = 3.0, 120.0


def extent_in_degrees(field: Field) -> tuple[float, float, float, float] | None:
    """The true west, south, east and north; None if the field is not placed on the Earth."""
    if field.crs == systems.LONGITUDE_LATITUDE:
        return field.bounds
    ends = [pick(axis) for axis in (field.x, field.y) for pick in (np.argmin, np.argmax)]
    some = np.r_[ends, _spread(field.n, 100_000)]
    longitude, latitude = _degrees(field.x[some], field.y[some], field.crs)
    if not len(longitude):
        return None
    longitude = systems.unbroken(longitude)
    west, east = float(longitude.min()), float(longitude.max())
    return west, float(latitude.min()), east, float(latitude.max())


def place_in_words(field: Field) -> str | None:
    """The south-west and north-east corners, such as "48.00°N 11.00°E to 49.75°N 13.00°E"."""
    if (extent := extent_in_degrees(field)) is None:
        return None
    west, south, east, north = extent
    digits = 2 if max(east - west, north - south) > 0.5 else 4
    return f"{wording.place(west, south, digits)} to {wording.place(east, north, digits)}"


def about_place(field: Field, are_named: bool) -> tuple[list[str], list[str]]:
    """Notices of where the readings fall unless x and y `are_named` as degrees, and warnings."""
    some = _spread(field.n, _SAMPLE)
    x, y = field.x[some], field.y[some]
    swap = "--x {1} --y {0}".format(*map(_quoted, field.coordinate_names))
    if field.crs is None:
        may_be_degrees = field.coordinate_unit == UNKNOWN_UNIT
        return _if_degrees(x, y, swap) if may_be_degrees else [], []
    longitude, latitude = _degrees(x, y, field.crs)
    if not len(longitude):
        return [], []
    if are_named:
        swap = "exchanging the two names in the file"
    if (share := _share_on_land(x, y, field.crs)) >= 0.5:
        if are_named or field.grid or not field.in_degrees or systems.is_rotated(field.crs):
            return [], []
        middle = _middle(x, y, field.crs)
        return [f"The readings lie around {middle}. If latitude comes first, use {swap}."], []
    remedies = [
        f"{how} would put them on land, around {_middle(east, north, field.crs)}."
        for how, east, north in _slips(x, y, field, swap)
        if _width(longitude, latitude) < _GLOBAL
        and _share_on_land(east, north, field.crs) >= _MOSTLY
    ]
    is_antarctic = np.median(latitude) < _ANTARCTIC
    if is_antarctic and not remedies:
        return [], []
    where = "in Antarctica or its seas" if is_antarctic else "at sea or on lakes"
    otherwise = (
        "Check the coordinates and --crs. If the file has values over water, drop them with "
        "--where or --nodata."
    )
    fall = f"About {1 - share:.0%} of the readings fall {where}, around {_middle(x, y, field.crs)}."
    return [], [" ".join([fall, *(remedies[:2] or [otherwise])])]


def _slips(x: Floats, y: Floats, field: Field, swap: str) -> Iterator[tuple[str, Floats, Floats]]:
    """The usual slips, each as what undoes it and the places that would then be meant."""
    first, second = field.coordinate_names
    if field.in_degrees:
        yield f"Changing the sign of {first}", -x, y
    yield f"Swapping {first} and {second} ({swap})", y, x
    if field.in_degrees:
        yield f"Changing the sign of {second}", x, -y
        yield "Changing both signs", -x, -y
        yield f"Swapping them ({swap}) and changing the sign of {second}", -y, x


def _if_degrees(x: Floats, y: Floats, swap: str) -> list[str]:
    """Where bare x and y would lie as degrees, if they are on land only when swapped."""
    usual = systems.LONGITUDE_LATITUDE
    if np.abs(x).max() > 90 or np.abs(y).max() > 180 or _width(x, y) > 30:
        return []
    if min(np.abs(x).min(), np.abs(y).min()) < 1 or _share_on_land(x, y, usual) >= 0.5:
        return []
    if _share_on_land(y, x, usual) < _MOSTLY:
        return []
    return [
        f"As degrees, they lie on land only with latitude first, around {_middle(y, x, usual)}. "
        f"For that, use --crs EPSG:4326 {swap}."
    ]


def _spread(count: int, most: int) -> np.ndarray:
    """Some of so many places, by steps that keep in time with no grid's rows."""
    if count <= most:
        return np.arange(count)
    return (np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * count).astype(int)


def _degrees(x: Floats, y: Floats, crs: str | None) -> tuple[Floats, Floats]:
    """The longitudes and latitudes of those points that have them."""
    if crs is not None and systems.is_on_earth(crs):
        with suppress(InputError):
            longitude, latitude = systems.to_degrees(x, y, crs)
            known = np.isfinite(longitude) & (np.abs(latitude) <= 90)
            return longitude[known], latitude[known]
    return np.empty(0), np.empty(0)


def _share_on_land(x: Floats, y: Floats, crs: str) -> float:
    longitude, latitude = _degrees(x, y, crs)
    longitude, latitude = longitude[latitude > _ANTARCTIC], latitude[latitude > _ANTARCTIC]
    land = on_land(longitude, latitude)
    if len(land) and land.sum() < _MOSTLY * len(x) and _width(longitude, latitude) < _LOCAL:
        land[~land] = on_land(longitude[~land], latitude[~land], SHORE_ERROR_KM)
    return float(land.sum() / len(x))


def _width(longitude: Floats, latitude: Floats) -> float:
    return float(max(np.ptp(longitude), np.ptp(latitude)))


def _middle(x: Floats, y: Floats, crs: str) -> str:
    longitude, latitude = _degrees(x, y, crs)
    return wording.place(float(np.median(systems.unbroken(longitude))), float(np.median(latitude)))


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f'"{name}"'
