"""Numbers as people type them: 23.4%, 23,4, −5, n/a, 93.5 W and 41°12'15"N."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlr_explorer.arrays import Floats
from hlr_explorer.errors import InputError

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "none", "nd", "n.d.", "nodata"}
    | {"no data", "missing", "-", "--", "---", ".", "?", "*", "#n/a", "<na>", "inf", "-inf"}
)
_PLAIN = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
# What is written around or within a number, and the plain form of it.
_TIDYING = (
    (r"^[\s\"'\x00]+|[\s\x00]+$", ""),
    (r"^(-?[0-9.,]+)\"$", r"\1"),
    ("[−–—‐]", "-"),
    (r"^([-+(0-9][0-9.,eE+)-]*) ?(%.*|vol.?%|k?m|ft|c?m3/c?m3)$", r"\1"),
    (r"^\(([0-9.,]+)\)$", r"-\1"),
    (r"^([0-9.,]+)-$", r"-\1"),
    (r"^(-?[0-9]{1,3})[ '’]([0-9]{3})[ '’]?([0-9]{3})?([.,][0-9]+)?$", r"\1\2\3\4"),
    (r"^([-+]?[0-9]*\.[0-9]+)[dD]([-+][0-9]+)$", r"\1e\2"),
)
_COMMA_THOUSANDS = r"^-?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?$"
_POINT_THOUSANDS = r"^-?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?$"
_WITH_COMMA = r"^[-+]?[0-9.]*,[0-9]+([eE][-+]?[0-9]+)?$"
_EITHER = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_DECIMAL = r"(-?[0-9]+(?:[ .,'](?:[0-9]{3}(?=[.,][0-9]{1,2}\b)))?([.,])[0-9]+) ?%?"
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?\s*{_PART}\s*(?:[°o˚d:]|deg)?"
    rf"(?:(?<![0-9])\s*{_PART}\s*['′’‘´m:]?(?:(?<![0-9])\s*{_PART}\s*(?:[\"”“]|['′’]{{2}}|s(?=\s*[NSEW]))?)?)?"
    r"\s*([NSEWnsew])?"
)
_NUMBER = re.compile(
    r"\(?[-+]?([0-9]*[.,]?[0-9]+|[0-9]{1,3}([.,'’ ][0-9]{3})+([.,][0-9]+)?)\.?"
    r"([eEdD][-+]?[0-9]+)?[-)]? ?(%.*|vol.?%|k?m|ft|c?m3/c?m3)?"
)


def angle(text: str) -> tuple[float, str] | None:
    """Degrees, perhaps with minutes and seconds, and any letter of a hemisphere."""
    found = _ANGLE.fullmatch(text)
    if not found or (found[1] and found[6]):
        return None
    parts = [float(part.replace(",", ".")) for part in found.group(3, 4, 5) if part]
    if max(parts[1:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
        return None
    letter = (found[1] or found[6] or "").upper()
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return (-degrees if found[2] == "-" or letter in ("S", "W") else degrees), letter


def tidy(cell: str) -> str:
    """One cell in its plainest characters."""
    if not cell.isascii():
        cell = re.sub("[−–—‐]", "-", unicodedata.normalize("NFKC", cell))
    return cell.strip(" \t\0\r\n")


def is_number(cell: str) -> bool:
    """Whether a cell could be read as a number or an angle."""
    text = tidy(cell)
    if _NUMBER.fullmatch(text.strip('"')):
        return True
    is_marked = (
        re.search("[°˚º]", cell) or re.search(r"[0-9][.\s:][0-9]", text) or text[-1:] in "NSEW"
    )
    return bool(is_marked and not re.fullmatch("[0-9]+:[0-9:]+", text) and angle(text))


def decimal_mark(cells: list[str], semicolons: bool) -> str | None:
    """A table's decimal mark, if its cells prove one, or `semicolons` between them suggest one."""
    marked = [found for cell in cells if (found := re.fullmatch(_DECIMAL, tidy(cell)))]
    proven = {found[2] for found in marked if not re.match(_EITHER, found[1])}
    if not proven and semicolons and {found[2] for found in marked} == {","}:
        return ","
    return proven.pop() if len(proven) == 1 else None


