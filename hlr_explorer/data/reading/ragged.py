"""CF's compact layouts, spelt out so that every reading has its own coordinates."""

import dataclasses
from collections.abc import Callable
from functools import cache

import numpy as np

from hlr_explorer.arrays import Integers
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.errors import InputError


def spelt_out(store: Store) -> Store:
    """A store whose stations' variables run along the readings, if it is ragged or gathered."""
    variables = store.variables
    for link in (v for v in store.variables if len(v.shape) == 1 and v.kind == "number"):
        sizes = {name: size for v in variables for name, size in v.sizes.items()}
        for short, long, owners in _links(link, sizes):
            variables = [
                _repeated(v, long, sizes[long], owners) if v.dimensions == (short,) else v
                for v in variables
                if v is not link
            ]
    return dataclasses.replace(store, variables=variables)


def _links(link: Variable, sizes: dict[str, int]) -> list[tuple[str, str, Callable[[], Integers]]]:
    """The short dimension, the long one, and for each place on the long its place on the short."""
    own = link.dimensions[0]
    samples = link.text("sample_dimension")
    if not samples and link.name == "row_size" and "obs" in sizes:
        samples = "obs"
    if samples in sizes:
        return [(own, samples, cache(lambda: _owners(link, sizes[samples])))]
    if (instances := link.text("instance_dimension")) in sizes:
        return [(instances, own, cache(lambda: link.read().astype(np.int64)))]
    gathered = link.text("compress").split()
    if len(gathered) == 2 and set(gathered) <= set(sizes):
        width = sizes[gathered[1]]
        return [
            (gathered[0], own, lambda: link.read().astype(np.int64) // width),
            (gathered[1], own, lambda: link.read().astype(np.int64) % width),
        ]
    return []


def _owners(counts: Variable, total: int) -> Integers:
    stored = counts.read()
    # Stations that were never written hold a fill value for their count.
    rows = np.where((stored > 0) & (stored <= total), stored, 0).astype(np.int64)
    if rows.sum() > total:
        raise InputError(
            f"{counts.name} counts {rows.sum():,} readings, but the file holds {total:,}: "
            "it is truncated or damaged. Download it again."
        )
    return np.repeat(np.append(np.arange(len(rows)), -1), np.append(rows, total - rows.sum()))


def _repeated(variable: Variable, long: str, size: int, owners: Callable[[], Integers]) -> Variable:
    def fetch(index: tuple[int | slice, ...]) -> np.ndarray:
        values, owner = variable.read(), owners()[index]
        known = (owner >= 0) & (owner < len(values))
        repeated = values[np.where(known, owner, 0)]
        return (
            repeated
            if known.all() or variable.kind != "number"
            else np.where(known, repeated, np.nan)
        )

    return dataclasses.replace(variable, dimensions=(long,), shape=(size,), fetch=fetch)


def joined_characters(variable: Variable) -> Variable:
    """A variable of single characters as one of strings, which is how NetCDF 3 holds text."""
    if not variable.shape:
        return variable

    def fetch(index: tuple[int | slice, ...]) -> np.ndarray:
        characters = np.ascontiguousarray(variable.read((*index, slice(None))))
        return characters.view(f"S{variable.shape[-1]}")[..., 0]

    dimensions, shape = variable.dimensions[:-1], variable.shape[:-1]
    return dataclasses.replace(variable, dimensions=dimensions, shape=shape, fetch=fetch)
