"""Finding the two variables that place the readings, and their coordinate system."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.cleaning import unpacked
from hlr_explorer.data.reading.mappings import declared_crs
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

Pair = tuple[Variable, Variable]

_KILOMETRES = {
    "m": 1e-3,
    "km": 1.0,
    "cm": 1e-5,
    "ft": 3.048e-4,
    "US ft": 1.2 / 3937,
    "mi": 1.609344,
}


@dataclass(frozen=True)
class Coordinates:
    """Where the readings are. Without a `crs`, x and y are on a plane, in `unit` if it is known."""

    x: Variable
    y: Variable
    crs: str | None
    unit: str
    notices: tuple[str, ...] = ()


def is_named_degrees(variable: Variable) -> bool:
    """Whether a variable calls itself a longitude or a latitude."""
    return variable.role is not None and variable.role.family == "degrees"


def coordinate_pairs(store: Store, variable: Variable, source: Source) -> dict[str, Pair]:
    """The best x and y of each family that fit a variable; or those that the user names."""
    given = {
        axis: store.find(name, f"--{axis}", variable)
        for axis, name in (("x", source.x), ("y", source.y))
        if name
    }
    if len(given) == 2:
        fits = all(v.along(variable) is not None for v in given.values())
        return {"named": (given["x"], given["y"])} if fits else {}
    pairs: dict[str, Pair] = {}
    for family in ("degrees", "planar", "rotated"):
        found = {axis: _ranked(store, variable, axis, family)[:1] for axis in "xy"}
        found |= {axis: [named] for axis, named in given.items()}
        if found["x"] and found["y"] and all(v.along(variable) is not None for v in given.values()):
            pairs[family] = found["x"][0], found["y"][0]
    # A single longitude and latitude beside other coordinates only say where the site is.
    spread = {family: pair for family, pair in pairs.items() if any(v.shape for v in pair)}
    return spread or pairs


def _ranked(store: Store, variable: Variable, axis: str, family: str) -> list[Variable]:
    """The variables with a role that fit, best first."""
    fitting = [
        other
        for other in store.coordinates
        if other.role and other.role[:2] == (axis, family) and other.along(variable) is not None
    ]
    return sorted(fitting, key=lambda other: _merit(other, variable), reverse=True)


def _merit(coordinate: Variable, variable: Variable) -> tuple[Any, ...]:
    # The `coordinates` attribute is often copied from another group, so the group counts more.
    cited = [path.rsplit("/", 1)[-1] for path in variable.text("coordinates").split()]
    return (
        coordinate.shape not in ((), (1,)),
        coordinate.group == variable.group,
        coordinate.name in cited,
        coordinate.role.certainty if coordinate.role else 0,
    )


def find_coordinates(store: Store, variable: Variable, source: Source) -> Coordinates:
    """The coordinates of a variable."""
    pairs = coordinate_pairs(store, variable, source)
    if not pairs:
        others = [v for v in store.variables if v is not variable and v.along(variable)]
        raise InputError(
            f"Found no coordinates that fit {variable.name}. Name them with --x and --y, "
            f"from: {store.labels(others)}."
        )
    axis = (pairs.get("planar") or next(iter(pairs.values())))[0]
    metres = 1000 * _KILOMETRES[names.length_unit(axis.units, axis.name) or "m"]
    declared, notices = (
        (systems.canonical(source.crs), []) if source.crs else declared_crs(store, variable, metres)
    )
    family = _best_family(pairs, declared, store.is_table)
    notices = [] if family == "degrees" else notices
    x, y = pairs[family]
    if x.role and y.role and (x.role.axis, y.role.axis, x.role.family) == ("y", "x", "degrees"):
        x, y = y, x
        notices.append(f"By their names, {x.name} is x and {y.name} is y, whatever was asked.")
    _require_usable(store, variable, source, (x, y), family)
    families = {v.role.family if v.role else None for v in (x, y)}
    if families - {None} == {"degrees"} and not (source.crs or store.crs):
        are_axes = x.dimensions != y.dimensions
        return Coordinates(x, y, _of_degrees(declared, x, are_axes), "", tuple(notices))
    if families == {"rotated"} and declared is None:
        raise InputError(
            f"{x.name} and {y.name} are on a rotated globe, and the file does not say where its "
            "pole is. Give the system with --crs."
        )
    units = {names.length_unit(v.units, v.name) for v in (x, y)} - {""}
    if len(units) > 1:
        raise InputError(f"{x.name} and {y.name} have different units. Convert one of them.")
    unit = units.pop() if units else ""
    if not unit and declared is None and family == "planar" and "degrees" in pairs:
        unit = "m"  # as their steps were measured to be
    if declared and unit and not systems.parsed(declared).is_geographic:
        declared = systems.in_unit(declared, unit, 1000 * _KILOMETRES[unit])
    elif unit and not source.crs:
        declared = None
    return Coordinates(x, y, declared, unit, tuple(notices))


def _of_degrees(declared: str | None, x: Variable, are_axes: bool) -> str:
    """The system of coordinates that are called longitude and latitude."""
    if declared is None or declared == systems.LONGITUDE_LATITUDE:
        return systems.LONGITUDE_LATITUDE
    system = systems.parsed(declared)
    if systems.is_rotated(declared):
        # A rotated grid's true degrees are never two straight axes.
        is_true = not are_axes or x.text("standard_name") == "longitude"
        return systems.LONGITUDE_LATITUDE if is_true else declared
    if not system.is_geographic:
        return systems.LONGITUDE_LATITUDE
    says_degrees = x.units.lower().startswith("deg")
    return systems.in_unit(declared, "degree", math.radians(1)) if says_degrees else declared


def _require_usable(
    store: Store, variable: Variable, source: Source, pair: Pair, family: str
) -> None:
    if pair[0] is pair[1]:
        raise InputError(f"{pair[0].name} cannot be both x and y. Name two with --x and --y.")
    for axis, named, chosen in zip("xy", (source.x, source.y), pair, strict=True):
        if chosen.kind != "number":
            raise InputError(f"{chosen.name} does not hold numbers. Give --{axis} another name.")
        if store.is_table and not named:
            rivals = _ranked(store, variable, axis, family)
            tied = [v for v in rivals if _merit(v, variable) == _merit(chosen, variable)]
            if len(tied) > 1:
                raise InputError(
                    f"More than one column could be {axis}: {store.labels(tied)}. "
                    "Choose with --x and --y."
                )


def _best_family(pairs: dict[str, Pair], declared: str | None, is_table: bool) -> str:
    """Degrees, unless other coordinates are just as true and keep the file's own grid."""
    if "rotated" in pairs and systems.is_rotated(declared):
        x, y = pairs["rotated"]
        if x.dimensions != y.dimensions:
            return "rotated"
    if "degrees" in pairs and "planar" in pairs:
        x, y = pairs["planar"]
        if declared:
            return "degrees" if systems.in_degrees(declared) else "planar"
        is_grid = (
            not is_table and len(x.shape) == len(y.shape) == 1 and x.dimensions != y.dimensions
        )
        if is_grid and _true_to_scale(pairs["planar"], pairs["degrees"]):
            return "planar"
    return next(iter(pairs))