def plain_columns(rows: list[list[str]], semicolons: bool) -> tuple[list[int], str]:
    """The columns whose first rows hold only bare numbers or gaps, and the decimal mark."""
    mark = decimal_mark([cell for row in rows for cell in row], semicolons) or "."
    bare = re.compile(_PLAIN.replace(r"\.", re.escape(mark))).match
    plain = [
        number
        for number, cells in enumerate(zip(*filter(None, rows), strict=False))
        if any(map(bare, cells)) and all(bare(cell) or cell.lower() in MISSING for cell in cells)
    ]
    return plain, mark


@dataclass(frozen=True)
class Numbers:
    """A column's values, NaN where there is none, and the rows whose text could not be read."""

    values: Floats
    unread: list[int]


def parse_numbers(
    cells: pa.ChunkedArray, name: str, mark: Callable[[], str | None], angles: bool
) -> Numbers:
    """A column of text as numbers. `mark` gives the decimal mark of the rest of the table."""
    try:
        values = _floats(cells)
        if angles or not _could_be_thousands(cells) or mark() != ",":
            return Numbers(values, [])
        raise _ambiguous(name, cells[0].as_py())
    except pa.ArrowInvalid:
        pass
    odd = np.flatnonzero(~_matches(cells, _PLAIN))
    text = pc.utf8_normalize(cells.take(odd), "NFKC")
    percent = _matches(text, "%")
    for pattern, replacement in _TIDYING:
        text = pc.replace_substring_regex(text, pattern, replacement)
    chosen = np.zeros(len(cells), bool)
    chosen[odd] = True
    text = pc.replace_with_mask(cells.combine_chunks(), pa.array(chosen), text.combine_chunks())
    text = _with_decimal_points(text, name, mark, angles)
    plain = _matches(text, _PLAIN)
    values = _floats(pc.if_else(plain, text, None))
    _require_one_scale(name, values, odd[percent])
    unread = []
    rest = np.flatnonzero(~plain)
    for row, cell in zip(rest.tolist(), text.take(rest).to_pylist(), strict=True):
        if cell is not None and cell.lower() not in MISSING:
            if angles and (found := angle(cell)):
                values[row] = found[0]
            else:
                unread.append(row)
    return Numbers(values, unread)


def _floats(text: pa.Array) -> Floats:
    return np.array(pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False))


def _matches(text: pa.Array, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(text, pattern).fill_null(False))


def _could_be_thousands(cells: pa.ChunkedArray) -> bool:
    """Whether every number is like 12.345, or is short of a thousand."""
    pattern = f"{_EITHER}|^-?[0-9]{{1,3}}$"
    all_are = all(_matches(part, pattern).all() for part in (cells[:100], cells))
    return all_are and bool(_matches(cells, _EITHER).any())


def _with_decimal_points(
    text: pa.Array, name: str, mark: Callable[[], str | None], angles: bool
) -> pa.Array:
    """Text with "." for its decimal mark, and nothing between thousands."""
    grouped, commas = _matches(text, _COMMA_THOUSANDS), _matches(text, _WITH_COMMA)
    dotted = _matches(text, _POINT_THOUSANDS) & (not angles)
    either = _matches(text, _EITHER)
    if (commas & ~grouped).any() or (dotted & ~either).any() or angles:
        own: str | None = ","
    elif (grouped & ~either).any():
        own = "."
    elif not commas.any():
        return text
    elif (own := mark()) is None:
        raise _ambiguous(name, text[int(commas.argmax())].as_py())
    if own == ".":
        return pc.if_else(grouped, pc.replace_substring(text, ",", ""), text)
    if (dotted & either).any() and not (dotted & ~either).any():
        # Points that group nothing elsewhere in the column are decimal ones, typed by habit.
        if not (_matches(text, r"^-?[0-9]+\.[0-9]+$") & ~either).any():
            raise _ambiguous(name, text[int(dotted.argmax())].as_py())
    else:
        text = pc.if_else(dotted, pc.replace_substring(text, ".", ""), text)
    return pc.replace_substring(text, ",", ".")


def _ambiguous(name: str, cell: str) -> InputError:
    return InputError(
        f"In {name}, {cell!r} is ambiguous: its mark could be a decimal one or a thousands "
        "separator. Save the table with decimal points, and nothing between thousands."
    )


def _require_one_scale(name: str, values: Floats, percent: np.ndarray) -> None:
    bare = np.delete(values, percent)
    bare = bare[np.isfinite(bare) & (bare > 0)]
    if len(bare) and bare.max() < 1 and len(percent) and (values[percent] > 1).all():
        raise InputError(
            f"{name} mixes percentages, such as {values[percent[0]]:g}%, with what look like "
            f"fractions, such as {bare[0]:g}. Write them all one way."
        )
