"""Places to predict at, read from a file that need hold no values."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.access import content_of
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Template
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.coordinates import Coordinates, coordinate_pairs, find_coordinates
from hlr_explorer.data.reading.covariates import Covariate
from hlr_explorer.data.reading.limits import require_room
from hlr_explorer.data.reading.positions import locate
from hlr_explorer.data.reading.selection import Selection
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.data.reading.variables import nothing_to_map
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError


@dataclass(frozen=True)
class Targets:
    """Every row of a file, in order and in a field's coordinates; NaN for whatever a row lacks."""

    x: Floats
    y: Floats
    covariates: Mapping[str, Floats]
    notices: tuple[str, ...]
    template: Template | None = None
    classes: Mapping[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)


def read_targets(data: object, field: Field, covariates: tuple[str, ...] = ()) -> Targets:
    """The places in a table, or the cells of a raster, in a file or in memory."""
    with content_of(data) as store:
        source = _named_like(field, store, Source(""))
        widest = _widest(store, source)
        found = find_coordinates(store, widest, source)
        selection = Selection.of(store, source, widest, found)
        require_room(int(np.prod(selection.shape)), "The file of targets")
        places = locate(
            found, selection.read(found.x), selection.read(found.y), keep_longitudes=True
        )
        x, y = (axis.ravel() for axis in np.broadcast_arrays(places.x, places.y))
        read = {name: _covariate(selection, name, field) for name in covariates}
        columns = {name: _column(selection, name, read[name], field) for name in covariates}
        notices = [*store.notices, *places.notices, *found.x.remarks, *found.y.remarks]
    if (converted := _converted(x, y, found, field)) is not None:
        x, y = converted
        notices.append(f"Converted {found.x.name} and {found.y.name} to the data's coordinates.")
    grid = places.grid or places.uneven_grid
    template = Template(grid, found.crs) if grid else None
    labels = {name: covariate.labels for name, covariate in read.items()}
    return Targets(x, y, columns, tuple(notices), template, labels)


def _named_like(field: Field, store: Store, source: Source) -> Source:
    """A source that takes the field's own coordinate names, if the file has them."""
    x, y = field.coordinate_names
    if store.is_table and store.named(x) and store.named(y):
        # Data may have called their metres longitude and latitude.
        is_misnamed = (role := names.role(x)) and role.family == "degrees" and not field.in_degrees
        is_rotated = role and role.family == "rotated"
        return Source(source.path, x=x, y=y, crs=field.crs if is_misnamed or is_rotated else None)
    return source


def _widest(store: Store, source: Source) -> Variable:
    """The variable whose cells are the targets; in a table, any."""
    placed = [v for v in store.variables if v.shape and coordinate_pairs(store, v, source)]
    if not placed:
        raise nothing_to_map(store, source)
    return max(placed, key=lambda variable: len(variable.shape))


def _covariate(selection: Selection, name: str, field: Field) -> Covariate:
    if not selection.store.named(name):
        raise InputError(f"The model needs the covariate {name}. Add it to the file of targets.")
    return Covariate(selection.companion(name, "the targets"), name in field.classes)


def _column(selection: Selection, name: str, covariate: Covariate, field: Field) -> Floats:
    stored = np.broadcast_to(selection.read(covariate.variable), selection.shape)
    if covariate.variable.kind != "number" and name not in field.classes:
        return np.full(stored.size, np.nan)
    return covariate.values(stored).ravel()


def _converted(
    x: Floats, y: Floats, found: Coordinates, field: Field
) -> tuple[Floats, Floats] | None:
    """The places in the field's system, if the file has another. Bare x and y are the field's."""
    if found.crs is None:
        own = names.length_unit(field.coordinate_unit)
        is_beyond = field.in_degrees and (np.nanmax(np.abs(y)) > 90 or np.nanmax(np.abs(x)) > 360)
        if is_beyond or (found.unit and found.unit != own and (own or field.in_degrees)):
            raise InputError(
                f"The targets' {found.x.name} and {found.y.name} are not in the data's unit "
                f"({field.coordinate_unit}). Give them in the same coordinates as the data."
            )
        return None
    if field.crs is None:
        raise InputError(
            "The targets are placed on the globe, but the data have plain x and y. Give the "
            "targets in the data's coordinates, or fit again with --crs."
        )
    if found.crs == field.crs:
        return None
    east, north = systems.transform(x, y, found.crs, field.crs)
    known = np.isfinite(east) & np.isfinite(north)
    return np.where(known, east, np.nan), np.where(known, north, np.nan)
