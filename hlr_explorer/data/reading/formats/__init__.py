"""File formats, told by their content, each shown as a Store."""

import importlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from hlr_explorer.data.reading.forecasts import by_validity
from hlr_explorer.data.reading.store import Store, blaming
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_HEAD = 8192
ZARR_HEADERS = (".zgroup", ".zarray", "zarr.json")
GEOMETRY_TEXT = re.compile(rb"(?i)(POINT|POLYGON|LINESTRING) ?Z?M? ?\(|0[01][0-9a-f]{40}")
COMPRESSED = re.compile(rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ")


@dataclass(frozen=True)
class Format:
    """A kind of file: how to tell it from its first bytes, and the `module.function` that opens it.

    That function takes the path, the `Source`, and an `ExitStack` for whatever must be closed.
    """

    name: str
    recognises: Callable[[bytes], object]
    opener: str


def _starts(*signatures: bytes) -> Callable[[bytes], bool]:
    return lambda head: head.startswith(signatures)


def _is_hdf5(head: bytes) -> bool:
    return any(head.startswith(b"\x89HDF\r\n\x1a\n", at) for at in (0, 512, 1024, 2048, 4096))


FORMATS = (
    Format("NetCDF 4 or HDF5", _is_hdf5, "hdf.open_hdf5"),
    Format("NetCDF 3", _starts(b"CDF\x01", b"CDF\x02", b"CDF\x05"), "datasets.open_netcdf3"),
    Format("GeoTIFF", _starts(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "rasters.open_geotiff"),
    Format("Parquet", re.compile(rb"PAR1[^ -~\t]").match, "frames.open_parquet"),
    Format("Excel 97", _starts(b"\xd0\xcf\x11\xe0"), "workbooks.open_xls"),
    Format("Excel or zip", _starts(b"PK\x03\x04", b"PK\x05\x06"), "archives.open_zip"),
    Format("gzip, bzip2 or xz", COMPRESSED.match, "archives.open_packed"),
    Format("GRIB", re.compile(rb"(?s).{0,512}GRIB...[\x01\x02]").match, "datasets.open_grib"),
    Format(
        "ESRI ASCII grid",
        re.compile(rb"(?i)(\xef\xbb\xbf)?\s*n(cols|rows)\s+\d+\s+\w+\s+[-\d]").match,
        "rasters.open_ascii_grid",
    ),
    Format("shapefile", _starts(b"\0\0\x27\x0a"), "vectors.open_vector"),
    Format("GeoPackage", _starts(b"SQLite format 3\0"), "vectors.open_vector"),
    Format("GeoJSON", re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"').match, "vectors.open_vector"),
    Format("table with WKT", GEOMETRY_TEXT.search, "vectors.open_wkt"),
    Format("text table", lambda head: True, "text.open_text"),
)
_ISMN = Format("ISMN", lambda head: False, "ismn.open_ismn")
_ZARR = Format("Zarr", lambda head: False, "zarrs.open_zarr")

# What people also try, and what they can do instead.
_UNREAD = {
    rb"\x0e\x03\x13\x01": "HDF4. Convert it with gdal_translate or h4toh5",
    rb"(?i)\s*<(!doctype|html)": "a web page, as a failed download leaves. Download it again",
    rb"\s*<(\?xml|VRT|kml|GDAL)": "XML, such as a virtual raster. Export it as GeoTIFF or CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the real file",
    rb"\x89PNG|\xff\xd8\xff|%PDF": "a picture or a document. Open the data that it was made from",
}


def require_local(text: str) -> None:
    """Refuse an address on the network, or one of GDAL's virtual paths."""
    if re.match(r"[A-Za-z][\w+.-]+://|/vsi[a-z]", text):
        raise InputError(
            f"{text} is not a file on this machine, and nothing is fetched over the network. "
            "Download it first."
        )


def is_zarr(folder: Path) -> bool:
    """Whether a folder is a Zarr store."""
    return any((folder / name).is_file() for name in ZARR_HEADERS)


def local_path(text: str) -> Path:
    """The absolute path of something that exists on this machine."""
    require_local(text)
    try:
        return Path(text or "\0").expanduser().resolve(strict=True)
    except PermissionError:
        raise InputError(f"Cannot read {text}: permission denied. Check its rights.") from None
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"There is no such file as {text!r}. Check the path.") from None


@contextmanager
def open_store(path: Path, source: Source) -> Iterator[Store]:
    """The content of a file, or of a Zarr folder, for as long as it is open."""
    with ExitStack() as stack:
        yield by_validity(open_within(path, source, stack), source)


def open_within(path: Path, source: Source, stack: ExitStack) -> Store:
    """The content of a file, which stays open until the stack closes."""
    from hlr_explorer.data.reading.formats.ismn import is_ismn

    is_store = path.is_dir() and is_zarr(path)
    kind = _ISMN if not is_store and is_ismn(path) else _ZARR if path.is_dir() else None
    module, function = (kind or _recognised(path)).opener.split(".")
    opener = getattr(importlib.import_module(f"{__name__}.{module}"), function)
    with blaming(path.name):
        store: Store = opener(path, source, stack)
    return store


def _recognised(path: Path) -> Format:
    if not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Save the data to one first.")
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise InputError(f"Cannot read {path}: {reason}. Check its rights.") from None
    if not head:
        raise InputError(f"{path.name} is empty. Export or download it again.")
    for pattern, what in _UNREAD.items():
        if re.match(pattern, head):
            raise InputError(f"{path.name} cannot be read: it is {what}.")
    return next(kind for kind in FORMATS if kind.recognises(head))
