"""Finding a table among titles and notes: where its rows start, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass
from statistics import median

from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.formats.numbers import MISSING, is_number, tidy
from hlr_explorer.errors import InputError

Row = list[str]

_BRACKETED = re.compile(r"(.+?)[\s_]*(?:\((.*)\)|\[(.*)\]|,?\s(%)|(%))")
# As East Asian keyboards type them.
_NARROWED = str.maketrans("（）［］【】％", "()[][]%")


@dataclass(frozen=True)
class ColumnHeading:
    """A column's name and unit, and the `text` that they were taken from."""

    name: str
    units: str = ""
    text: str = ""


@dataclass(frozen=True)
class Header:
    """The columns, and the first row of data."""

    headings: list[ColumnHeading]
    start: int
    notices: tuple[str, ...] = ()


def count_numbers(row: Row) -> int:
    """How many cells hold numbers."""
    return sum(map(is_number, row))


def names_coordinates(row: Row) -> bool:
    """Whether a row has the name of an x and of a y."""
    # A row of units may say degrees_east.
    found = [h for h in headings(row) if not re.match("deg|°", h.name, re.IGNORECASE)]
    roles = (names.role(heading.name, heading.units) for heading in found)
    return {role.axis for role in roles if role and role.certainty > 1} == {"x", "y"}


def find_header(rows: list[Row], what: str) -> Header:
    """The header of the table that starts within these rows."""
    first = _first_data_row(rows)
    if first is None:
        filled = [row for row in rows if any(map(tidy, row))]
        if not filled:
            raise InputError(f"{what} is empty. Export it again.")
        cause = (
            "has a header but no rows of data" if len(filled) == 1 else "holds no table of numbers"
        )
        raise InputError(
            f"{what} {cause}, so there are no valid values. A table needs columns for x, y and a "
            "value, set apart by commas, semicolons, tabs or spaces."
        )
    width = median(_filled(row) for row in rows[first : first + 20] if _filled(row))
    above = [n for n in range(first) if _filled(rows[n]) >= max(2, width / 2)]
    worded = [
        n
        for n in above
        if not _are_units(rows[n]) and count_numbers(rows[n]) * 2 < _filled(rows[n])
    ]
    named = [n for n in above if names_coordinates(rows[n])]
    if not named and not worded:
        return _without_names(rows, first)
    at = max(named or worded, key=lambda n: (min(_filled(rows[n]), width), n))
    found, start = _filled_from_above(rows, at), at + 1
    while start < first and (_are_units(rows[start]) or not _filled(rows[start])):
        units = [tidy(cell).strip("()[]#").removesuffix("-") for cell in rows[start]] + [""] * len(
            found
        )
        found = [
            ColumnHeading(h.name, h.units or unit, h.text)
            for h, unit in zip(found, units, strict=False)
        ]
        start += 1
    return Header(found, start)


def _filled(row: Row) -> int:
    return sum(bool(tidy(cell)) for cell in row)


def _first_data_row(rows: list[Row]) -> int | None:
    """The first of a run of rows with numbers; a lone one among the notes does not count."""
    filled = [n for n, row in enumerate(rows) if _filled(row)]
    known: dict[int, bool] = {}

    def is_data(n: int) -> bool:
        if n not in known:
            is_comment = rows[n][0].startswith("# ") or rows[n][0] == "#"
            known[n] = (
                count_numbers(rows[n]) >= 2 and not is_comment and not names_coordinates(rows[n])
            )
        return known[n]

    usual = Counter(len(rows[n]) for n in filled[-50:]).most_common(1)
    for at, n in enumerate(filled):
        if is_data(n) and len(rows[n]) * 2 > usual[0][0]:
            following = filled[at + 1 : at + 9]
            if not any(
                not is_data(m) and names_coordinates(rows[m]) and rows[m] not in rows[:n]
                for m in following
            ):
                return n
    return None


def _are_units(row: Row) -> bool:
    cells = [cell for cell in map(tidy, row) if cell]
    is_marked = [_is_unit(cell) or cell.lower() in MISSING for cell in cells]
    return not count_numbers([c for c in cells if c != "1"]) and sum(is_marked) * 2 > len(cells)


def _is_unit(cell: str) -> bool:
    """Whether a cell is a unit alone, rather than a name with one."""
    is_named = re.match(r"(?!deg|vol)[^\W\d]{3}.*[%°/]|\w+ ?[(\[]", cell, re.IGNORECASE)
    return names.is_unit(cell) and not is_named


def _filled_from_above(rows: list[Row], at: int) -> list[ColumnHeading]:
    """The headings of a row; where it has none, those of a cell merged from the row above."""
    upper = (rows[at - 1] if at and len(rows[at - 1]) == len(rows[at]) else None) or rows[at]
    return headings(
        [cell if tidy(cell) else over for cell, over in zip(rows[at], upper, strict=True)]
    )


def _without_names(rows: list[Row], first: int) -> Header:
    used = [
        n
        for n in range(max(map(len, rows[first:])))
        if any(tidy("".join(row[n : n + 1])) for row in rows[first:])
    ]
    given = dict(zip(used, ("x", "y", "value"), strict=False)) if len(used) <= 3 else {}
    found = headings([given.get(n, "") for n in range(used[-1] + 1)])
    meaning = "taken as x, y and value" if given else "called column_1, column_2 and so on"
    return Header(found, first, (f"The table has no header, so its columns are {meaning}.",))


def headings(row: Row) -> list[ColumnHeading]:
    """Cells as names that differ from each other, each without a unit in brackets."""
    texts = [" ".join(cell.split()).strip('\0\ufeff"') for cell in row]
    texts[:1] = [text.lstrip("#%/ ") for text in texts[:1]]
    split = [_split(text) for text in texts]
    namesakes, seen = Counter(name for name, _ in split), Counter[str]()
    found = []
    for number, (text, (name, units)) in enumerate(zip(texts, split, strict=True), 1):
        name = (name if namesakes[name] == 1 else text) or f"column_{number}"
        seen[name] += 1
        found.append(
            ColumnHeading(
                name if texts.count(text) == 1 or not text else f"{name}.{seen[name]}", units, text
            )
        )
    return found


def _split(text: str) -> tuple[str, str]:
    found = _BRACKETED.fullmatch(text.translate(_NARROWED))
    return (found[1], next(filter(None, found.groups()[1:]), "")) if found else (text, "")


def geo_eas_header(lines: list[str]) -> Header | None:
    """The header of a GEO-EAS (GSLIB) file: a title, a count, and a line for each column."""
    counted = (
        re.fullmatch(r"\s*([0-9]{1,3})(\s+[-0-9.eE\s]*)?", lines[1]) if len(lines) > 3 else None
    )
    count = int(counted[1]) if counted else 0
    described = lines[2 : 2 + count]
    if (
        count < 2
        or len(lines) <= 2 + count
        or any(not line.split() or is_number(line.split()[0]) for line in described)
    ):
        return None
    if count_numbers(lines[2 + count].replace(",", " ").split()) < 2:
        return None
    found = []
    for line in described:
        text = re.split(r"\s{2,}|\t|:", line.strip())[0]
        name, _, units = text.partition(" ")
        found.append(f"{name} ({units.strip('()[]')})" if names.is_unit(units) else text)
    return Header(headings(found), 2 + count)
