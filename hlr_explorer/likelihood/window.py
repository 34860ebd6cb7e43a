"""The middle of a field, where approximations can be measured at little cost."""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field


def window(field: Field, n: int) -> Field:
    """The n points nearest the one in the middle of a field, in the order they had there."""
    return field if field.n <= n else field.take(window_rows(field.positions(), n))


def window_rows(positions: Floats, n: int) -> Integers:
    """The rows of that window, among any positions."""
    if len(positions) <= n:
        return np.arange(len(positions))
    sample = positions[:: 1 + len(positions) // 100_000]
    # An actual point, since the median itself may fall between two separate patches.
    middle = sample[_squared_distances(sample, np.median(sample, axis=0)).argmin()]
    distances = _squared_distances(positions, middle)
    near = np.flatnonzero(distances <= np.partition(distances, n - 1)[n - 1])
    return np.sort(near[np.argsort(distances[near], kind="stable")[:n]])


def _squared_distances(positions: Floats, centre: Floats) -> Floats:
    offsets = positions - centre
    return np.einsum("ij,ij->i", offsets, offsets)
