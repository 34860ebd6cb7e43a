"""Columns of text as the variables of a Store, read as numbers only when asked."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlr_explorer.arrays import Floats
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.formats import numbers
from hlr_explorer.data.reading.formats.headers import ColumnHeading, Header, Row
from hlr_explorer.data.reading.store import Index, Store, Variable

_SAMPLE = 200
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum(me|ma)?|mean|average|avg|median|min|max|stdev|gesamt):?"
)
_POINT = r"(?i)(?:POINT Z? ?\(|\"coordinates\": ?\[) ?(?P<x>[-+0-9.e]+)[ ,]+(?P<y>[-+0-9.e]+)"
_HEMISPHERES = {
    "N": "degrees_north",
    "S": "degrees_north",
    "E": "degrees_east",
    "W": "degrees_east",
}


def from_rows(rows: Sequence[Row], width: int) -> list[pa.ChunkedArray]:
    """Rows of cells as columns, with short rows filled up."""
    return [
        pa.chunked_array([[row[n] if n < len(row) else "" for row in rows]], pa.string())
        for n in range(width)
    ]


def table_store(
    header: Header,
    columns: list[pa.ChunkedArray],
    notices: Sequence[str] = (),
    semicolons: bool = False,
) -> Store:
    """The store of a table whose columns are text, or numbers that needed no care."""
    summaries = _summary_rows(columns)
    if summaries:
        kept = np.ones(len(columns[0]), bool)
        kept[summaries] = False
        columns = [column.filter(kept) for column in columns]
        notices = [*notices, f"Dropped {len(summaries)} of the last rows, as totals or averages."]
    return Store(
        text_variables(header.headings, columns, semicolons),
        is_table=True,
        notices=(*header.notices, *notices),
    )


def text_variables(
    headings: Sequence[ColumnHeading], columns: list[pa.ChunkedArray], semicolons: bool = False
) -> list[Variable]:
    """Variables of the columns that are not blank; of numbers, where most cells are numbers."""
    samples = [_sample(column) for column in columns]
    mark = cache(
        lambda: numbers.decimal_mark([cell for sample in samples for cell in sample], semicolons)
    )
    variables: list[Variable] = []
    for heading, column, sample in zip(headings, columns, samples, strict=True):
        if sample and all(re.search(_POINT, cell) for cell in sample):
            if not any(names.role(h.name) for h in headings):
                parts = pc.extract_regex(column, _POINT)
                variables += text_variables(
                    [ColumnHeading(a) for a in "xy"], [pc.struct_field(parts, a) for a in "xy"]
                )
        elif variables and _are_hemispheres(variables[-1], sample):
            variables[-1] = _signed(variables[-1], column)
        elif sample or heading.text:
            variables.append(_variable(heading, column, sample, mark))
    return variables


def _sample(column: pa.ChunkedArray) -> list[str]:
    """Some of the cells that hold anything, from all along the column."""
    step = len(column) // _SAMPLE + 1
    if column.type != pa.string():
        return [f"{number:.17g}" for number in column[:20].drop_null().to_pylist()] or ["0"]
    # Taking from each chunk in turn spares Arrow from joining them first.
    cells = [cell for chunk in column.chunks for cell in chunk[::step].to_pylist()]
    filled = [cell for cell in cells if cell and numbers.tidy(cell).lower() not in numbers.MISSING]
    if step > 1 and len(filled) < 20:
        distinct = pc.unique(column)[:_SAMPLE].to_pylist()
        return [c for c in distinct if c and numbers.tidy(c).lower() not in numbers.MISSING]
    return filled


def _variable(
    heading: ColumnHeading,
    column: pa.ChunkedArray,
    sample: list[str],
    mark: Callable[[], str | None],
) -> Variable:
    shape, remarks = (len(column),), list[str]()
    attributes = {
        "heading": heading.text,
        "units": heading.units or _written_units(heading, sample),
    }
    role = names.role(heading.name, attributes["units"])
    angles = role is not None and role.family == "degrees"
    count = sum(numbers.is_number(c) or (angles and bool(numbers.angle(c))) for c in sample)
    if 2 * count < max(len(sample), 1):
        return Variable(
            heading.name, ("row",), shape, "text", lambda i: np.asarray(column)[i], attributes
        )

    @cache
    def parsed() -> Floats:
        if column.type != pa.string():
            return np.asarray(column)
        found = numbers.parse_numbers(column, heading.name, mark, angles)
        if found.unread:
            row = found.unread[0]
            remarks.append(
                f"In {heading.name}, {len(found.unread):,} of the cells could not be read as "
                f"numbers, such as {column[row].as_py()[:40]!r} in data row {row + 1:,}."
            )
        return found.values

    return Variable(
        heading.name, ("row",), shape, "number", lambda i: parsed()[i], attributes, remarks=remarks
    )


def _written_units(heading: ColumnHeading, sample: list[str]) -> str:
    """The unit that most cells carry with them, as in 23.4% or 93.5 W."""
    cells = [numbers.tidy(cell) for cell in sample[:20]]
    for unit in ("%", "km", "m", "ft"):
        if 2 * sum(bool(re.search(rf"[0-9] ?{unit}$", cell)) for cell in cells) > len(cells):
            return unit
    angles = [found for cell in cells if (found := numbers.angle(cell)) and abs(found[0]) <= 360]
    letters = [_HEMISPHERES[letter] for _, letter in angles if letter]
    has_degrees = any(re.search("[°˚º]|[0-9][. ][0-9]", cell) for cell in sample[:20])
    if 2 * len(letters) > len(cells) and len(set(letters)) == 1 and has_degrees:
        return letters[0]
    return "°" if names.role(heading.name) and any("°" in cell for cell in cells) else ""


def _are_hemispheres(before: Variable, sample: list[str]) -> bool:
    """Whether a column holds only the N and S, or E and W, of the coordinate before it."""
    if before.role is None or before.role.family != "degrees" or not sample:
        return False
    return {cell.strip().upper() for cell in sample} <= set(
        "EW" if before.role.axis == "x" else "NS"
    )


def _signed(coordinate: Variable, letters: pa.ChunkedArray) -> Variable:
    def fetch(index: Index) -> Floats:
        back = np.asarray(pc.match_substring_regex(letters, "[SWsw]").fill_null(False))
        return np.where(back[index], -np.abs(coordinate.read(index)), coordinate.read(index))

    return dataclasses.replace(coordinate, fetch=fetch)


def _summary_rows(columns: list[pa.ChunkedArray]) -> list[int]:
    """The rows at the foot that are labelled as totals or the like, or that add up the others."""
    count = len(columns[0])
    foot = range(max(count - 6, 0), count)
    labels = {}
    for column in (column for column in columns if column.type == pa.string()):
        above = {cell.strip().lower() for cell in column[: foot.start][:50].to_pylist()}
        for row in foot:
            label = numbers.tidy(column[row].as_py()).lower()
            if _SUMMARY.fullmatch(label) and not any(map(_SUMMARY.fullmatch, above)):
                labels[row] = label
    # On their own, these may as well be somebody's name.
    found = set() if set(labels.values()) in ({"min"}, {"max"}) else set(labels)
    if not found and 5 < count < 100_000 and sum(map(_ends_in_its_sum, columns)) >= 2:
        found.add(count - 1)
    return sorted(found)


def _ends_in_its_sum(column: pa.ChunkedArray) -> bool:
    try:
        values = np.asarray(pc.cast(column, pa.float64()))
    except pa.ArrowInvalid:
        return False
    stands_out = abs(values[-1]) > 2 * np.abs(values[:-1]).max()
    return bool(stands_out and np.isclose(values[-1], values[:-1].sum(), rtol=1e-4))
