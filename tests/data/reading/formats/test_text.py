import bz2
import gzip

import numpy as np
import pytest

from hlr_explorer.data.opening import open_field
from tests.data.files import LAT, LON, WET, assert_is_survey, assert_refused, csv, noticed, saved

CLEAN = csv()
NOTED = csv("site,lon,lat,moisture,note", 'Süd,{0},{1},{2},"wet, clay"')
BODY = CLEAN.split("\n", 1)[1]


def sexagesimal(degrees, form):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 3), 60)
    return form.format(*divmod(int(minutes), 60), seconds)


def angles(form):
    return csv(row=lambda x, y, z: f"{sexagesimal(x, form)}W,{sexagesimal(y, form)}N,{z}")


SAVINGS = {
    "plain": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": NOTED.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows code page": NOTED.replace("lon", "Länge (°)").encode("cp1252"),
    "Chinese code page": NOTED.replace("Süd", "南").encode("gbk"),
    "Chinese names": csv("经度,纬度,土壤水分"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "no last line end": CLEAN.strip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": csv(row=lambda *c: ",".join(f'"{n}"'.replace(".", ",") for n in c)),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": csv("       lon      lat  moisture", "{0:12} {1:10} {2:8} "),
    "aligned by tabs": csv("lon\t\tlat\t\tmoisture", "{0}\t{1}\t{2}"),
    "spaces and units": csv("lon (deg) lat (deg) moisture (%)", "{0} {1} {2}"),
    "spaces after commas": csv("note, lon, lat, moisture", '"a, b", {0}, {1}, {2}'),
    "commented header": csv("# made today\n# lon lat moisture", "{0} {1} {2}"),
    "comments": csv("# Probe 7, 12, 2020\n#\nlon,lat,moisture") + "# end, 1, 2, 3, 4\n",
    "title": "Survey of lon, lat and moisture, 2020\n\n" + CLEAN,
    "padded title": "Survey,,\nBy,someone,\n,,\n" + CLEAN,
    "details with numbers": "Plot,12,14\nLatitude,38.5\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units row": csv("lon,lat,moisture\ndegrees_east,degrees_north,%"),
    "units in every name": csv("Longitude (°),Latitude (°),VWC (%)"),
    "units run into names": csv("Lon°,Lat°,VWC%"),
    "heading of two lines": csv('lon,lat,"soil\nmoisture"'),
    "long preamble": "# note, 1, 2\n" * 1100 + CLEAN,
    "semicolons within a note": csv("lon,lat,sm,note", "{0},{1},{2},1;2;3"),
    "lines in quotes": csv('"lon,lat,sm"', '"{0},{1},{2}"'),
    "padded with NUL": CLEAN + "\0" * 99,
    "group row": csv("Position,,Reading\nlon,lat,moisture"),
    "logger": csv(
        '"TOA5","CR1000","1234","5"\n"TIMESTAMP","Lon","Lat","VWC_Avg"\n'
        '"TS","deg","deg","m^3/m^3"\n"","Smp","Smp","Avg"',
        '"2020-05-01 10:00:00",{0},{1},{2}',
    ),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "repeated header": CLEAN.replace(f"{LON[9]},", f"lon,lat,moisture\n{LON[9]},"),
    "unnamed columns": csv(",lon,,lat,moisture,", "7,{0},,{1},{2},"),
    "last separator in rows only": csv(row="{0},{1},{2},"),
    "short rows": csv("lon,lat,moisture,note") + ",,,nothing here\n",
    "row names of R": csv('"lon" "lat" "moisture"', '"p{0}" {0} {1} {2}'),
    "totals": csv("site,lon,lat,moisture", "a,{0},{1},{2}") + "Average,-96.5,38.5,25\n",
    "bare totals": CLEAN + f"{LON.sum()},{LAT.sum()},{WET.sum()}\n",
    "per cent": csv(row="{0},{1},{2}%"),
    "minus sign": CLEAN.replace("-", "−"),
    "brackets": csv(row=lambda x, y, z: f"({-x}),{y},{z}"),
    "exponents": csv(row="{0:.8e},{1:.8E},+{2}"),
    "Fortran exponents": csv(row=lambda *c: ",".join(f"{n:.8E}".replace("E", "D") for n in c)),
    "hemisphere first": csv(row=lambda x, y, z: f"W{-x},N{y},{z}"),
    "hemisphere last": csv(row=lambda x, y, z: f"{-x} W,{y}°N,{z}"),
    "hemisphere names x and y": csv("y,x,moisture", lambda x, y, z: f"{-x} W,{y} N,{z}"),
    "hemisphere columns": csv("lon,EW,lat,NS,moisture", lambda x, y, z: f"{-x},W,{y},N,{z}"),
    "hemisphere in the header": csv("lon (°W),lat (°N),moisture", columns=(-LON, LAT, WET)),
    "sexagesimal": angles("{}°{}'{:.3f}\""),
    "sexagesimal with primes": angles("{}º {}′ {:.3f}″ "),
    "sexagesimal with spaces": angles("{} {} {:.3f} "),
    "sexagesimal with colons": angles("{}:{}:{:.3f}"),
    "decimal minutes": csv(
        row=lambda x, y, z: f"-{-x // 1:.0f}°{-x % 1 * 60:.5f}',N{y // 1:.0f} {y % 1 * 60:.5f},{z}"
    ),
    "GEO-EAS": "Title\n3\nLongitude\nLatitude\nsoil moisture\n" + BODY.replace(",", " "),
    "GEO-EAS with units": "T\n3 1 1 1\nlon deg\nlat deg\nsm %    by TDR\n"
    + BODY.replace(",", "\t"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_reads_the_same_however_it_is_saved(saving, tmp_path):
    field = open_field(saved(tmp_path, SAVINGS[saving], "misnamed.nc"))
    assert_is_survey(field)
    assert field.grid is None


@pytest.mark.parametrize("missing", ["", "NA", "n/a", "-", "NaN", "null", "inf", "#N/A", " "])
@pytest.mark.parametrize("row", ["-96.5,38.5,{}", "{},38.5,25"])
def test_rows_without_a_value_or_a_position_are_dropped_and_counted(missing, row, tmp_path):
    field = open_field(
        saved(tmp_path, f"lon,lat,moisture\n{row}\n{BODY}{row}\n".format(*[missing] * 2))
    )
    assert_is_survey(field)
    assert noticed(field, "Dropped 2 rows without a")
    assert not noticed(field, "could not be read")


@pytest.mark.parametrize("last", ["7", "7%", "NA", "1.007,0"])
def test_a_long_table_is_read_alike_whether_or_not_a_late_cell_needs_care(last, tmp_path):
    values = np.arange(3000) / 8
    text = csv("x;y;z;site", "{0};{0};{0};a", [values]).replace(".", ",") + f"1;1;{last};b\n"
    expected = [*values, *{"NA": [], "1.007,0": [1007]}.get(last, [7])]
    np.testing.assert_array_equal(open_field(saved(tmp_path, text)).values, expected)


@pytest.mark.parametrize(
    ("header", "usual", "middle"),
    [
        ("x,y,z", "{0},{0},{0}", b'1,1,"7"'),
        ("x,y,z", '"{0}","{0}","{0}"', b"1,1,7"),
        ("x,y,z,site", "{0},{0},{0},a", b'1,1,7,"b, c"'),
        ("x,y,z,site", "{0},{0},{0},a", "1,1,7,Süd".encode()),
        ("x,y,z,site", "{0},{0},{0},a", "1,1,7,Süd".encode("cp1252")),
    ],
)
def test_a_quote_or_a_letter_in_the_middle_of_a_long_table_is_read(header, usual, middle, tmp_path):
    values = np.arange(3000) / 8
    lines = csv(header, usual, [values]).encode().splitlines()
    lines.insert(1501, middle)
    field = open_field(saved(tmp_path, b"\n".join([*lines, b""])))
    np.testing.assert_array_equal(field.values, np.insert(values, 1500, 7))
    assert bool(noticed(field, "Windows-1252")) == (b"\xfc" in middle)


def test_a_last_number_that_may_be_cut_short_is_pointed_out(tmp_path):
    text = csv("moisture,lon,lat", "{2},{0},{1}")
    assert noticed(open_field(saved(tmp_path, text[:-5])), "check that it is whole")
    assert not noticed(open_field(saved(tmp_path, text[:-1])), "check that it is whole")


def test_bare_separators_below_a_table_are_no_rows(tmp_path):
    field = open_field(saved(tmp_path, csv("lon,lat,sm,note", "{0},{1},{2},") + ",,,\r\n" * 3))
    assert_is_survey(field)
    assert not noticed(field, "Dropped")


def test_text_among_numbers_is_dropped_and_shown(tmp_path):
    field = open_field(saved(tmp_path, CLEAN + "-96.5,38.5,<0.5\n"))
    assert_is_survey(field)
    assert noticed(field, "'<0.5' in data row 25")


@pytest.mark.parametrize(
    ("text", "units"),
    [(SAVINGS[s], "%") for s in ("per cent", "units row", "spaces and units", "GEO-EAS with units")]
    + [(csv("lon,lat,VWC [m3/m3]"), "m3/m3"), (csv("经度,纬度,土壤水分（％）"), "%"), (CLEAN, "")],
)
def test_units_come_from_the_header_a_row_or_the_cells(text, units, tmp_path):
    assert open_field(saved(tmp_path, text)).units == units


@pytest.mark.parametrize(
    ("rows", "x"),
    [
        (['"{0:,}",{0:.1f},{1}'], [181072, 2000, 999]),
        (['"{0:,.1f}",{0},{1}'], [181072.5, 2000, 1234567]),
        (["{0:_.1f};{0:.0f};{1}", ".", ",", "_", "."], [181072.5, 2000, 1234567]),
        (["{0:_.1f};{0:.0f};{1}", ".", ",", "_", "\u00a0"], [181072.5, 2000, 1234567]),
        (["{0:.3f};{0:.3f};{1:.3f}", ".", ","], [181.072, 2.005, 12.345]),
        (["{0:.3f};{0:.3f};{1:.3f}"], [181.072, 2.005, 12.345]),
    ],
)
def test_marks_between_thousands_are_told_from_decimal_ones(rows, x, tmp_path):
    form, *swaps = rows
    text = csv("x;y;z" if ";" in form else "x,y,z", form, (x, [1, 2, 3]))
    for old, new in zip(swaps[::2], swaps[1::2], strict=True):
        text = text.replace(old, new)
    np.testing.assert_array_equal(open_field(saved(tmp_path, text)).x, x)


def test_three_columns_without_a_header_are_x_y_and_value_on_a_plane(tmp_path):
    field = open_field(saved(tmp_path, BODY))
    np.testing.assert_array_equal([field.x, field.y, field.values], [LON, LAT, WET])
    assert field.metric.kind == "plane"
    assert noticed(field, "no header")


def test_more_columns_without_a_header_are_named_by_number(tmp_path):
    path = saved(tmp_path, csv("", "1 {1} {0} {2}"))
    assert_refused(path, "column_1, column_2, column_3, column_4")
    assert_is_survey(open_field(path, x="column_3", y="column_2", variable="column_4", crs=4326))


@pytest.mark.parametrize("point", ["POINT ({0} {1})", '"{{""coordinates"":[{0},{1}]}}"'])
def test_a_column_of_points_gives_the_coordinates(point, tmp_path):
    path = saved(tmp_path, csv("id,geometry,moisture", "1," + point + ",{2}"))
    assert_is_survey(open_field(path, crs="EPSG:4326"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(".", ","), "Line 2 .* 6 cells .* decimal comma"),
        (CLEAN.replace(",", " ") + "-96.5 25.0\n-96.4 38.2 24\n", "Line 26 .* 2 cells"),
        (CLEAN[:-9], "truncated"),
        (csv("lon,lat,moisture,note", "{0},{1},{2},ok").replace("ok", '"6 inch', 1), "not closed"),
        ('x,y,z\n1,2,"1,234"\n2,3,"2,345"\n3,1,"3,456"\n', "'1,234' is ambiguous"),
        ("x;y;z\n181.072;2;1,5\n181.025;3;2,5\n181.165;1;3,5\n", "'181.072' is ambiguous"),
        (csv(row="{0},{1},{2}%") + "-96.5,38.5,0.25\n", "mixes percentages"),
        (csv("lon,lat,moisture,temperature", "{0},{1},wet,{2}"), "moisture .* text such as 'wet'"),
        (csv("lon,lat,sm,sm", "{0},{1},{2},{0}"), "could be meant: sm.1, sm.2"),
        ("lon,lat,moisture\n", "no rows"),
        ("\n \n", "empty"),
        ("Dear all,\nthe data follow tomorrow.\n", "no table"),
        (np.random.default_rng(0).bytes(3000), "no format"),
        (gzip.compress(CLEAN.encode())[:-30], "truncated"),
        (gzip.compress(gzip.compress(CLEAN.encode())), "another archive"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_table_that_could_be_misread_is_refused_with_the_cause(text, message, tmp_path):
    assert_refused(saved(tmp_path, text), message)
