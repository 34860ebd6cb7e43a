"""Readings that share a place."""

from hlr_explorer.arrays import Booleans
from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats


def copies(field: Field) -> Booleans:
    """Readings that only restate an earlier one."""
    return Repeats.of(field).copied
