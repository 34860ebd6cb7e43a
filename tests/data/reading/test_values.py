"""Files whose values are easily misread or refused, and what is said of every change."""

import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from hlr_explorer.data.opening import open_field
from tests.data.commands import CASES
from tests.data.files import (
    LAT,
    LON,
    MAP,
    WET,
    XS,
    YS,
    assert_is_map,
    assert_refused,
    dataset,
    geotiff,
    grid_file,
    noticed,
    with_cells,
)

READING = CASES / "reading"


def test_a_scale_tag_that_divides_and_a_tag_of_flags_are_heeded():
    field = open_field(READING / "flags_divisor.tif")
    assert (field.n, field.values.min(), field.values.max()) == (270, 31.5, 67.5)
    assert field.values.mean() == pytest.approx(51.65, abs=0.005)
    assert noticed(field, "Read value as stored / 2")


@pytest.mark.parametrize("scale", [None, 2, 1])
def test_a_no_data_value_drops_that_stored_number_and_no_other(scale):
    with rasterio.open(path := READING / "flags_divisor.tif") as raster:
        count = np.count_nonzero(raster.read(1) == 251)
    field = open_field(path, nodata=251, scale=scale)
    assert field.n == 270
    assert noticed(field, f"Dropped {count} cells with the no-data value 251")


@pytest.mark.parametrize(
    ("name", "n"),
    [
        ("anomaly.tif", 480),
        ("pam_nodata.tif", 471),
        ("v3_numeric_fill.zarr", 471),
        ("v3_unnamed.zarr", 471),
        ("pickle_lake.zarr", 471),
    ],
)
def test_all_readings_and_only_those_are_kept(name, n):
    field = open_field(READING / name)
    assert (field.n, field.grid.rows, field.grid.columns) == (n, 20, 24)
    assert np.abs(field.values).max() < 1


@pytest.mark.parametrize(
    ("name", "select"),
    [
        ("step24.grib", "date=2020-05-14"),
        ("step24.grib", "time=2020-05-14"),
        ("step24.grib", "time=0"),
        ("runs.grib", "valid_time=2020-05-14"),
        ("runs.grib", ["time=2020-05-13", "step=24"]),
        ("day_before.grib", None),
    ],
)
def test_a_forecast_is_dated_by_the_time_that_it_is_valid_for(name, select):
    field = open_field(READING / name, select=select)
    assert field.values.mean() == pytest.approx(0.14, abs=1e-5)
    assert field.date == "2020-05-14"


def test_zstd_is_read_in_a_fresh_process():
    code = "import sys, hlr_explorer as hx; print(hx.open_field(sys.argv[1]).n)"
    assert int(subprocess.check_output([sys.executable, "-c", code, READING / "zstd.nc"])) == 471


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_the_process_has_open_is_read(mode, tmp_path):
    with h5py.File(path := grid_file(tmp_path), mode):
        assert_is_map(open_field(path))


def test_a_hidden_sheet_is_read_only_on_request():
    assert open_field(READING / "hidden.xlsx").values.mean() == pytest.approx(24.8, abs=0.05)
    assert noticed(open_field(READING / "hidden.xlsx", select="sheet=old"), "old is hidden")


def test_formulas_that_were_never_calculated_are_named_as_the_cause():
    assert_refused(READING / "formulas.xlsx", "sm holds formulas that were never calculated")
    assert open_field(READING / "formulas.xlsx", variable="raw").n > 400


def test_rows_are_selected_by_a_column_of_string_views():
    assert open_field(READING / "view.parquet", select="site=a").n == 240


def test_a_valid_range_that_a_calculation_outdated_drops_nothing():
    with xr.open_dataset(READING / "ranged.nc") as data, xr.set_options(keep_attrs=True):
        assert open_field(data.sm).valid_range == (0, 1)
        field = open_field(data.sm * 100)
    assert (field.n, field.valid_range) == (480, None)
    assert noticed(field, "before a calculation")


STORED = np.rint(MAP * 1e4).astype("int16")


@pytest.mark.parametrize(
    ("options", "scale", "offset", "formula"),
    [
        ({}, 1e-4, 0.5, "0.0001 × stored + 0.5, as the file declares"),
        ({"scale": 0.01}, 0.01, 0.5, "0.01 × stored + 0.5, as you asked"),
        ({"scale": 1, "offset": 0}, 1, 0, "stored, as you asked"),
        ({"scale": -2, "offset": -1}, -2, -1, "-2 × stored − 1, as you asked"),
    ],
)
@pytest.mark.parametrize("ends", [np.int16([0, 5000]), np.float32([0.5, 1])], ids=str)
def test_a_scale_and_an_offset_override_the_file(options, scale, offset, formula, ends, tmp_path):
    packing = {"scale_factor": 1e-4, "add_offset": 0.5, "_FillValue": -1, "valid_range": ends}
    field = open_field(grid_file(tmp_path, with_cells(STORED, [-1, 5001]), **packing), **options)
    assert_is_map(field, with_cells(STORED * float(scale) + offset, [np.nan] * 2))
    assert noticed(field, f"Read sm as {formula}")
    assert field.valid_range == pytest.approx(sorted([offset, 5000 * scale + offset]))


def test_a_scale_that_converts_readings_takes_their_errors_along_but_not_their_unit():
    table = pd.DataFrame({"lon": LON, "lat": LAT, "sm (%)": WET, "sd": WET / 10})
    field = open_field(table, scale=0.01, noise_sd="sd", where="sm > 0.25")
    np.testing.assert_allclose([field.values, field.noise_sd], WET[WET > 25] / [[100], [1000]])
    assert field.units == ""


