"""The positions of all cells: checked, mended where a fault is proven, gridded if regular."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.grid import Grid, UnevenGrid
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.cleaning import unpacked
from hlr_explorer.data.reading.coordinates import Coordinates, is_named_degrees
from hlr_explorer.data.reading.mappings import satellite_height
from hlr_explorer.data.reading.packing import Packed
from hlr_explorer.data.reading.sentinels import find_sentinels
from hlr_explorer.data.reading.store import Variable
from hlr_explorer.errors import InputError

# Up to this share of impossible positions are slips; more are a misunderstanding.
_SLIPS = 0.2
_RADIANS = {"rad": 1.0, "radian": 1.0, "radians": 1.0, "microradian": 1e-6, "urad": 1e-6}


@dataclass(frozen=True)
class Positions:
    """x and y, NaN where unknown, in shapes that broadcast to that of the cells.

    With a `grid`, they are a row and a column of its centres, in the order of the file.
    Straight axes that are not evenly spaced make an `uneven_grid` instead.
    `swapped` says that the file's x and y have changed places.
    """

    x: Floats
    y: Floats
    grid: Grid | None
    swapped: bool
    notices: tuple[str, ...]
    uneven_grid: UnevenGrid | None = None

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north; NaN, without a warning, if no position is known."""
        west, south, east, north = (
            float(extreme.reduce(axis, axis=None, initial=np.nan))
            for extreme in (np.fmin, np.fmax)
            for axis in (self.x, self.y)
        )
        return west, south, east, north

    @property
    def upright(self) -> tuple[slice, ...]:
        """The index that puts a grid's south-west first, and leaves other cells as they are."""
        if self.grid is None:
            return ()
        return tuple(
            slice(None, None, -1 if a.flat[0] > a.flat[-1] else 1) for a in (self.y, self.x)
        )


def locate(
    coordinates: Coordinates,
    stored_x: np.ndarray,
    stored_y: np.ndarray,
    keep_longitudes: bool = False,
) -> Positions:
    """The places that stored coordinates stand for."""
    are_axes = stored_x.ndim == 2 and stored_x.shape[0] == stored_y.shape[1] == 1
    x, of_x = _decoded(coordinates.x, stored_x, coordinates.crs, "west", are_axes)
    y, of_y = _decoded(coordinates.y, stored_y, coordinates.crs, "south", are_axes)
    notices, degrees = [*coordinates.notices, *of_x, *of_y], systems.in_degrees(coordinates.crs)
    x, y = _finite(x), _finite(y)
    if swapped := degrees and _are_swapped(x, y):
        x, y = (y.T, x.T) if are_axes else (y, x)
        notices.append(
            f"Swapped latitude and longitude: {coordinates.y.name} goes beyond 90°, "
            f"and {coordinates.x.name} does not."
        )
    x, y = _on_the_globe(coordinates, x, y) if degrees else _on_the_plane(coordinates, x, y)
    if not (np.isfinite(x).any() and np.isfinite(y).any()):
        raise InputError(
            f"There are no valid positions in {coordinates.x.name} and {coordinates.y.name}. "
            "Name other coordinates with --x and --y."
        )
    if x.ndim == 2 and not are_axes and (x == x[:1]).all() and (y == y[:, :1]).all():
        x, y, are_axes = x[:1], y[:, :1], True
    if are_axes and x.size * y.size > 1:
        east = np.unwrap(x[0], period=360) if degrees and np.isfinite(x).all() else x[0]
        single = np.float32 in (stored_x.dtype, stored_y.dtype)
        if gridded := _gridded(east, y[:, 0], single):
            return Positions(*gridded, swapped, tuple(notices))
    if degrees and not keep_longitudes:
        usual = systems.unbroken(x)
        if np.nanmax(x) > 180 >= np.nanmax(usual):
            notices.append("Longitudes beyond 180° are shown from −180° to 180°.")
        x = usual
    uneven = _uneven(x[0], y[:, 0]) if are_axes else None
    return Positions(x, y, None, swapped, tuple(notices), uneven)


def _decoded(
    variable: Variable, stored: np.ndarray, crs: str | None, backward: str, is_axis: bool
) -> tuple[Floats, list[str]]:
    """A coordinate in the unit and the direction of its system, and what was done to it."""
    packed, name = Packed(variable, stored), variable.name
    # An axis has no gaps, whatever fill value it has inherited.
    values = packed.values if is_axis else unpacked(variable, stored)
    notices = [f"Read {name} as {packed.formula}, as the file declares."] * packed.is_scaled
    if radians := _RADIANS.get(variable.units.lower()):
        if height := satellite_height(crs):
            values = values * radians * height
            notices.append(f"Multiplied the scan angles in {name} by the satellite's height.")
        elif crs is None or systems.in_degrees(crs):
            values = np.degrees(values * radians)
            notices.append(f"Converted {name} from radians to degrees.")
    point = names.compass_point(variable.units) or "".join(names.words(name)[1:])
    if point in (backward, backward[0]) and not (_finite(values) < 0).any():
        values = -values
        notices.append(f"Changed the sign of {name}, whose name or unit says {backward}.")
    return values, notices


