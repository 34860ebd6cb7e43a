"""What places a map on the Earth: its axes' names, and coasts and borders in its coordinates."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs, land
from hlr_explorer.data.field import Field
from hlr_explorer.drawing.colours import NEUTRAL
from hlr_explorer.drawing.raster import Bounds
from hlr_explorer.errors import InputError
from hlr_explorer.wording import labelled

# On a map of fewer degrees than this, the shores' own error would mislead.
LEAST_DEGREES = 0.25
# On a map of more, borders would hide the data.
_MOST_DEGREES_FOR_STATES = 70.0
_MOST_DEGREES_FOR_COUNTRIES = 200.0
LINE_STYLES = {
    "states": {"line_color": NEUTRAL, "line_width": 0.7, "line_alpha": 0.7},
    "countries": {"line_color": NEUTRAL, "line_width": 1.0, "line_dash": [4, 2]},
    "coasts": {"line_color": NEUTRAL, "line_width": 0.8},
}
Lines = tuple[Floats, Floats]
NO_LINES: Lines = (np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Outlines:
    """The x and y of three kinds of line, with NaN between one line and the next."""

    coasts: Lines = NO_LINES
    countries: Lines = NO_LINES
    states: Lines = NO_LINES


def is_lon_lat(field: Field) -> bool:
    """Whether x and y are degrees east of Greenwich and north of the equator, and not rotated."""
    if not field.in_degrees or field.crs in (None, crs.LONGITUDE_LATITUDE):
        return field.in_degrees
    meridian = crs.unshifted(str(field.crs)).prime_meridian
    return not crs.is_rotated(field.crs) and (meridian is None or meridian.longitude == 0)


def axis_labels(field: Field) -> tuple[str, str]:
    """The names and units of a field's coordinates."""
    if is_lon_lat(field):
        return "Longitude (°E)", "Latitude (°N)"
    rotated = ("Rotated longitude", "Rotated latitude")
    x, y = rotated if crs.is_rotated(field.crs) else field.coordinate_names
    return labelled(x, field.coordinate_unit), labelled(y, field.coordinate_unit)


def from_degrees(field: Field, longitude: Floats, latitude: Floats) -> Lines:
    """Places in a field's coordinates, on its own turn of the globe; not finite off its map."""
    x, y = crs.from_degrees(longitude, latitude, str(field.crs))
    with np.errstate(invalid="ignore"):
        return field.aligned(x), y


def outlines(field: Field, bounds: Bounds) -> Outlines:
    """The coasts and borders within some bounds; none if the field has no place on Earth."""
    try:
        box = _in_degrees(field, bounds) if crs.is_on_earth(field.crs) else None
    except InputError:
        box = None  # PROJ knows no way to the Earth from this system.
    if box is None or (size := max(box[2] - box[0], box[3] - box[1])) < LEAST_DEGREES:
        return Outlines()
    states = land.borders(box, states=True) if size <= _MOST_DEGREES_FOR_STATES else NO_LINES
    countries = land.borders(box) if size <= _MOST_DEGREES_FOR_COUNTRIES else NO_LINES
    kinds = (land.coastlines(box), countries, states)
    return Outlines(*(_placed(field, lines) for lines in kinds))


def _in_degrees(field: Field, bounds: Bounds) -> Bounds | None:
    """A box of longitudes and latitudes that takes in the bounds."""
    west, south, east, north = bounds
    if is_lon_lat(field):
        middle = (field.bounds[0] + field.bounds[2]) / 2
        box = max(west, middle - 360), max(south, -90), min(east, middle + 360), min(north, 90)
        return box if box[0] < box[2] and box[1] < box[3] else None
    x, y = np.meshgrid(np.linspace(west, east, 25), np.linspace(south, north, 25))
    longitude, latitude = crs.to_degrees(x.ravel(), y.ravel(), str(field.crs))
    placed = np.isfinite(longitude) & np.isfinite(latitude)
    if not placed.any():
        return None
    longitude, latitude = crs.unbroken(longitude[placed]), latitude[placed]
    # Between the samples there may be a pole, or the limb of the globe.
    margin = np.ptp(latitude) / 8
    low, high = max(-90, latitude.min() - margin), min(90, latitude.max() + margin)
    if np.ptp(longitude) > 180:
        return -180, low, 180, high
    return longitude.min() - margin, low, longitude.max() + margin, high


def _placed(field: Field, lines: Lines) -> Lines:
    """Lines in the field's coordinates, broken where they leave its map or cross its seam."""
    # Shores are not sharp enough for a change of datum to show.
    if is_lon_lat(field) or not len(lines[0]):
        return lines
    corners = np.column_stack(from_degrees(field, *lines))
    corners[~np.isfinite(corners).all(axis=1)] = np.nan
    # A side that spans a seam has its middle at one end, and not halfway.
    middles = np.column_stack(from_degrees(field, *((axis[1:] + axis[:-1]) / 2 for axis in lines)))
    astray = np.linalg.norm(middles - (corners[1:] + corners[:-1]) / 2, axis=1)
    jumps = astray > np.linalg.norm(np.diff(corners, axis=0), axis=1) / 4
    x, y = np.insert(corners, np.flatnonzero(jumps) + 1, np.nan, axis=0).T
    return x, y
