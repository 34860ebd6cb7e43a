"""What xarray holds: NetCDF 3, Zarr, GRIB, and its own objects."""

import json
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hlr_explorer.data.reading.formats import ZARR_HEADERS, is_zarr
from hlr_explorer.data.reading.ragged import joined_characters
from hlr_explorer.data.reading.store import Store, Variable, kind_of
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_AS_STORED: dict[str, Any] = {"decode_cf": False, "cache": False, "create_default_indexes": False}


def open_netcdf3(path: Path, source: Source, stack: ExitStack) -> Store:
    """The classic formats. SciPy notices a truncated file, where the NetCDF library reads zeros."""
    with path.open("rb") as file:
        engine = "netcdf4" if file.read(4) == b"CDF\x05" else "scipy"
    dataset = stack.enter_context(xr.open_dataset(path, engine=engine, **_AS_STORED))
    if dataset.nbytes > path.stat().st_size:
        raise EOFError("it is shorter than its header says")
    return _store({"": dataset})


def open_zarr(path: Path, source: Source, stack: ExitStack) -> Store:
    """A Zarr folder, of version 2 or 3."""
    if not is_zarr(path):
        raise InputError(f"{path} is a folder, and not a Zarr store. Choose a file in it.")
    _refuse_code(path)
    # The consolidated header is passed over, because it is the others that were checked.
    groups = xr.open_groups(path, engine="zarr", consolidated=False, chunks=None, **_AS_STORED)
    return _store({name.strip("/"): stack.enter_context(group) for name, group in groups.items()})


def _refuse_code(folder: Path) -> None:
    """Reading an array that is packed with pickle would run whatever its author wished."""
    headers = [folder / name for name in ZARR_HEADERS if (folder / name).is_file()]
    contents = [json.loads(header.read_bytes()) for header in headers]
    for content in contents:
        content.pop("attributes", None)
        if "pickle" in json.dumps(content).lower():
            raise InputError(
                f"{folder.name} holds pickled objects, which are never read. Save it as numbers."
            )
    if contents and not any("shape" in content for content in contents):
        for child in filter(Path.is_dir, folder.iterdir()):
            _refuse_code(child)


def open_grib(path: Path, source: Source, stack: ExitStack) -> Store:
    """GRIB messages, in as many groups as it takes to make them into regular arrays."""
    try:
        # Loaded after ecCodes, which brings a PROJ of its own, pyproj fails or crashes.
        import pyproj  # noqa: F401, I001
        import cfgrib
    except (ImportError, RuntimeError):
        raise InputError(
            f"{path.name} is GRIB, which needs the extra 'grib'. "
            "In the project's folder, run: pip install '.[grib]'"
        ) from None
    settings = {"indexpath": "", "errors": "raise", "values_dtype": np.dtype(float)}
    with warnings.catch_warnings(action="ignore"):
        datasets = cfgrib.open_datasets(str(path), backend_kwargs=settings, decode_timedelta=False)
    return _store({str(number): stack.enter_context(d) for number, d in enumerate(datasets, 1)})


def from_xarray(data: xr.DataArray | xr.Dataset) -> Store:
    """An object in memory, or one that xarray reads lazily."""
    if isinstance(data, xr.Dataset):
        return _store({"": data})
    name = "value" if data.name is None else str(data.name)
    store = _store({"": data.to_dataset(name=name)})
    return Store(store.variables, default=name)


def _store(groups: Mapping[str, xr.Dataset]) -> Store:
    variables = [
        _variable(str(name), variable, group)
        for group, dataset in groups.items()
        for name, variable in dataset.variables.items()
    ]
    return Store(variables, next((dataset.attrs for dataset in groups.values()), {}))


def _variable(name: str, array: xr.Variable, group: str) -> Variable:
    cited = {
        key: array.encoding[key] for key in ("grid_mapping", "coordinates") if key in array.encoding
    }
    attributes = cited | array.attrs | _unpacked_limits(array)
    dimensions = tuple(map(str, array.dims))
    kind = kind_of(array.dtype)
    variable = Variable(
        name, dimensions, array.shape, kind, lambda index: array[index].values, attributes, group
    )
    return joined_characters(variable) if array.dtype == "S1" else variable


def _unpacked_limits(array: xr.Variable) -> dict[str, Any]:
    """xarray unpacks values but leaves their valid range and flags as they were stored."""
    scale, offset = array.encoding.get("scale_factor", 1.0), array.encoding.get("add_offset", 0.0)
    if (scale, offset) == (1.0, 0.0):
        return {}
    limits = {}
    widening = {"valid_range": [-0.5, 0.5], "valid_min": -0.5, "valid_max": 0.5, "flag_values": 0}
    for key, wider in widening.items():
        stored = np.asarray(array.attrs.get(key, ""))
        if stored.dtype.kind in "iu":
            if array.encoding.get("_Unsigned") == "true":
                stored = stored.astype(f"u{np.dtype(array.encoding['dtype']).itemsize}")
            limits[key] = (stored + np.array(wider)).astype(array.dtype) * scale + offset
    return limits
