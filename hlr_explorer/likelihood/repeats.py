"""Readings that share a place."""

import numpy as np

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError

# Places closer than this share of the extent differ only by rounding, as a pole's cells do.
_RESOLUTION = 1e-11
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


def _first_at_place(field: Field) -> Integers | None:
    """For each reading, the first one at its place; None if no place has two."""
    if field.grid is not None and all(field.metric.shifts):
        return None
    offsets: Floats = field.positions()
    offsets -= offsets[0].copy()
    offsets /= _RESOLUTION * (np.abs(offsets).max() or 1.0)
    cells = np.rint(offsets).astype(np.int64)
    # Sorting one hash a point is far quicker than sorting rows, and usually settles it.
    if np.diff(np.sort(cells.view(np.uint64) @ _MIXERS[: cells.shape[1]])).all():
        return None
    by_place = np.lexsort(cells.T)
    new = np.append(True, np.diff(cells[by_place], axis=0).any(axis=1))
    first = np.empty(field.n, np.intp)
    first[by_place] = by_place[new][np.cumsum(new) - 1]
    return first


def copies(field: Field) -> Booleans:
    """Readings that only restate an earlier one, provided that no place has differing readings.

    Copies are not new measurements. Left in, they would prove the nugget to be zero and make the
    likelihood infinite.
    """
    first = _first_at_place(field)
    if first is None or (field.values != field.values[first]).any():
        return np.zeros(field.n, bool)
    return first != np.arange(field.n)


def most_at_one_place(field: Field) -> int:
    """The largest number of readings that share a place."""
    first = _first_at_place(field)
    return 1 if first is None else int(np.bincount(first).max())


def require_one_reading_a_place(field: Field) -> None:
    """Refuse a nugget of zero if readings at one place differ."""
    first = _first_at_place(field)
    if first is not None and (differing := field.values != field.values[first]).any():
        i = differing.argmax()
        raise InputError(
            f"The nugget cannot be zero: repeated readings at one place differ, such as "
            f"{field.values[first[i]]:.10g} and {field.values[i]:.10g} at "
            f"({field.x[i]:.8g}, {field.y[i]:.8g}). Use a nugget above zero, or let a fit find it."
        )
