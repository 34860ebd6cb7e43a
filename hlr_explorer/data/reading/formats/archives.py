"""Compressed files and zip archives, unpacked into a temporary folder."""

import bz2
import dataclasses
import gzip
import lzma
import shutil
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO

from hlr_explorer.data.reading import formats, labels
from hlr_explorer.data.reading.limits import require_memory
from hlr_explorer.data.reading.store import Store
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

MAX_UNPACKED_BYTES = 20 * 10**9
_SIDECARS = (
    ".prj",
    ".tfw",
    ".wld",
    ".xml",
    ".ovr",
    ".md",
    ".pdf",
    ".png",
    ".json",
    ".hdr",
    ".html",
)


def open_packed(path: Path, source: Source, stack: ExitStack) -> Store:
    """One file compressed with gzip, bzip2 or xz."""
    with path.open("rb") as file:
        library = {b"\x1f": gzip, b"B": bz2}.get(file.read(1), lzma)
    target = _folder(stack) / path.name
    with library.open(path) as packed:
        _copy(packed, target)
    return _opened(target, source, stack)


def open_zip(path: Path, source: Source, stack: ExitStack) -> Store:
    """A workbook, a zipped Zarr store, or one of the files in an archive."""
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if not name.endswith("/")]
        if any(name.startswith("xl/") and name.endswith("workbook.xml") for name in members):
            from hlr_explorer.data.reading.formats.workbooks import open_xlsx

            size = sum(item.file_size for item in archive.infolist())
            require_memory(5 * size, path.name, "Save the sheet as CSV.")
            return open_xlsx(path, source, stack)
        if {"mimetype", "[Content_Types].xml"} & set(members):
            raise InputError(
                f"{path.name} is a kind of document that is not read. Save it as .xlsx or CSV."
            )
        if any(name.lower().endswith(".shp") for name in members) and "file" not in dict(
            source.select
        ):
            from hlr_explorer.data.reading.formats.vectors import open_vector

            return open_vector(path, source, stack)
        folder = _folder(stack)
        if marks := [name for name in members if PurePosixPath(name).name in formats.ZARR_HEADERS]:
            _require_space(sum(item.file_size for item in archive.infolist()), folder)
            root = Path(archive.extract(min(marks, key=len), folder)).parent
            archive.extractall(folder)
            return formats.open_within(root, source, stack)
        data = [name for name in members if _is_data(PurePosixPath(name))]
        if not data:
            raise InputError(f"The archive {path.name} holds no data file. Choose another.")
        choice = labels.choose("file", data, source)
        member = data[choice.index]
        stem = member.rsplit(".", 1)[0]
        wanted = [member, f"{member}.aux.xml", f"{stem}.prj", f"{stem}.tfw", f"{stem}.wld"]
        wanted = [name for name in wanted if name in members]
        _require_space(sum(archive.getinfo(name).file_size for name in wanted), folder)
        paths = [Path(archive.extract(name, folder)) for name in wanted]
    store = _opened(paths[0], source, stack)
    return dataclasses.replace(store, choices=(choice, *store.choices))


def _is_data(member: PurePosixPath) -> bool:
    aside = member.name.lower().startswith((".", "readme", "licen"))
    return not aside and member.suffix.lower() not in _SIDECARS


def _folder(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))


def _copy(packed: IO[bytes], target: Path) -> None:
    size = 0
    with target.open("wb") as file:
        while chunk := packed.read(2**24):
            size += len(chunk)
            _require_space(size, target.parent)
            file.write(chunk)


def _require_space(size: int, folder: Path) -> None:
    if size > min(MAX_UNPACKED_BYTES, shutil.disk_usage(folder).free):
        raise InputError(
            f"The file is too large: it unpacks to more than {MAX_UNPACKED_BYTES // 10**9} GB, "
            "or than the disk has room for. Unpack it yourself, and open what was in it."
        )


def _opened(path: Path, source: Source, stack: ExitStack) -> Store:
    with path.open("rb") as file:
        head = file.read(512)
    is_zip = head.startswith(b"PK\x03\x04") and ".xlsx" not in path.name.lower()
    if is_zip or head[257:262] == b"ustar" or formats.COMPRESSED.match(head):
        raise InputError("The file holds another archive. Unpack it, and open what is in it.")
    return formats.open_within(path, source, stack)
