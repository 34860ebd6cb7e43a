"""Zarr folders of version 2 or 3, whoever wrote them."""

import base64
import json
import posixpath
import struct
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import zarr

from hlr_explorer.data.reading.formats import ZARR_HEADERS, is_zarr
from hlr_explorer.data.reading.ragged import joined_characters
from hlr_explorer.data.reading.store import Store, Variable, kind_of
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError


def open_zarr(path: Path, source: Source, stack: ExitStack) -> Store:
    """Every array in every group."""
    if not is_zarr(path):
        raise InputError(f"{path} is a folder, and not a Zarr store. Choose a file in it.")
    _refuse_code(path)
    with warnings.catch_warnings(action="ignore"):  # About stray files, and codecs of version 2.
        if any("shape" in header for header in _headers(path)):
            return Store([_variable(path.stem, zarr.open_array(path, mode="r"))])
        # The consolidated header is passed over, because it is the others that were checked.
        root = zarr.open_group(path, mode="r", use_consolidated=False)
        return Store([_variable(array.path, array) for array in _arrays(root)], dict(root.attrs))


def _headers(folder: Path) -> list[dict[str, Any]]:
    files = (folder / name for name in ZARR_HEADERS)
    return [json.loads(file.read_bytes()) for file in files if file.is_file()]


def _refuse_code(folder: Path) -> None:
    """Reading an array that is packed with pickle would run whatever its author wished."""
    headers = _headers(folder)
    if any(map(_names_pickle, headers)):
        raise InputError(
            f"{folder.name} holds pickled objects, which are never read. Save it as numbers."
        )
    if headers and not any("shape" in header for header in headers):
        for child in filter(Path.is_dir, folder.iterdir()):
            _refuse_code(child)


def _names_pickle(part: object) -> bool:
    """Whether a header names that codec at any depth. Attributes may say what they like."""
    if isinstance(part, dict):
        is_node = "node_type" in part
        names = (str(part.get(key, "")).lower() for key in ("id", "name"))
        inner = (value for key, value in part.items() if (key, is_node) != ("attributes", True))
        return any("pickle" in name for name in names) or any(map(_names_pickle, inner))
    return isinstance(part, list) and any(map(_names_pickle, part))


def _arrays(group: zarr.Group) -> Iterator["zarr.Array[Any]"]:
    for _, member in sorted(group.members(use_consolidated_for_children=False)):
        yield from _arrays(member) if isinstance(member, zarr.Group) else [member]


def _variable(path: str, array: "zarr.Array[Any]") -> Variable:
    attributes: dict[str, Any] = dict(array.attrs)
    named = attributes.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    dimensions = tuple(name or f"dim_{n}" for n, name in enumerate(named or [None] * array.ndim))
    if isinstance(fill := attributes.get("_FillValue"), str):
        with suppress(ValueError, struct.error):  # xarray's way of putting a float into JSON.
            attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(fill, validate=True))[0]
    elif fill is None and array.metadata.zarr_format == 2 and array.dtype.kind in "fiu":
        attributes["_FillValue"] = array.fill_value
    group, name = posixpath.split(path)
    kind = kind_of(array.dtype)
    variable = Variable(name, dimensions, array.shape, kind, array.__getitem__, attributes, group)
    return joined_characters(variable) if array.dtype == "S1" else variable
