"""A text file's bytes as UTF-8, without what editors and spreadsheets put around a table."""

import codecs
import re

from hlr_explorer.errors import InputError

# How many bytes at either end show what a file needs.
_END = 4000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def clean_text(content: bytes, what: str) -> tuple[bytes, list[str]]:
    """The content as UTF-8, and a notice if its encoding had to be guessed."""
    content, notices = _as_utf8(content, what)
    return _without_blank_foot(_unwrapped(content)), notices


def _as_utf8(content: bytes, what: str) -> tuple[bytes, list[str]]:
    head = content[:_END]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if not encoding and head[start::2].count(0) > 0.4 * len(head) > 4 * head[
            1 - start :: 2
        ].count(0):
            encoding = name
    if encoding:
        content = content.decode(encoding).encode()
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:_END])) > 0.05 * len(head):
        raise InputError(
            f"{what} is damaged, or in no format that can be read. "
            "Use NetCDF, HDF5, GRIB, Zarr, GeoTIFF, ESRI ASCII, CSV, Excel or Parquet."
        )
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError:
        # Numbers are the same in every code page; only names and labels can come out wrong.
        text = content.decode(errors="surrogateescape")
        text = re.sub(
            "[\udc80-\udcff]",
            lambda c: bytes([ord(c[0]) - 0xDC00]).decode("cp1252", "replace"),
            text,
        )
        return text.encode(), ["The file is not UTF-8; its letters were read as Windows-1252."]
    return content, []


def _unwrapped(content: bytes) -> bytes:
    """Without quotes around each whole line, as a sheet with all in one column is saved."""
    lines = content[:_END].splitlines()[:-1]
    if not lines or not all(re.fullmatch(rb'"[^"]*[,;\t][^"]*"', line) for line in lines):
        return content
    return content.replace(b'"', b"")


def _without_blank_foot(content: bytes) -> bytes:
    """Without the rows of bare separators that spreadsheets leave below a table."""
    if not re.search(rb"[\r\n][,;\t]+\s*\Z", content[-_END:]):
        return content
    end = len(content.rstrip(b",;\t \r\n"))
    return content[:end] + content[end:].splitlines(keepends=True)[0]
