"""Excel workbooks, old and new."""

import dataclasses
import datetime
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice, zip_longest
from pathlib import Path
from typing import IO, Any, NoReturn

from hlr_explorer.data.reading import labels
from hlr_explorer.data.reading.formats import headers
from hlr_explorer.data.reading.formats.columns import from_rows, table_store
from hlr_explorer.data.reading.formats.headers import Row
from hlr_explorer.data.reading.store import Index, Store, Variable
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_HEAD_ROWS = 300
_MAX_COLUMNS = 2000


def open_xlsx(path: Path, source: Source, stack: ExitStack) -> Store:
    """One sheet of an .xlsx file, with formulas as they were last calculated."""
    import openpyxl

    # From an open file, since openpyxl judges a path by its suffix. It warns of unknown styles.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)

        def rows(number: int) -> Iterator[Iterable[Any]]:
            sheet = book.worksheets[number]
            # Many writers state the size of a sheet wrongly.
            sheet.reset_dimensions()
            yield from sheet.iter_rows(values_only=True)

        sheets = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
        store = _sheet_store(sheets, rows, source)
        return _with_uncalculated(store, file, list(sheets)[store.choices[0].index])


def _with_uncalculated(store: Store, file: IO[bytes], title: str) -> Store:
    """A store that refuses to read the blank columns which hold formulas without results."""
    import openpyxl

    blank = [v for v in store.variables if v.kind == "text" and not any(v.read())]
    if not blank:
        return store
    sheet = openpyxl.load_workbook(file, read_only=True, keep_links=False)[title]
    sheet.reset_dimensions()
    columns = list(zip_longest(*islice(sheet.iter_rows(values_only=True), _HEAD_ROWS)))
    formulas = [cells for cells in columns if any(str(cell).startswith("=") for cell in cells)]

    def refusing(variable: Variable) -> Variable:
        def fetch(index: Index) -> NoReturn:
            raise InputError(
                f"{variable.name} holds formulas that were never calculated, so the file has no "
                "values for it. Open the workbook in Excel or LibreOffice, and save it again."
            )

        headed = (variable.text("heading") in (str(cell).strip() for cell in c) for c in formulas)
        return (
            dataclasses.replace(variable, kind="number", fetch=fetch) if any(headed) else variable
        )

    variables = [refusing(v) if v in blank else v for v in store.variables]
    return dataclasses.replace(store, variables=variables)


def open_xls(path: Path, source: Source, stack: ExitStack) -> Store:
    """One sheet of an .xls file."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())
    except xlrd.XLRDError:
        raise InputError(
            f"{path.name} has a password, or is no workbook. Save it as .xlsx or CSV, without one."
        ) from None

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return (
            xlrd.error_text_from_code[cell.value]
            if cell.ctype == xlrd.XL_CELL_ERROR
            else cell.value
        )

    def rows(number: int) -> Iterator[Iterable[Any]]:
        return (map(value, row) for row in book.sheet_by_index(number).get_rows())

    return _sheet_store({sheet.name: not sheet.visibility for sheet in book.sheets()}, rows, source)


def _sheet_store(
    visible: dict[str, bool], cells: Callable[[int], Iterator[Iterable[Any]]], source: Source
) -> Store:
    sheets = list(visible)

    def rows(number: int) -> Iterator[Row]:
        texts = ([_text(cell) for cell in islice(row, _MAX_COLUMNS)] for row in cells(number))
        return filter(any, texts)

    def head(number: int) -> list[Row]:
        found = list(islice(rows(number), _HEAD_ROWS))
        width = max(map(len, found), default=0)
        return [row + [""] * (width - len(row)) for row in found]

    def has_coordinates(number: int) -> bool:
        with suppress(InputError):
            header = headers.find_header(head(number), "")
            return headers.names_coordinates([heading.text for heading in header.headings])
        return False

    def has_numbers(number: int) -> bool:
        return any(headers.count_numbers(row) >= 3 for row in head(number))

    # Notes and charts often stand before the data.
    usable = (
        number
        for is_shown in (True, False)
        for test in (has_coordinates, has_numbers)
        for number, name in enumerate(sheets)
        if visible[name] == is_shown and test(number)
    )
    choice = labels.choose("sheet", sheets, source, next(usable, 0) if len(sheets) > 1 else 0)
    header = headers.find_header(head(choice.index), f"The sheet {sheets[choice.index]}")
    columns = from_rows(list(rows(choice.index))[header.start :], len(header.headings))
    notices = [f"The sheet {sheets[choice.index]} is hidden."] * (not visible[sheets[choice.index]])
    return dataclasses.replace(table_store(header, columns, notices), choices=(choice,))


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    if isinstance(cell, float):
        # A true number must never be mistaken for text such as 1.234, with a mark for thousands.
        text = repr(cell).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return "" if cell is None else str(cell)
