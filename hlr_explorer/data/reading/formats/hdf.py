"""HDF5, and NetCDF 4, which is built on it. Nothing that points to another file is followed."""

import posixpath
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import h5py

from hlr_explorer.data.reading.ragged import joined_characters
from hlr_explorer.data.reading.store import Index, Store, Variable, kind_of
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_ONLY_A_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"
_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST")


def open_hdf5(path: Path, source: Source, stack: ExitStack) -> Store:
    """Every array in every group."""
    file = _opened(path, stack)
    found = dict(_walk(file, "/", {file.id}))
    # A soft link is looked up among what was found, since HDF5 would follow it out of the file.
    datasets = {
        name: found.get(item) if isinstance(item, str) else item for name, item in found.items()
    }
    variables = [
        _variable(name, dataset)
        for name, dataset in datasets.items()
        if isinstance(dataset, h5py.Dataset) and _holds_values(dataset)
    ]
    return Store(variables, _attributes(file))


def _opened(path: Path, stack: ExitStack) -> h5py.File:
    try:
        return stack.enter_context(h5py.File(path, "r", locking=False))
    except OSError:
        # HDF5 refuses a file that this process has open in another way, but not its bytes.
        return stack.enter_context(h5py.File(stack.enter_context(path.open("rb")), "r"))


@cache
def _borrow_filters() -> None:
    """The netCDF4 package ships the filters for zstd, bzip2 and blosc, which h5py lacks."""
    import netCDF4

    if (folder := Path(netCDF4.__file__).with_name("plugins")).is_dir():
        h5py.h5pl.append(bytes(folder))


def _walk(group: h5py.Group, path: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """Each dataset by its path; for a soft link, the path that it points to."""
    for name in group:
        link, full = group.get(name, getlink=True), posixpath.join(path, name)
        if isinstance(link, h5py.SoftLink):
            yield full, posixpath.normpath(posixpath.join(path, link.path))
        elif isinstance(link, h5py.HardLink):
            item = group[name]
            if not isinstance(item, h5py.Group):
                yield full, item
            elif item.id not in seen:
                seen.add(item.id)
                yield from _walk(item, full, seen)


def _holds_values(dataset: h5py.Dataset) -> bool:
    # Even the shape of a virtual dataset may be looked up in the files that it names.
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"{dataset.name} keeps its values in other files, which are never opened. "
            "Open one of those, or copy it all into one file with h5repack."
        )
    name = dataset.attrs.get("NAME", b"")
    is_dimension = isinstance(name, bytes) and name.startswith(_ONLY_A_DIMENSION)
    return dataset.shape is not None and not dataset.dtype.names and not is_dimension


def _variable(path: str, dataset: h5py.Dataset) -> Variable:
    group, name = posixpath.split(path)
    attributes = _attributes(dataset)

    def fetch(index: Index) -> Any:
        filters = dataset.id.get_create_plist()
        for number, *_ in map(filters.get_filter, range(filters.get_nfilters())):
            if not h5py.h5z.filter_avail(number):
                _borrow_filters()
            if not h5py.h5z.filter_avail(number):
                raise InputError(
                    f"{name} is compressed by HDF5 filter {number}, which is not at hand. "
                    "Compress it anew with nccopy -d 4 or h5repack -f GZIP=4."
                )
        return dataset[index]

    name = name.removeprefix("_nc4_non_coord_")
    kind = kind_of(dataset.dtype)
    dimensions, group = _dimensions(dataset), group.strip("/")
    variable = Variable(name, dimensions, dataset.shape, kind, fetch, attributes, group)
    return joined_characters(variable) if dataset.dtype == "S1" else variable


def _dimensions(dataset: h5py.Dataset) -> tuple[str, ...]:
    found: list[str] = []
    listed = dataset.attrs.get("DimensionNames", b"")
    listed = (
        listed.decode("utf-8", "replace") if isinstance(listed, bytes) else str(listed)
    ).split(",")
    for axis, dimension in enumerate(dataset.dims):
        name = listed[axis] if len(listed) == dataset.ndim else ""
        # Files that have been cut or copied often refer to scales that are gone.
        with suppress(RuntimeError, ValueError, KeyError, OSError):
            if axis == 0 and dataset.is_scale:
                name = dataset.name
            elif len(dimension):
                name = dimension[0].name or ""
        name = posixpath.basename(name)
        found.append(name if name and name not in found else f"dim_{axis}")
    return tuple(found)


def _attributes(item: h5py.HLObject) -> dict[str, Any]:
    attributes = {}
    for name in item.attrs:
        with suppress(OSError, TypeError):
            if name not in _BOOKKEEPING and not isinstance(value := item.attrs[name], h5py.Empty):
                attributes[name] = value
    return attributes
