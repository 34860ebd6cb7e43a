"""From a path, a sample's name or an object in memory to its content."""

import dataclasses
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from hlr_explorer.data.memory import held, is_held
from hlr_explorer.data.reading.formats import local_path, open_store
from hlr_explorer.data.reading.ragged import spelt_out
from hlr_explorer.data.reading.store import Store
from hlr_explorer.data.samples.catalogue import SAMPLES, SURVEY, basin_store, survey_csv
from hlr_explorer.data.samples.season import SEASON, season_store
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError, require_choice


def located(source: Source) -> Source:
    """A source with the absolute path of a file that exists, or the name of a sample that does."""
    if is_held(source.path):
        return source
    if source.path.startswith("sample:"):
        require_choice("sample", source.path, [*SAMPLES, SEASON])
        return source
    return dataclasses.replace(source, path=str(local_path(source.path)))


@contextmanager
def opened(source: Source) -> Iterator[Store]:
    """The content of a source's file or sample, for as long as it is open."""
    name = located(source).path
    if name == SURVEY:
        from hlr_explorer.data.reading.formats.text import text_store

        store = text_store(memoryview(survey_csv()), name)
        yield dataclasses.replace(store, notices=(SAMPLES[name].notice,))
    elif name == SEASON:
        yield season_store()
    elif name in SAMPLES:
        yield basin_store(name)
    elif is_held(name):
        yield spelt_out(in_memory(held(name)))
    else:
        with open_store(local_path(name), source) as store:
            yield spelt_out(store)


def content_of(data: object) -> AbstractContextManager[Store]:
    """As `opened`, for a path or for an object in memory."""
    if isinstance(data, str | os.PathLike):
        return opened(Source(os.fspath(data)))
    return nullcontext(spelt_out(in_memory(data)))


def in_memory(data: Any) -> Store:
    """The content of an object of xarray, pandas or geopandas."""
    # Told by the names of their classes, so that neither library is imported for the other's sake.
    classes = {(kind.__module__.split(".")[0], kind.__name__) for kind in type(data).__mro__}
    if classes & {("xarray", "DataArray"), ("xarray", "Dataset")}:
        from hlr_explorer.data.reading.formats.datasets import from_xarray

        return from_xarray(data)
    if ("geopandas", "GeoDataFrame") in classes:
        from hlr_explorer.data.reading.formats.vectors import from_geopandas

        return from_geopandas(data)
    if classes & {("pandas", "DataFrame"), ("pandas", "Series")}:
        from hlr_explorer.data.reading.formats.frames import from_pandas

        return from_pandas(data)
    raise InputError(
        f"Cannot open a {type(data).__name__}. Give a path, a sample's name, a DataArray, a "
        "Dataset or a DataFrame; for plain arrays, use Field.from_points."
    )
