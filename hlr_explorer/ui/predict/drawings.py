"""A prediction as the fields that its maps show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid, UnevenGrid
from hlr_explorer.data.lattice import lattice_of
from hlr_explorer.drawing import colours
from hlr_explorer.drawing.geography import NO_LINES, Lines
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.zones import Zones
from hlr_explorer.ui.parts.text import with_unit
from hlr_explorer.wording import quantity

# Zones are coloured in on a grid with this many cells along its longer side.
ZONE_CELLS = 1000


@dataclass(frozen=True, eq=False)
class Drawing:
    """A subject's values, with the label and the colours of its bar."""

    field: Field
    label: str
    palette: Sequence[str] = colours.MOISTURE
    limits: tuple[float, float] | None = None
    borders: Lines = NO_LINES


def drawings_of(field: Field, product: Product | None) -> dict[str, Drawing]:
    """The readings and the predictions share one colour scale."""
    label, limits = with_unit(field.variable, field.units), colours.colour_limits(field.values)
    drawings = {"observed": Drawing(_on(field, lattice_of(field)), label, limits=limits)}
    if product is None or not (mean := _layer(product, "mean")).n:
        return drawings
    drawings["predicted"] = Drawing(mean, label, limits=limits)
    spread = with_unit("Standard deviation", field.units)
    drawings["sd"] = Drawing(_layer(product, "sd"), spread, colours.MAGNITUDE)
    if product.summary and (threshold := product.summary.question.threshold) is not None:
        chance = _layer(product, "chance_below")
        label = f"Chance of less than {quantity(threshold, field.units)} (%)"
        percent = replace(chance, values=100 * chance.values)
        drawings["chance"] = Drawing(percent, label, colours.CHANCE, (0, 100))
    if product.zones is not None and (zones := _zones(field, product.zones)).field.n:
        drawings["zones"] = zones
    return drawings


def _zones(field: Field, zones: Zones) -> Drawing:
    """Each zone in the colour of its mean, within its border."""
    from rasterio import Affine, features

    polygons, means = zones.shapes.polygons, zones.columns["mean"]
    known = np.isfinite(means)
    label = with_unit(f"Mean {field.variable}", field.units)
    if not known.any():
        return Drawing(field.take(np.empty(0, np.int64)), label)
    west, south, east, north = shapely.total_bounds(polygons[known])
    step = max(east - west, north - south) / ZONE_CELLS
    shape = 1 + int((north - south) / step), 1 + int((east - west) / step)
    grid = Grid(west + step / 2, south + step / 2, step, step, *shape[::-1])
    painted = zip(polygons[known], means[known], strict=True)
    transform = Affine(step, 0, west, 0, step, south)
    image = features.rasterize(painted, shape, np.nan, transform=transform, dtype=float)
    cells = np.nonzero(np.isfinite(image))
    rings = shapely.get_rings(shapely.get_parts(shapely.simplify(polygons[known], step / 4)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    x, y = np.insert(corners, np.flatnonzero(np.diff(ring)) + 1, np.nan, axis=0).T
    return Drawing(
        _on(_at(field, *grid.centres(*cells), image[cells]), grid), label, borders=(x, y)
    )


def _layer(product: Product, key: str) -> Field:
    """A layer as a field. The standard deviation is shown only where it was predicted."""
    places, grid = product.prediction.targets, product.grid
    x, y, values = places.x, places.y, product.layers()[key].values
    if places.filling and grid and key != "sd":
        values = product.images()[key].values.ravel()
        x, y = grid.centres(*np.divmod(np.arange(values.size), grid.columns))
    return _on(_at(product.field, x, y, values), grid).take(np.isfinite(values))


def _at(field: Field, x: Floats, y: Floats, values: Floats) -> Field:
    return replace(field, x=x, y=y, values=values, covariates={}, noise_sd=None)


def _on(field: Field, grid: Grid | None) -> Field:
    if isinstance(grid, UnevenGrid):
        return replace(field, grid=None, uneven_grid=grid)
    return replace(field, grid=grid, uneven_grid=None)


def frame_of(fields: list[Field]) -> Field:
    """A stand-in whose bounds take in them all."""
    boxes = np.array([field.bounds for field in fields])
    x, y = boxes[:, ::2].ravel(), boxes[:, 1::2].ravel()
    return _at(fields[0], x, y, np.zeros(len(x)))
