import datetime

import numpy as np
import openpyxl
import pytest
import xlwt

from hlr_explorer.data.opening import open_field
from tests.data.files import LAT, LON, WET, assert_is_survey, assert_refused, noticed, saved

HEADER = ["Longitude", "Latitude", "VWC (%)"]
ROWS = np.column_stack([LON, LAT, WET]).tolist()


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "data")
    return folder / "data"


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *ROWS],
        [["Survey of 2020"], [], HEADER, ["°", "°", "%"], *ROWS[:5], [], *ROWS[5:]],
        [[], *([None, *row] for row in [HEADER, *ROWS])],
        [HEADER, *([str(cell).replace(".", ",") for cell in row] for row in ROWS)],
        [["Position", None, "VWC"], [*HEADER[:2], None], *ROWS],
        [HEADER, *ROWS, ["Total", "=SUM(B2:B25)", 600], [-96.5, 38.5, "#DIV/0!"]],
    ],
    ids=["plain", "title and units", "offset", "text", "merged header", "totals and errors"],
)
def test_a_sheet_reads_the_same_however_it_is_laid_out(rows, tmp_path):
    assert_is_survey(open_field(workbook(tmp_path, data=rows)))


def test_the_first_sheet_with_data_is_taken_and_others_by_name_or_index(tmp_path):
    drier = [[x, y, z - 10] for x, y, z in ROWS]
    path = workbook(tmp_path, notes=[["Read me"]], May=[HEADER, *ROWS], June=[HEADER, *drier])
    assert_is_survey(open_field(path))
    assert noticed(open_field(path), "sheet 1 (May) of 3")
    for wanted in ("june", 2):
        np.testing.assert_allclose(open_field(path, select={"sheet": wanted}).values, WET - 10)
    assert_refused(path, "notes, May, June", select={"sheet": "July"})


def test_rows_are_selected_by_a_column_of_dates(tmp_path):
    days = [datetime.datetime(2020, 5, 1 + n % 2, 9, n) for n in range(24)]
    rows = [[*HEADER, "Date"], *([*row, day] for row, day in zip(ROWS, days, strict=True))]
    field = open_field(workbook(tmp_path, data=rows), select="date=2020-05-02")
    np.testing.assert_array_equal(field.values, WET[1::2])


def test_a_true_number_is_never_taken_for_thousands(tmp_path):
    rows = [["x", "y", "z"], [1.234, 1, "1,5"], [2.345, 3, "2,5"], [3.456, 2, "3,5"]]
    np.testing.assert_array_equal(open_field(workbook(tmp_path, a=rows)).x, [1.234, 2.345, 3.456])


def test_the_old_binary_format_is_read(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for (row, column), cell in np.ndenumerate(np.array([HEADER, *ROWS], object)):
        sheet.write(row, column, cell)
    book.save(str(tmp_path / "data"))
    assert_is_survey(open_field(tmp_path / "data"))


def test_a_truncated_workbook_is_refused(tmp_path):
    content = workbook(tmp_path, data=[HEADER, *ROWS]).read_bytes()
    assert_refused(saved(tmp_path, content[:2000]), "truncated")
