"""The covariates at the targets: from their layers, or from the cells of the data's own file."""

import dataclasses
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats
from hlr_explorer.data.classes import class_code
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Template
from hlr_explorer.data.lattice import ROUNDING, lattice_of
from hlr_explorer.data.layers.sampling import cells_of, sample_layer
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.names import listed
from hlr_explorer.errors import InputError


def look_up(
    field: Field, name: str, x: Floats, y: Floats, cells: Template | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """A covariate at places, and any labels. Without `cells` they are like the readings."""
    placed = np.isfinite(x) & np.isfinite(y)
    values, labels = np.full(len(x), np.nan), None
    if not placed.any():
        return values, ()
    if layer := next((layer for layer in field.layers if layer.name == name), None):
        sample = sample_layer(layer, field, x[placed], y[placed], cells or cells_of(field))
        values[placed], labels = sample.values, sample.labels
        remedy = f"Check that {layer.path} covers them."
    else:
        values[placed], labels = _in_own_file(field, name, x[placed], y[placed])
        remedy = f"Predict at points that come with a column {name!r}, or add it as a layer."
    if np.isnan(values).all():
        raise InputError(f"The trend needs the covariate {name!r}, and no target has it. {remedy}")
    return values, labels or ()


def about_classes(
    field: Field, covariates: Mapping[str, Floats], labels: Mapping[str, tuple[str, ...]]
) -> dict[str, str]:
    """By covariate, notices of targets in a class that no reading has."""
    notices = {}
    for name in filter(field.classes.__contains__, covariates):
        codes = covariates[name]
        new = codes[np.isfinite(codes) & ~np.isin(codes, field.covariates.get(name, codes))]
        if len(new):
            known = {class_code(label): repr(label) for label in labels.get(name, ())}
            shown = listed((known.get(code, f"{code:g}") for code in np.unique(new)), 5)
            notices[name] = (
                f"No reading has the {name} {shown}, which {len(new):,} of the targets have. They "
                "got the average of the known classes, and their intervals may be too narrow."
            )
    return notices


def _in_own_file(field: Field, name: str, x: Floats, y: Floats) -> tuple[Floats, tuple[str, ...]]:
    if (grid := lattice_of(field)) is None:
        return np.full(len(x), np.nan), ()
    whole = _wherever_known(field, name)
    scale = np.array([grid.dx, grid.dy])
    tree = KDTree(np.column_stack([field.aligned(whole.x), whole.y]) / scale, balanced_tree=False)
    _, rows = tree.query(
        np.column_stack([x, y]) / scale, p=np.inf, distance_upper_bound=0.5 + ROUNDING
    )
    return np.append(whole.covariates[name], np.nan)[rows], whole.classes.get(name, ())


def _wherever_known(field: Field, name: str) -> Field:
    """The cells of the file that have a covariate, which may be more than have a reading."""
    if field.source is None:
        return field
    source = field.source.of_variable(name)
    with suppress(InputError):
        if name in field.classes and field.grid is None:
            # Text cannot be the variable, but every row has an x.
            source = dataclasses.replace(source, variable=field.coordinate_names[0])
            return read_field(source, field.region, (name,))
        whole = read_field(source, field.region)
        return dataclasses.replace(whole, covariates={name: whole.values})
    return field
