"""Where some data can be predicted, and on how fine a grid."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.data.crs import is_on_earth
from hlr_explorer.data.field import Field
from hlr_explorer.data.layers.sampling import layer_grid
from hlr_explorer.data.source import LayerFile
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.layouts import survey_spacing
from hlr_explorer.prediction.masks import gridded
from hlr_explorer.prediction.places import usual_spacing

GAPS, GRID, FILE = "The gaps", "A new grid", "A file of points"
ON_LAYER = "The grid of "
METRES_A_DEGREE = 111_195.0
# A spacing of fewer degrees than this is a field's, and is given in metres.
_FINE_DEGREES = 0.005


@dataclass(frozen=True)
class Offers:
    """The `targets` and `masks` on offer, the likeliest wish first, and a spacing in a `unit`.

    One such unit is `unit_size` in the data's coordinates.
    """

    targets: tuple[str, ...] = (GAPS, GRID, FILE)
    masks: tuple[tuple[str, str], ...] = (("Automatic", "auto"),)
    spacing: str = ""
    unit: str = ""
    unit_size: float = 1.0


def offers_for(field: Field) -> Offers:
    """Look at the data. It takes a moment if they are large."""
    grid = gridded(field)
    on_layers = tuple(ON_LAYER + layer.name for layer in field.layers if _has_grid(layer, field))
    if grid is None:
        # Scattered readings know the covariates of their own file nowhere else.
        is_tied = set(field.covariates) - {layer.name for layer in field.layers}
        targets = (FILE,) if is_tied else (*on_layers, GRID, FILE)
        masks = [("The survey's outline", "auto")]
    else:
        has_gaps = field.n < grid.rows * grid.columns
        targets = (GAPS, *on_layers, GRID, FILE) if has_gaps else (*on_layers, GRID, FILE)
        masks = [("Automatic", "auto"), ("Holes among the data", "holes")]
    masks += [("All land", "land")] * is_on_earth(field.crs) + [("Everywhere", "none")]

    spacing = survey_spacing(field) if grid is None else usual_spacing(field)
    unit, size = field.coordinate_unit, 1.0
    if field.in_degrees and spacing < _FINE_DEGREES:
        spacing, unit, size = float(f"{spacing * METRES_A_DEGREE:.1g}"), "m", 1 / METRES_A_DEGREE
    return Offers(targets, tuple(masks), np.format_float_positional(spacing, trim="-"), unit, size)


def _has_grid(layer: LayerFile, field: Field) -> bool:
    try:
        layer_grid(layer, field, field.bounds)
    except InputError:
        return False
    return True
