"""Targets that make a map: the gaps of a grid, a new grid, or the cells of a layer."""

import math

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.lattice import image_of
from hlr_explorer.data.layers.sampling import layer_grid, sample_layer
from hlr_explorer.data.reading.names import listed
from hlr_explorer.data.shapes import NoPolygonError, read_shapes
from hlr_explorer.data.survey import survey_outline
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.masks import SURVEY_POINTS, Mask, cell_km
from hlr_explorer.prediction.places import Places, usual_spacing

MOST_CELLS = 25_000_000
# A survey's map has this many cells for each reading, within these limits.
_CELLS_A_READING, _SURVEY_CELLS = 25, (5_000, 250_000)

Box = tuple[float, float, float, float]


def usual(mask: Mask) -> Places:
    """A grid's gaps, or a survey's map. A small table that has no gaps is a survey on a plan."""
    field = mask.field
    if mask.grid is not None:
        places = gaps(mask)
        if len(places.x) or field.grid or field.uneven_grid or field.n > SURVEY_POINTS:
            return places
    return new_grid(Mask(mask.choice, field, None), survey_spacing(field))


def gaps(mask: Mask) -> Places:
    """The empty cells of the data's grid that the mask keeps."""
    field, grid = mask.field, mask.grid
    if grid is None:
        raise InputError(
            "These readings are scattered, not on a grid, so there are no holes to fill. "
            "Predict on a new grid at a spacing of your choice (--spacing), or at a file of points."
        )
    seen = np.isfinite(image_of(field, grid))
    x, y = _in_region(field, *grid.centres(*np.nonzero(~seen)))
    kept, reason = mask.keeps(x, y, cell_km(field, grid))
    notices = [] if kept.any() else ["The grid has no holes to fill."]
    if (left := np.count_nonzero(~kept)) and mask.choice == "holes":
        notices.append(
            f"{left:,} empty cells that reach the grid's edge were taken for sea, or for land "
            "outside the basin. If they are gaps, fill those on land (--mask land), or all "
            "(--outside)."
        )
    elif left:
        remedy = " To fill others, use --mask: land, none or a file." * (mask.choice == "auto")
        notices.append(f"{left:,} empty cells were left, as they are {reason}.{remedy}")
    clipped = None
    if mask.is_file:
        clipped = seen.copy()
        clipped[seen] = ~mask.keeps(*grid.centres(*np.nonzero(seen)))[0]
        if not kept.any() and clipped[seen].all():
            raise InputError(f"All the data are {reason}. Check that it covers them.")
    return Places(x[kept], y[kept], {}, tuple(notices), grid, filling=True, clipped=clipped)


def new_grid(mask: Mask, spacing: float) -> Places:
    """Square cells over the data, as far as the mask keeps them."""
    if not 0 < spacing < math.inf:
        raise InputError(f"The spacing must be above zero, not {spacing:g}.")
    field = mask.field
    grid = _covering(field, mask.grid, _reach(mask), spacing)
    x, y = _in_region(field, *(axis.ravel() for axis in np.meshgrid(*grid.axes)))
    kept, reason = mask.keeps(x, y, cell_km(field, grid))
    if not kept.any():
        cause = f"all cells are {reason}" if reason else "no cell falls on the data"
        raise InputError(f"At a spacing of {spacing:g}, {cause}. Try a smaller, or another mask.")
    return Places(x[kept], y[kept], notices=_left_out(mask, kept, reason), grid=grid)


