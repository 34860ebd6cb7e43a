"""Data that the first release read in another way, and that its saved models still name."""

import dataclasses
from contextlib import suppress

from hlr_explorer.data.access import opened
from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.coordinates import coordinate_pairs
from hlr_explorer.data.reading.variables import choose_variable
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

# Its readings differed in the last decimal from one processor to the next, and so did its
# fingerprint. Today's are the same draw, within that last decimal.
UNSTEADY_SAMPLE = "sample:basin-points"


def as_first_read(
    source: Source, region: Region | None, covariates: tuple[str, ...], fingerprint: str | None
) -> Field | None:
    """The readings of that fingerprint, if the data are the same but were read in another way."""
    if source.path == UNSTEADY_SAMPLE:
        return read_field(source, region, covariates)
    # A rotated grid that also has its true degrees was read as points at those.
    with suppress(InputError), opened(source) as store:
        pairs = coordinate_pairs(store, choose_variable(store, source)[0], source)
        if {"degrees", "rotated"} <= set(pairs):
            x, y = map(store.label, pairs["degrees"])
            points = read_field(dataclasses.replace(source, x=x, y=y), region, covariates)
            return points if points.fingerprint == fingerprint else None
    return None
