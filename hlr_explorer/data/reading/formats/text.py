"""Tables in text files: any encoding, separator and line end."""

import csv
import io
import re
from collections.abc import Collection
from contextlib import ExitStack
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hlr_explorer.data.reading.formats import headers
from hlr_explorer.data.reading.formats.columns import from_rows, table_store
from hlr_explorer.data.reading.formats.decoding import clean_text
from hlr_explorer.data.reading.formats.headers import Header, Row, count_numbers
from hlr_explorer.data.reading.formats.numbers import MISSING, is_number, plain_columns
from hlr_explorer.data.reading.limits import require_memory
from hlr_explorer.data.reading.store import Store
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_SEPARATORS = ("\t", ";", "|", ",", " ")
# How far to look for the first rows of numbers: at first, and if that finds none.
_HEAD_LINES = (300, 3000, 30_000)
# A short cell in quotes, such as a heading, may run over several lines.
_LINE = re.compile(rb'(?:(?<![^,;\t\r\n])"[^"]{0,100}"|[^\r\n])*+(?:\r\n|\r|\n|$)')


def open_text(path: Path, source: Source, stack: ExitStack) -> Store:
    """A CSV, TSV, whitespace or GEO-EAS table."""
    require_memory(6 * path.stat().st_size, path.name, "Split it, or save it as Parquet.")
    return text_store(path.read_bytes(), path.name)


def text_store(content: bytes | memoryview, what: str) -> Store:
    """The table in a file's content."""
    content, notices = clean_text(bytes(content), what)
    for count in _HEAD_LINES:
        ends = [line.end() for line in islice(_LINE.finditer(content), count)]
        lines = [
            re.sub("[\r\n]+", " ", str(content[a:b], "utf-8").rstrip("\r\n"))
            for a, b in pairwise([0, *ends])
        ]
        if any(re.match(r"[^#].*[0-9]", line) for line in lines[-100:]):
            break
    separator = _separator(lines)
    header = headers.geo_eas_header(lines) or _header(lines, separator, what)
    start = ends[header.start - 1] if header.start else 0
    body = _single_spaced(content[start:]) if separator == " " else content[start:]
    has_quotes = b'"' in body
    regular = partial(_regular_columns, body, separator, has_quotes, len(header.headings))
    columns = None
    if ends[-1] < len(content):
        head = [_cells(line, separator) for line in lines[header.start :][:100]]
        columns = regular(*plain_columns(head, separator == ";"))
    columns = columns or regular()
    if columns is None:
        columns = _irregular_columns(body, separator, header, what)
    if any(column.type == pa.string() for column in columns) and has_quotes:
        _require_closed_quotes(columns, separator, what)
    if _ends_abruptly(content[-4000:], separator):
        notices.append("The last line has no end and a short last cell: check that it is whole.")
    return table_store(header, columns, notices, semicolons=separator == ";")


def _cells(line: str, separator: str) -> Row:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _separator(lines: list[str]) -> str:
    """The separator under which most lines are rows of numbers."""
    sample = [line for line in lines if re.search("[0-9]", line)][-40:]
    tables = {mark: [_cells(line, mark) for line in sample] for mark in _SEPARATORS}
    counts = {mark: list(map(count_numbers, rows)) for mark, rows in tables.items()}
    rows = {mark: sum(count >= 2 for count in counts[mark]) for mark in _SEPARATORS}
    likely = [mark for mark in _SEPARATORS if rows[mark] >= 0.7 * max(rows.values())]
    # Of two that both give numbers, one may stand only within the cells of the other.
    headed = (m for m in likely if any(headers.names_coordinates(_cells(t, m)) for t in lines[:20]))
    best = next(headed, likely[0]) if len(likely) > 1 and likely[1] != " " else likely[0]
    if best == "," and rows[" "] >= rows[","] and not any(", " in line for line in sample):
        # Decimal commas between spaces.
        is_all_numbers = sum(counts[" "]) > 0.7 * sum(map(len, tables[" "]))
        has_commas = any(headers.names_coordinates(_cells(line, ",")) for line in lines[:50])
        return " " if is_all_numbers and not has_commas else ","
    table = [*(line for line in lines[:50] if headers.names_coordinates(line.split("\t"))), *sample]
    if best == "\t" and _widths(table, "\t") > _widths(table, " ") == 1:
        # Tabs that merely line the columns up.
        return " "
    return best if rows[best] else next((m for m in _SEPARATORS if m in lines[0]), ",")