def on_layer(mask: Mask, name: str) -> Places:
    """The cells of a layer's own grid that lie over the data, have a value, and are kept."""
    field, layers = mask.field, {layer.name: layer for layer in mask.field.layers}
    if name not in layers:
        offered = f"Choose one of: {listed(layers)}." if layers else "Add it with --layer."
        raise InputError(f"There is no layer {name!r} to map on. {offered}")
    if mask.grid is None:
        box = _grown(field.bounds)
    else:
        west, south, east, north = mask.grid.bounds
        across, up = mask.grid.dx / 2, mask.grid.dy / 2
        box = west - across, south - up, east + across, north + up
    cells = layer_grid(layers[name], field, box)
    grid, is_own = cells.grid, cells.crs == field.crs
    if grid.rows * grid.columns > MOST_CELLS:
        raise InputError(
            f"The layer {name} has {grid.columns:,} × {grid.rows:,} cells over the data, and a map "
            f"may have {MOST_CELLS:,}. Choose a smaller region, or a spacing."
        )
    x, y = (axis.ravel() for axis in np.meshgrid(*grid.axes))
    if not is_own:
        x, y = systems.transform(x, y, str(cells.crs), str(field.crs))
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
    is_own &= bool((field.aligned(x) == x).all())
    x, y = _in_region(field, field.aligned(x), y)
    known = np.isfinite(sample_layer(layers[name], field, x, y, nearest=True).values)
    x, y = x[known], y[known]
    kept, reason = mask.keeps(x, y, cell_km(field, grid, cells.crs))
    if not kept.any():
        raise InputError(f"No cell of the layer {name} is left to map. Try another mask.")
    notices = _left_out(mask, kept, reason)
    if mask.grid is not None and len(x) > 3 * mask.grid.rows * mask.grid.columns:
        notices += (
            "Detail within the data's cells comes from the covariates alone. The intervals leave "
            "out any other variation at that scale, which the readings cannot show.",
        )
    return Places(x[kept], y[kept], {}, notices, grid if is_own else None, template=cells)


def survey_spacing(field: Field) -> float:
    """A spacing of 1, 2 or 5 times a power of ten that puts a few cells between readings."""
    west, south, east, north = field.bounds
    cells = np.clip(_CELLS_A_READING * field.n, *_SURVEY_CELLS)
    # Far-flung clusters must not make a grid that is nearly all empty, and huge.
    area = max(survey_outline(field).area, (east - west) * (north - south) / 20)
    wanted = math.sqrt(area / cells)
    steps = (float(f"{step}e{math.floor(math.log10(wanted))}") for step in (1, 2, 5, 10))
    return min(steps, key=lambda step: abs(math.log(step / wanted)))


def _left_out(mask: Mask, kept: Booleans, reason: str) -> tuple[str, ...]:
    # It is no news that a survey's map ends where the survey does.
    if not reason or kept.all() or (mask.choice == "auto" and mask.grid is None):
        return ()
    return (f"{np.count_nonzero(~kept):,} cells were left empty, as they are {reason}.",)


def _grown(box: Box) -> Box:
    west, south, east, north = box
    rim = max(east - west, north - south) / 2
    return west - rim, south - rim, east + rim, north + rim


def _reach(mask: Mask) -> Box:
    """The box of a new grid: the data's; or for a survey that of its field, if it is near."""
    import shapely

    field = mask.field
    if mask.grid is not None:
        return mask.grid.bounds
    if not mask.is_file:
        return field.bounds
    try:
        polygons = read_shapes(mask.choice).placed(field.crs, field.bounds).polygons
    except NoPolygonError:
        return field.bounds
    near = shapely.intersection(polygons, shapely.box(*_grown(field.bounds)))
    return (
        field.bounds if shapely.is_empty(near).all() else tuple(shapely.total_bounds(near).tolist())
    )


def _covering(field: Field, old: Grid | None, box: Box, spacing: float) -> Grid:
    """Cells that share the old grid's corner, or else are centred on the box."""
    west, south, east, north = box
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


def within_region(field: Field, x: Floats, y: Floats) -> Booleans:
    """Which places are on the globe, and within the region's outline if it has one."""
    inside = np.abs(y) <= 90 if field.in_degrees else np.ones(len(y), dtype=bool)
    if field.region is not None and field.region.rings:
        inside &= field.region.contains(x, y, field.in_degrees)
    return inside


def _in_region(field: Field, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    inside = within_region(field, x, y)
    return x[inside], y[inside]
