"""Where to predict: the holes of a grid, a new grid, the points of a file, or given points."""

import dataclasses
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.lattice import ROUNDING, footprint, image_of, lattice_of
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.targets import read_targets
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit

MOST_CELLS = 25_000_000


@dataclass(frozen=True, eq=False)
class Places:
    """Targets in the field's coordinates. A position or a covariate may be NaN.

    Attributes
    ----------
    grid
        The map whose cells the targets are, if they were made as one.
    filling
        Whether the readings make up the rest of that map.
    written_x
        The x of a file of targets, whose longitudes may differ from the field's by 360°.
    """

    x: Floats
    y: Floats
    covariates: Mapping[str, Floats] = dataclasses.field(default_factory=dict)
    notices: tuple[str, ...] = ()
    grid: Grid | None = None
    filling: bool = False
    written_x: Floats | None = None


def places_at(
    fit: Fit,
    field: Field,
    x: ArrayLike,
    y: ArrayLike,
    covariates: Mapping[str, ArrayLike] | None = None,
) -> Places:
    """Given points. Covariates that are not given come from the data's own grid."""
    names = fit.analysis.preparation.covariates
    given = {n: covariates[n] for n in names if covariates is not None and n in covariates}
    try:
        east, north, *others = (np.asarray(c, dtype=float) for c in (x, y, *given.values()))
    except (TypeError, ValueError):
        raise InputError("The targets' x, y and covariates must hold real numbers only.") from None
    shapes = [column.shape for column in (east, north, *others) if column.ndim]
    if len(set(shapes)) > 1:
        raise InputError(
            f"Each target needs one x, one y and one of each covariate, but the shapes differ: "
            f"{', '.join(map(str, shapes))}. For a grid, use numpy.meshgrid."
        )
    east, north, *others = (np.ravel(c) for c in np.broadcast_arrays(east, north, *others))
    east = field.aligned(np.where(np.isfinite(east), east, np.nan))
    return _with_covariates(fit, field, Places(east, north, dict(zip(given, others, strict=True))))


def places_in_file(fit: Fit, field: Field, path: str | os.PathLike[str]) -> Places:
    """Every row of a table, in its order."""
    try:
        read = read_targets(path, field, fit.analysis.preparation.covariates)
    except InputError:
        if field.grid is None:
            raise
        read = read_targets(path, field)  # The data's own grid may have the covariates.
    known = {name: column for name, column in read.covariates.items() if np.isfinite(column).any()}
    places = Places(field.aligned(read.x), read.y, known, read.notices, written_x=read.x)
    return _with_covariates(fit, field, places)


def holes(fit: Fit, field: Field, outside: bool = False) -> Places:
    """The empty cells among the readings, and with `outside` those around them too."""
    if (grid := lattice_of(field)) is None:
        raise InputError(
            "These readings are scattered, not on a grid, so there are no holes to fill. "
            "Predict on a new grid at a spacing of your choice (--spacing), or at a file of points."
        )
    cells = np.isfinite(image_of(field, grid))
    empty = _in_region(field, grid, ~cells)
    wanted = empty if outside else empty & footprint(cells)
    notices = [] if wanted.any() else ["The grid has no holes to fill."]
    if left := np.count_nonzero(empty & ~wanted):
        notices.append(
            f"{left:,} empty cells that reach the grid's edge were taken for sea, or for land "
            "outside the basin. If they are gaps, predict at every empty cell (--outside)."
        )
    places = Places(*grid.centres(*np.nonzero(wanted)), {}, tuple(notices), grid, filling=True)
    return _with_covariates(fit, field, places)


def new_grid(fit: Fit, field: Field, spacing: float, outside: bool = False) -> Places:
    """Square cells over the data. Those beyond a grid's own footprint need `outside`."""
    if not 0 < spacing < math.inf:
        raise InputError(f"The spacing must be above zero, not {spacing:g}.")
    old = lattice_of(field)
    grid = _covering(field, old, spacing)
    wanted = np.ones((grid.rows, grid.columns), dtype=bool)
    if old is not None and not outside:
        row, column = old.cells(*grid.centres(np.arange(grid.rows), np.arange(grid.columns)))
        row, column = np.clip(row, 0, old.rows - 1), np.clip(column, 0, old.columns - 1)
        wanted = footprint(np.isfinite(image_of(field, old)))[np.ix_(row, column)]
    x, y = grid.centres(*np.nonzero(_in_region(field, grid, wanted)))
    if len(x) == 0:
        raise InputError(f"At a spacing of {spacing:g}, no cell falls on the data. Try a smaller.")
    return _with_covariates(fit, field, Places(x, y, grid=grid))


