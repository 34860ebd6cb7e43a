"""Maps in chunks, as NetCDF or Zarr, written a window at a time."""

import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.reading.formats import is_zarr
from hlr_explorer.data.writing.sidecars import drop_sidecars
from hlr_explorer.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

ZARR = ".zarr"


def require_room_for_zarr(path: Path, overwrite: bool) -> None:
    """Refuse to replace a store unasked, or anything else at all."""
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if path.exists() and not is_zarr(path):
        raise InputError(f"{path} exists, and is no Zarr store. Choose another name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or pass --overwrite.")


def write_zarr(path: Path, dataset: "xr.Dataset") -> None:
    """Write a dataset that is in memory."""
    with _replacing_store(path) as temporary:
        dataset.to_zarr(temporary, consolidated=False)


@contextmanager
def chunked(
    path: Path,
    placed: "xr.Dataset",
    dimensions: list[str],
    variables: Mapping[str, dict[str, str]],
    side: int,
) -> Iterator[dict[str, Any]]:
    """Arrays to assign windows to, by name, beside the coordinates and attributes of `placed`.

    An older file stays whole until the block succeeds.
    """
    shape = tuple(placed.sizes[name] for name in dimensions)
    chunks = tuple(min(side, size) for size in shape)
    others = [str(name) for name in placed.coords if name not in dimensions]
    cited = {"coordinates": " ".join(others)} if others else {}
    placed, arrays = placed.reset_coords(others), dict[str, Any]()
    if path.suffix.lower() == ZARR:
        import zarr

        with _replacing_store(path) as temporary:
            placed.to_zarr(temporary, consolidated=False, zarr_format=3)
            group = zarr.open_group(temporary)
            for name, about in variables.items():
                arrays[name] = group.create_array(
                    name,
                    shape=shape,
                    dtype="f8",
                    chunks=chunks,
                    fill_value=np.nan,
                    dimension_names=dimensions,
                )
                arrays[name].attrs.update(about | cited)
            yield arrays
        return
    import netCDF4

    with replacing(path) as temporary:
        placed.to_netcdf(temporary, engine="netcdf4")
        with netCDF4.Dataset(temporary, "a") as file:
            for name, about in variables.items():
                arrays[name] = file.createVariable(
                    name,
                    "f8",
                    dimensions,
                    "zlib",
                    complevel=1,
                    chunksizes=chunks,
                    fill_value=np.nan,
                )
                arrays[name].setncatts(about | cited)
                arrays[name].set_var_chunk_cache(size=16 * side**2)
            yield arrays
    drop_sidecars(path)


@contextmanager
def _replacing_store(path: Path) -> Iterator[Path]:
    require_room_for_zarr(path, overwrite=True)
    new, old = (path.with_name(f".{secrets.token_hex(8)}.part{ZARR}") for _ in range(2))
    try:
        yield new
        if path.exists():
            path.rename(old)
        new.rename(path)
        shutil.rmtree(old, ignore_errors=True)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write {path}: {reason}. Choose another place.") from error
    finally:
        shutil.rmtree(new, ignore_errors=True)
