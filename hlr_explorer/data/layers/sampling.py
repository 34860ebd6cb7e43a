"""The values of a layer at any places."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.access import opened
from hlr_explorer.data.classes import class_codes, labels_of
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid, Template, UnevenGrid
from hlr_explorer.data.lattice import lattice_of
from hlr_explorer.data.layers.cells import LayerCells, which_part
from hlr_explorer.data.layers.dates import date_for
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.labels import number
from hlr_explorer.data.shapes import NoPolygonError, Shapes, read_shapes
from hlr_explorer.data.source import LayerFile, Source
from hlr_explorer.errors import InputError

# The rows of a table on a lattice are cells from this spacing on; a finer one is a sampling plan.
_LEAST_CELL_KM = 1.0
# The sizes of cells vary slowly, so this many tell whether any is larger than a layer's.
_PROBES = 200


@dataclass(frozen=True, eq=False)
class Sample:
    """A layer's values, NaN where it has none; its labels, if it is of classes; and how."""

    values: Floats
    labels: tuple[str, ...] | None
    method: str
    may_be_codes: bool = False


def sample_layer(
    layer: LayerFile,
    field: Field,
    x: Floats,
    y: Floats,
    cells: Template | None = None,
    as_classes: bool = False,
    nearest: bool = False,
) -> Sample:
    """A layer on the field's date, at places in the field's coordinates.

    Numbers are interpolated, or averaged over the places' `cells` if those are much the larger.
    Classes come from the `nearest` cell, as numbers do on request.
    """
    as_classes = as_classes or layer.name in field.classes
    with _blaming(layer):
        try:
            shapes = read_shapes(layer.path + _table_of(layer))
        except NoPolygonError:
            with opened(Source(layer.path)) as store:
                found = LayerCells(store, layer, as_classes, date_for(layer, field))
                return _of_cells(found, field, x, y, cells, nearest)
        return _of_polygons(shapes, layer, field, x, y, as_classes)


def cells_of(field: Field) -> Template | None:
    """The cells that the readings stand for, unless they are points."""
    grid = lattice_of(field)
    if grid is not None and field.grid is None and field.uneven_grid is None:
        km = {"°": 111.0, "km": 1.0, "m": 0.001}.get(field.coordinate_unit, 0.0)
        grid = grid if km * min(grid.dx, grid.dy) >= 0.9 * _LEAST_CELL_KM else None
    return Template(grid, field.crs) if grid else None


def layer_grid(layer: LayerFile, field: Field, bounds: tuple[float, ...]) -> Template:
    """The part of a layer's own grid that covers a box in the field's coordinates."""
    with _blaming(layer), opened(Source(layer.path)) as store:
        cells = LayerCells(store, layer, False, date_for(layer, field))
        if (grid := cells.grid) is None:
            raise InputError("Its rows and columns are not straight. Map at a spacing instead.")
        west, south, east, north = bounds
        x, y = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
        steps = cells.steps(*_converted(x.ravel(), y.ravel(), field.crs, cells.crs))
    steps = steps[:, np.isfinite(steps).all(axis=0)]
    first = np.maximum(np.ceil(steps.min(axis=1) - 0.499), 0).astype(int)
    last = np.minimum(np.floor(steps.max(axis=1) + 0.499), [grid.rows - 1, grid.columns - 1])
    east_axis, north_axis = grid.centres(*map(np.arange, first, last.astype(int) + 1))
    if min(len(east_axis), len(north_axis)) < 2:
        raise InputError(f"The layer {layer.name} has too few cells over the data to map on.")
    part = Grid(
        float(east_axis[0]), float(north_axis[0]), grid.dx, grid.dy, len(east_axis), len(north_axis)
    )
    crs = field.crs and (cells.crs or field.crs)
    return Template(part if grid.is_even else UnevenGrid.along(east_axis, north_axis), crs)


@contextmanager
def _blaming(layer: LayerFile) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"Cannot use {Path(layer.path).name} for {layer.name}. {error}") from None


def _table_of(layer: LayerFile) -> str:
    """Of a GeoPackage with several layers, the part is LAYER/ATTRIBUTE."""
    table, mark, _ = (layer.part or "").rpartition("/")
    return f"#{table}" if mark else ""


def _converted(
    x: Floats, y: Floats, source: str | None, target: str | None
) -> tuple[Floats, Floats]:
    """Where either system is unknown, they are taken to be the same."""
    if source is None or target is None or source == target:
        return x, y
    east, north = systems.transform(x, y, source, target)
    known = np.isfinite(east) & np.isfinite(north)
    return np.where(known, east, np.nan), np.where(known, north, np.nan)


def _of_cells(
    layer: LayerCells, field: Field, x: Floats, y: Floats, cells: Template | None, nearest: bool
) -> Sample:
    sizes, is_classes = None, layer.covariate.is_classes
    nearest = nearest or is_classes or layer.grid is None
    if cells is not None and not nearest:
        some = slice(None, None, len(x) // _PROBES + 1)
        if (_sizes(layer, cells, field, x[some], y[some]) >= 1.9).any():
            sizes = _sizes(layer, cells, field, x, y)
    values = layer.at(*_converted(x, y, field.crs, layer.crs), sizes, nearest)
    method = "by interpolation" if sizes is None else "as its mean over each cell"
    method = "from the nearest cell" if nearest else method
    phrases = [*layer.remarks, method]
    if (field.crs is None) != (layer.crs is None):
        phrases.append("taking its x and y for the same as the data's, as only one names a system")
    labels = layer.covariate.labels if is_classes else None
    return Sample(values, labels, ", ".join(phrases), layer.may_be_codes and not is_classes)


def _sizes(layer: LayerCells, cells: Template, field: Field, x: Floats, y: Floats) -> Floats:
    """The height and width, in the layer's cells, of upright boxes as large as the places' own."""
    crs = cells.crs or field.crs
    x, y = _converted(x, y, field.crs, crs)
    centre = layer.steps(*_converted(x, y, crs, layer.crs))
    sides = []
    for east, north in ((cells.grid.dx / 2, 0.0), (0.0, cells.grid.dy / 2)):
        # One way may cross the layer's seam, or leave the globe.
        ways = (_converted(x + s * east, y + s * north, crs, layer.crs) for s in (1, -1))
        sides.append(2 * np.fmin(*(np.abs(layer.steps(*way) - centre) for way in ways)))
    return np.asarray(np.hypot(*sides))


def _of_polygons(
    shapes: Shapes, layer: LayerFile, field: Field, x: Floats, y: Floats, as_classes: bool
) -> Sample:
    offered = shapes.attributes.column_names
    wanted = (layer.part or layer.name).rpartition("/")[2]
    found = [name for name in offered if names.plain(name) == names.plain(wanted)]
    if not found and (layer.part or len(offered) != 1):
        raise which_part(layer, names.listed(offered))
    seen: dict[float, str] = {}
    values = class_codes(
        np.array(shapes.attributes[(found or offered)[0]].to_pylist(), object), seen
    )
    is_classes = as_classes or bool(np.isnan(list(map(number, seen.values()))).any())
    holder = shapes.placed(field.crs, field.bounds).holding(field.aligned(x), y)
    labels = labels_of(seen) if is_classes else None
    return Sample(np.append(values, np.nan)[holder], labels, "from the polygon at each place")
