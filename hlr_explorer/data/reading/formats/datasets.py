"""What xarray holds: NetCDF 3, GRIB, and its own objects."""

import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hlr_explorer.data.reading.packing import CALCULATED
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
        if any(dataset["valid_time"].ndim > 1 for dataset in datasets if "valid_time" in dataset):
            keys = ("dataDate", "dataTime", "validityDate", "validityTime")
            sent = {tuple(m[key] for key in keys) for _, m in cfgrib.FileStream(str(path)).items()}
            datasets = [_without_unsent(stack.enter_context(d), sent) for d in datasets]
    return _store({str(number): stack.enter_context(d) for number, d in enumerate(datasets, 1)})


def _without_unsent(dataset: xr.Dataset, sent: set[tuple[int, ...]]) -> xr.Dataset:
    """cfgrib pairs every run with every step. Pairs that no message has get no valid time."""
    if "valid_time" not in dataset or dataset["valid_time"].ndim < 2:
        return dataset
    valid = dataset["valid_time"]
    parts = [
        times.dt.strftime(form).values.astype(int).ravel().tolist()
        for times in (dataset["time"].broadcast_like(valid), valid)
        for form in ("%Y%m%d", "%H%M")
    ]
    is_sent = np.reshape([pair in sent for pair in zip(*parts, strict=True)], valid.shape)
    return dataset.assign_coords(valid_time=valid.variable.where(is_sent))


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
    # Arithmetic keeps attributes such as a valid range, but forgets how a file stored the numbers.
    attributes |= {} if "dtype" in array.encoding else {CALCULATED: True}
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