def _widths(lines: list[str], separator: str) -> int:
    """How many different lengths the rows have."""
    return len({len(_cells(line, separator)) for line in lines})


def _header(lines: list[str], separator: str, what: str) -> Header:
    if separator == " ":
        # A unit in brackets belongs to the name before it, and a comment sign to nothing.
        lines = [_joined_units(re.sub(r"^\s*[#%]+\s*(?=[^\W\d])", "", line)) for line in lines]
    rows = [_cells(line, separator) for line in lines]
    header = headers.find_header(rows, what)
    body = [row for row in rows[header.start :][:50] if any(row)]
    if all(len(row) == len(header.headings) + 1 and row[-1] for row in body):
        first = [row[0] for row in body]
        is_quoted = lines[header.start].startswith('"')
        if len(set(first)) == len(first) and (
            is_quoted or first == [str(n + 1) for n in range(len(body))]
        ):
            # R writes no heading over its row names.
            return Header([headers.ColumnHeading("row"), *header.headings], header.start)
    return header


def _joined_units(line: str) -> str:
    return line if re.match(r"\s*[(\[]", line) else re.sub(r"(?<=[^\W\d])\s+(?=[(\[]\D)", "", line)


def _single_spaced(body: bytes) -> bytes:
    body = body.replace(b"\t", b" ").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    while b"  " in body:
        body = body.replace(b"    ", b" ").replace(b"  ", b" ")
    return body.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _regular_columns(
    body: bytes,
    separator: str,
    quoted: bool,
    width: int,
    plain: Collection[int] = (),
    mark: str = ".",
) -> list[pa.ChunkedArray] | None:
    """The columns, quickly, if every row has a cell for each and the `plain` ones are numbers."""
    types = {str(n): pa.float64() if n in plain else pa.string() for n in range(width)}
    missing = [form for text in MISSING for form in (text, text.upper())]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=list(types), block_size=2**21),
            pyarrow.csv.ParseOptions(
                delimiter=separator, quote_char=quoted and '"', newlines_in_values=quoted
            ),
            pyarrow.csv.ConvertOptions(column_types=types, null_values=missing, decimal_point=mark),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def _irregular_columns(
    body: bytes, separator: str, header: Header, what: str
) -> list[pa.ChunkedArray]:
    """The columns of rows that differ in length, unless it is in doubt which cell is which."""
    width = len(header.headings)
    reader = csv.reader(
        io.StringIO(body.decode(), newline=""), delimiter=separator, skipinitialspace=True
    )
    rows: list[Row] = []
    for row in reader:
        if len(row) != width:
            if not any(cell.strip() for cell in row) or row[0].startswith(("#", "```")):
                continue
            is_long = any(cell.strip() for cell in row[width:])
            is_short = separator == " " and len(row) < width
            if (is_long or is_short) and count_numbers(row) >= 2:
                raise InputError(
                    f"Line {header.start + reader.line_num:,} of {what} has {len(row)} cells where "
                    f"the header has {width}: {separator.join(row)[:80]!r}. It may be truncated, "
                    "lack a cell, or have a decimal comma or a separator within a cell. "
                    "Mend the line, or put such cells in quotes."
                )
        rows.append(row)
    is_cut = len(rows) > 1 and len(rows[-1]) < min(width, *map(len, rows[-20:-1]))
    if is_cut and count_numbers(rows[-1]) and not body.endswith((b"\n", b"\r")):
        raise InputError(
            f"{what} is truncated: its last line breaks off after {len(rows[-1])} of {width} "
            "cells. Download or save it again, or delete that line."
        )
    return from_rows(rows, width)


def _ends_abruptly(end: bytes, separator: str) -> bool:
    """Whether the file may have been cut within its very last number."""
    lines = re.split("[\r\n]+", end.decode(errors="ignore"))[1:]
    *earlier, last = [line.rpartition(separator)[2] for line in lines] or [""]
    return len(earlier) >= 10 and is_number(last) and len(last) + 2 <= min(map(len, earlier))


def _require_closed_quotes(columns: list[pa.ChunkedArray], separator: str, what: str) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    for column in (column for column in columns if column.type == pa.string()):
        for cell in column.filter(pc.match_substring(column, "\n")).to_pylist():
            first, *others = cell.splitlines()
            for row in (line.split(separator) for line in others):
                if len(row) >= len(columns) and count_numbers(row) >= 2:
                    raise InputError(
                        f"In {what}, the quote before {first[:40]!r} is not closed, so the rows "
                        "after it run together. Close or delete it."
                    )