def _uneven(x: Floats, y: Floats) -> UnevenGrid | None:
    """The grid of two axes that each list distinct lines."""
    is_grid = all(np.isfinite(a).all() and 1 < len(a) == len(np.unique(a)) for a in (x, y))
    return UnevenGrid.along(x, y) if is_grid else None


def _finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values


def _are_swapped(longitude: Floats, latitude: Floats) -> bool:
    """Whether the latitudes can only be longitudes, and not through a slip of the pen."""
    if not _any_beyond(latitude, 90.001):
        return False
    size = np.abs(latitude[np.abs(latitude) <= 360])
    beyond, within = size[size > 90.001], size[size <= 90.001]
    if not len(beyond) or ((np.abs(longitude) > 90) & (np.abs(longitude) <= 360)).any():
        return False
    if len(beyond) > _SLIPS * len(size):
        return True
    # −99 and the like are codes, and a slip lies apart; true longitudes run on across 90.
    return (
        beyond.min() - within.max() < np.ptp(within)
        and not np.isin(beyond, (99, 99.9, 99.99)).all()
    )


def _on_the_globe(coordinates: Coordinates, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    checked = []
    for variable, values, limit in ((coordinates.x, x, 540.0), (coordinates.y, y, 90.001)):
        farthest = limit if x.shape != y.shape else min(limit, 360.001)
        if _any_beyond(values, farthest):
            impossible = np.abs(values) > farthest
            wrong = values[impossible]
            codes = find_sentinels(np.append(wrong, np.linspace(0, 1, 5)))
            wrong = wrong[~np.isin(wrong, codes)]
            if len(wrong) > _SLIPS * (len(wrong) + np.count_nonzero(np.abs(values) <= limit)):
                raise InputError(
                    f"{variable.name} should be in degrees, but holds {wrong[0]:.10g}. If the "
                    "coordinates are projected, name their system with --crs, such as EPSG:32614; "
                    "if they are local, call them x and y."
                )
            values = np.where(impossible, np.nan, values)
        checked.append(values)
    x, y = checked
    if x.shape == y.shape and (lost := _without_fix(x, y)).any():
        x = np.where(lost, np.nan, x)
    return x, np.clip(y, -90, 90) if _any_beyond(y, 90) else y


def _any_beyond(values: Floats, limit: float) -> bool:
    return bool((values > limit).any() or (values < -limit).any())


def _without_fix(x: Floats, y: Floats) -> Booleans:
    """Where a receiver with no signal wrote 0, 0, far from a survey."""
    zero = (x == 0) & (y == 0)
    if zero.any() and (rest := ~zero & np.isfinite(x + y)).any():
        distance = np.hypot(x[rest], y[rest])
        if distance.min() > max(5.0, np.ptp(distance)):
            return zero
    return np.zeros(x.shape, bool)


def _on_the_plane(coordinates: Coordinates, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    named_degrees = is_named_degrees(coordinates.x) and is_named_degrees(coordinates.y)
    is_projected = coordinates.crs and not systems.parsed(coordinates.crs).is_geographic
    if named_degrees and is_projected and not (np.abs(x) > 360).any():
        raise InputError(
            f"{coordinates.x.name} and {coordinates.y.name} are in degrees, but the coordinate "
            "system is a projected one. --crs says what the numbers are; leave it out."
        )
    if x.shape != y.shape:
        return x, y
    return _without_sentinels(x), _without_sentinels(y)


def _without_sentinels(values: Floats) -> Floats:
    if np.unique(values[:1000]).size <= 2:
        return values
    known = ~np.isnan(values)
    codes = find_sentinels(values.ravel() if known.all() else values[known])
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _gridded(x: Floats, y: Floats, single: bool) -> tuple[Floats, Floats, Grid] | None:
    """The axes as centres of a grid, and that grid, if they are evenly spaced."""
    across, up = _even(x, single), _even(y, single)
    if across is None or up is None:
        return None
    (x0, dx), (y0, dy) = across, up
    grid = Grid(x0, y0, dx or dy, dy or dx, len(x), len(y))
    east, north = grid.centres(np.arange(len(y)), np.arange(len(x)))
    return east[None, :: -1 if x[0] > x[-1] else 1], north[:: -1 if y[0] > y[-1] else 1, None], grid


def _even(axis: Floats, single: bool) -> tuple[float, float] | None:
    """The least value and the step of an axis that is even but for rounding."""
    # By way of text, so that a single-precision 35.1 is 35.1.
    first, last = (float(str(np.float32(end))) if single else float(end) for end in axis[[0, -1]])
    step = abs(last - first) / max(len(axis) - 1, 1)
    rounding = max(0.002 * step, 2.0**-22 * max(abs(first), abs(last)) if single else 0.0)
    if (np.round(axis, 4) == axis).all():
        rounding = max(rounding, 1e-4)
    error = np.abs(axis - np.linspace(first, last, len(axis))).max()
    is_even = (len(axis) == 1 and np.isfinite(first)) or error < min(rounding, 0.05 * step)
    return (min(first, last), step) if is_even else None
