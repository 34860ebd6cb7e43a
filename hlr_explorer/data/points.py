"""Checks of positions and readings that are already in memory."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.errors import InputError


def clean_points(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    covariates: Mapping[str, ArrayLike],
    crs: str | None,
) -> tuple[Floats, Floats, Floats, dict[str, Floats], tuple[str, ...]]:
    """Copies of x, y, the values and the covariates without incomplete readings, and notices."""
    named = [("x", x), ("y", y), ("values", values), *covariates.items()]
    columns = [_numbers(name, column) for name, column in named]
    if len({column.shape for column in columns}) > 1:
        shapes = ", ".join(f"{n} has {c.shape}" for (n, _), c in zip(named, columns, strict=True))
        raise InputError(f"Each reading needs one of everything, but the shapes differ: {shapes}.")
    complete = np.logical_and.reduce([np.isfinite(column) for column in columns]).ravel()
    if not complete.any():
        raise InputError("There are no valid values: every reading lacks a value or a position.")
    east, north, readings, *others = (column.ravel()[complete] for column in columns)
    if systems.in_degrees(crs):
        if np.abs(north).max() > 90 or np.abs(east).max() > 360:
            raise InputError(
                "With this crs, x is a longitude and y a latitude, but x reaches "
                f"{np.abs(east).max():g} and y {np.abs(north).max():g}. Swap them, or change crs."
            )
        east = systems.unbroken(east)
    dropped = np.count_nonzero(~complete)
    notices = (f"Dropped {dropped:,} without a position, a value or a covariate.",)
    kept = dict(zip(covariates, others, strict=True))
    return east, north, readings, kept, notices if dropped else ()


def _numbers(name: str, column: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(column):
            raise TypeError
        if np.ma.isMaskedArray(column):
            return np.ma.filled(np.ma.asarray(column, dtype=float), np.nan)
        return np.asarray(column, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers only.") from None