def test_heaps_at_the_top_of_a_byte_are_pointed_out(tmp_path):
    codes = [251] * 9 + [252] * 8 + [253] * 9 + [254] * 7
    stored = with_cells(np.random.default_rng(0).integers(20, 200, (20, 20), "uint8"), codes)
    field = open_field(geotiff(tmp_path, [stored]), scale=0.5)
    assert noticed(field, "33 values (8.2%) are heaped on 251, 252, 253, 254 as stored")
    smooth = np.random.default_rng(0).integers(0, 256, (60, 60), "uint8")
    assert not noticed(open_field(geotiff(tmp_path, [smooth])), "heaped")


@pytest.mark.parametrize("as_table", [False, True])
def test_the_counts_in_notices_are_those_of_the_region(as_table):
    values = MAP.copy()
    values[0, 0] = values[1, 0] = values[3, 2] = values[3, 5] = np.nan
    data = dataset(values).to_dataframe().reset_index() if as_table else dataset(values)
    triangle = [[[9.9, 44.9], [11.6, 44.9], [9.9, 45.9], [9.9, 44.9]]]
    field = open_field(data, region={"type": "Polygon", "coordinates": triangle})
    assert noticed(field, f"Dropped 2 {'rows' if as_table else 'cells'} without a value")


DAY = np.datetime64("2020-05-14", "ns")


@pytest.mark.parametrize(
    ("data", "date"),
    [
        (dataset(), None),
        (dataset().assign_coords(time=DAY), "2020-05-14"),
        (dataset().expand_dims(time=[DAY + np.timedelta64(6, "h"), DAY]), "2020-05-14T06:00:00"),
        (dataset().assign_attrs(time_coverage_start="20200514T000000Z"), "2020-05-14"),
        (
            dataset().assign_attrs(
                time_coverage_start="2020-05-01", time_coverage_end="2020-05-31"
            ),
            None,
        ),
        (dataset().assign_attrs(date_created="2020-05-14"), None),
    ],
)
def test_a_map_has_the_date_of_its_time_or_its_attributes(data, date):
    assert open_field(data).date == date


@pytest.mark.parametrize(
    ("column", "first", "second", "date"),
    [
        ("Date", "14/05/2020 09:30", "14/05/2020 15:00", "2020-05-14"),
        ("time", "2020-05-14T23:50", "2020-05-15T00:10", "2020-05-15"),
        ("date", 20200514, 20200514, "2020-05-14"),
        ("time", "09:30:00", "15:00:00", None),
        ("installed", "2019-01-01", "2020-05-14", None),
    ],
)
def test_readings_of_one_day_are_not_pooled_dates(column, first, second, date):
    field = open_field(pd.DataFrame({"x": LON, "y": LAT, "sm": WET, column: [first, second] * 12}))
    assert (field.date, field.warnings) == (date, ())


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [("date", "2020-05-14", "2020-05-15"), ("date", "04/05/2020", "05/06/2020"), ("doy", 134, 135)],
)
def test_pooled_dates_get_a_warning_whose_remedy_works(column, first, second):
    table = pd.DataFrame({"x": LON, "y": LAT, "sm": WET, column: [first, second] * 12})
    field = open_field(table)
    assert field.date is None
    assert "2 dates" in field.warnings[0]
    assert f"--select {column}={first};" in field.warnings[0]
    one = open_field(table, select={column: first})
    assert (one.n, one.warnings) == (12, ())


FIRST_ROW = np.indices(MAP.shape)[0] == 0
GAPPY = with_cells(MAP, [np.nan] * 8)
MEANINGS = {"flag_meanings": "dense_vegetation open_water"}


def beside(name, values, **attributes):
    return {name: ("lat lon", values, attributes)}


@pytest.mark.parametrize(
    ("values", "others", "own", "where"),
    [
        (with_cells(MAP, [2] * 6 + [1] * 2), {}, {"flag_values": [1.0, 2.0], **MEANINGS}, None),
        (GAPPY, beside("qc", np.int8(1 + 2 * FIRST_ROW), flag_masks=[1, 2], **MEANINGS), {}, None),
        (GAPPY, beside("lsm", 1.0 - FIRST_ROW), {}, None),
        (GAPPY, beside("land_sea_mask", np.int8(FIRST_ROW)), {}, None),
        (MAP, beside("lsm", 1.0 - FIRST_ROW), {}, "lsm > 0.5"),
    ],
)
def test_cells_marked_as_water_are_told_from_gaps(values, others, own, where, tmp_path):
    field = open_field(grid_file(tmp_path, values, others, **own), variable="sm", where=where)
    np.testing.assert_array_equal(field.excluded, [XS, np.full(6, YS[0])])


def test_cells_that_fail_a_check_of_quality_are_gaps(tmp_path):
    path = grid_file(tmp_path, GAPPY, beside("qc", np.int8(FIRST_ROW)))
    assert open_field(path, where="qc == 0").excluded is None


def test_a_date_in_the_files_name_serves_if_the_content_has_none(tmp_path):
    dataset().to_netcdf(path := tmp_path / "sm_20200514.nc")
    assert open_field(path).date == "2020-05-14"
    assert noticed(open_field(path), "from the file's name")
    dataset().expand_dims(time=[0, 1]).to_netcdf(path)
    assert open_field(path).date is None