def _true_to_scale(axes: Pair, degrees: Pair) -> bool:
    """Whether steps along planar axes are as long as on the ground, at the corners and middle."""
    x, y = axes
    order = (y.dimensions[0], x.dimensions[0])
    if any(set(v.dimensions) != set(order) for v in degrees) or min(*x.shape, *y.shape) < 2:
        return False
    unit = _KILOMETRES[names.length_unit(x.units) or "m"]
    ratios = []
    for share in (0.0, 0.5, 1.0):
        starts = {v.dimensions[0]: int(share * (v.shape[0] - 2)) for v in axes}
        ground = Metric("sphere").positions(*(_four_cells(v, starts, order) for v in degrees))
        for axis, neighbour in ((x, 1), (y, 2)):
            step = unit * np.ptp(_four_cells(axis, starts, order)) or np.nan
            ratios.append(np.linalg.norm(ground[neighbour] - ground[0]) / step)
    known = np.array(ratios)[np.isfinite(ratios)]
    return len(known) > 0 and bool(np.abs(known - 1).max() < 0.05)


def _four_cells(variable: Variable, starts: dict[str, int], order: tuple[str, str]) -> Floats:
    """A variable's values on two rows and two columns, row by row."""
    index = tuple(slice(starts[name], starts[name] + 2) for name in variable.dimensions)
    values = unpacked(variable, variable.read(index))
    return (values.T if variable.dimensions == order[::-1] else values).ravel()
