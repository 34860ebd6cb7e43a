"""Where to predict: the points of a file, or given points."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.classes import with_codes
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid, Template
from hlr_explorer.data.lattice import find_lattice, holds, image_of, lattice_of
from hlr_explorer.data.reading.targets import read_targets
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.covariates import about_classes, look_up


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
    template
        The raster whose cells the targets are, in its own coordinate system.
    masked
        The targets of a file that keep their rows, but are to get no value.
    clipped
        The cells of a filled map whose readings are left off it, with rows from the south.
    caveats
        By covariate, the notice that holds only for a model that uses it.
    """

    x: Floats
    y: Floats
    covariates: Mapping[str, Floats] = dataclasses.field(default_factory=dict)
    notices: tuple[str, ...] = ()
    grid: Grid | None = None
    filling: bool = False
    written_x: Floats | None = None
    template: Template | None = None
    masked: Booleans | None = None
    clipped: Booleans | None = None
    caveats: Mapping[str, str] = dataclasses.field(default_factory=dict)

    def for_model(self, fit: Fit) -> "Places":
        """The same targets, without notices about covariates that a fit has left out."""
        used = fit.analysis.preparation.covariates
        idle = {notice for name, notice in self.caveats.items() if name not in used}
        return dataclasses.replace(self, notices=tuple(n for n in self.notices if n not in idle))

    def readings(self, field: Field) -> Floats:
        """The rest of a filled map, as an image with rows from the south."""
        assert self.grid is not None
        image = image_of(field, self.grid)
        return image if self.clipped is None else np.where(self.clipped, np.nan, image)


def places_at(
    fit: Fit,
    field: Field,
    x: ArrayLike,
    y: ArrayLike,
    covariates: Mapping[str, ArrayLike] | None = None,
) -> Places:
    """Given points. Covariates that are not given come from layers, or the data's own grid."""
    names = fit.analysis.preparation.covariates
    given = {n: covariates[n] for n in names if covariates is not None and n in covariates}
    coded, labels = with_codes({name: given[name] for name in given if name in field.classes})
    given |= coded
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
    places = Places(east, north, dict(zip(given, others, strict=True)))
    return with_covariates(field, names, places, labels)


def places_in_file(field: Field, names: Iterable[str], data: object) -> Places:
    """Every row of a table or cell of a raster, in its order, with these covariates."""
    layers = {layer.name for layer in field.layers}
    try:
        read = read_targets(data, field, tuple(name for name in names if name not in layers))
    except InputError:
        if field.grid is None:
            raise
        read = read_targets(data, field)  # The data's own grid may have the covariates.
    known = {name: column for name, column in read.covariates.items() if np.isfinite(column).any()}
    places = Places(
        field.aligned(read.x), read.y, known, read.notices, written_x=read.x, template=read.template
    )
    return with_covariates(field, names, places, read.classes)


def with_covariates(
    field: Field,
    names: Iterable[str],
    places: Places,
    labels: Mapping[str, tuple[str, ...]] | None = None,
) -> Places:
    """The same targets with all of these covariates, and notices of classes that are new."""
    columns, labels = dict(places.covariates), dict(labels or {})
    cells = places.template or (Template(places.grid, field.crs) if places.grid else None)
    for name in names:
        if name not in columns:
            own = None if places.filling else cells
            columns[name], labels[name] = look_up(field, name, places.x, places.y, own)
    caveats = about_classes(field, columns, labels)
    notices = tuple(dict.fromkeys([*places.notices, *caveats.values()]))
    return dataclasses.replace(places, covariates=columns, notices=notices, caveats=caveats)


def usual_spacing(field: Field) -> float:
    """A round spacing that gives a map of the data some two hundred cells across."""
    west, south, east, north = field.bounds
    return float(f"{max(east - west, north - south) / 200:.1g}")


def grid_of(field: Field, places: Places) -> Grid | None:
    """The grid on which the targets can be shown: their own, the data's, or one that they form."""
    if places.grid is not None:
        return places.grid
    placed = np.isfinite(places.x) & np.isfinite(places.y)
    x, y = places.x[placed], places.y[placed]
    grid = lattice_of(field)
    return (
        grid if grid is not None and holds(grid, x, y) else find_lattice(x, y) if len(x) else None
    )