def usual_spacing(field: Field) -> float:
    """A round spacing that gives a map of the data some two hundred cells across."""
    west, south, east, north = field.bounds
    return float(f"{max(east - west, north - south) / 200:.1g}")


def _covering(field: Field, old: Grid | None, spacing: float) -> Grid:
    """Cells that share the old grid's corner, or else are centred on the data's bounds."""
    west, south, east, north = field.bounds if old is None else old.bounds
    dx, dy = (0.0, 0.0) if old is None else (old.dx, old.dy)
    sizes = np.maximum(
        np.ceil(np.array([east - west + dx, north - south + dy]) / spacing - 1e-3), 1
    )
    if sizes[0] > MOST_CELLS / sizes[1] or sizes.max() == 1:
        raise InputError(
            f"A spacing of {spacing:g} makes a grid of {sizes[0]:,.0f} × {sizes[1]:,.0f} cells. "
            f"It must have from 2 to {MOST_CELLS:,}. The spacing is in the coordinates' own unit "
            f"({field.coordinate_unit}): try {usual_spacing(field):g}."
        )
    columns, rows = map(int, sizes)
    if old is None:
        x0, y0 = (
            (west + east - (columns - 1) * spacing) / 2,
            (south + north - (rows - 1) * spacing) / 2,
        )
    else:
        x0, y0 = west + (spacing - dx) / 2, south + (spacing - dy) / 2
    return Grid(x0, y0, spacing, spacing, columns, rows)


def _in_region(field: Field, grid: Grid, cells: Booleans) -> Booleans:
    """Those of the cells that are on the globe, and within the region's outline if it has one."""
    x, y = grid.centres(*np.nonzero(cells))
    inside = np.abs(y) <= 90 if field.in_degrees else np.ones(len(y), dtype=bool)
    if field.region is not None and field.region.rings:
        inside &= field.region.contains(x, y, field.in_degrees)
    result = cells.copy()
    result[cells] = inside
    return result


def _with_covariates(fit: Fit, field: Field, places: Places) -> Places:
    names = fit.analysis.preparation.covariates
    found = {name: _look_up(field, name, places) for name in names if name not in places.covariates}
    return dataclasses.replace(places, covariates={**places.covariates, **found})


def _look_up(field: Field, name: str, places: Places) -> Floats:
    """A covariate in the cells of the data's file that hold the targets."""
    values = np.full(len(places.x), np.nan)
    placed = np.flatnonzero(np.isfinite(places.x) & np.isfinite(places.y))
    if (grid := lattice_of(field)) is not None and len(placed):
        x, y, layer = _layer(field, name)
        scale = np.array([grid.dx, grid.dy])
        tree = KDTree(np.column_stack([x, y]) / scale, balanced_tree=False)
        wanted = np.column_stack([places.x[placed], places.y[placed]]) / scale
        _, rows = tree.query(wanted, p=np.inf, distance_upper_bound=0.5 + ROUNDING)
        values[placed] = np.append(layer, np.nan)[rows]
    if len(placed) and np.isnan(values).all():
        raise InputError(
            f"The trend needs the covariate {name!r}, and no target has it. "
            f"Predict at points that come with a column {name!r}."
        )
    return values


def _layer(field: Field, name: str) -> tuple[Floats, Floats, Floats]:
    """A covariate wherever the file has it, which may be where it has no reading."""
    if field.source is not None:
        source = dataclasses.replace(field.source, variable=name, where=(), nodata=())
        with suppress(InputError):
            layer = read_field(source, field.region)
            return field.aligned(layer.x), layer.y, layer.values
    return field.x, field.y, field.covariates[name]
