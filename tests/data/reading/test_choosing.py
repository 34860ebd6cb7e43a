import numpy as np
import pandas as pd
import pytest

from hlr_explorer.data.opening import open_field
from tests.data.files import (
    LAT,
    LON,
    MAP,
    WET,
    XS,
    YS,
    assert_is_map,
    assert_is_survey,
    assert_refused,
    csv,
    dataset,
    grid_file,
    netcdf,
    noticed,
    saved,
)


def table(**columns):
    return pd.DataFrame({"lon": LON, "lat": LAT} | columns)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ("LONGITUDE", "LATITUDE"),
        ("Long.", "Lat."),
        ("lng", "lat"),
        ("GPS Longitude (deg)", "GPS Latitude (deg)"),
        ("decimalLongitude", "decimalLatitude"),
        ("long_dd", "lat_dd"),
        ("Lon_WGS84", "Lat_WGS84"),
        ("x [°]", "y [°]"),
    ],
)
def test_degrees_are_found_under_many_names_in_any_order(x, y):
    assert_is_survey(open_field(pd.DataFrame({"VWC": WET, y: LAT, "id": range(24), x: LON})))


@pytest.mark.parametrize(
    ("x", "y", "unit"),
    [
        ("x", "y", "map units"),
        ("Easting (ft)", "Northing (ft)", "ft"),
        ("x_km", "y_km", "km"),
        ("UTM_E", "UTM_N", "map units"),
        ("POINT_X", "POINT_Y", "map units"),
        ("Xloc", "Yloc", "map units"),
        ("E", "N", "map units"),
        ("lon (m)", "lat (m)", "m"),
    ],
)
def test_small_planar_coordinates_are_never_taken_for_degrees(x, y, unit):
    field = open_field(pd.DataFrame({y: LAT, x: LON, "moisture": WET}))
    np.testing.assert_array_equal(field.positions(), np.column_stack([LON, LAT]))
    assert field.metric.unit == unit


def test_degrees_come_before_a_projection_unless_that_is_named():
    both = table(easting=5e5 + WET, northing=4e6 + LAT, sm=WET)
    assert_is_survey(open_field(both))
    np.testing.assert_array_equal(open_field(both, crs="EPSG:32614").x, both.easting)
    assert not open_field(both, x="easting", y="northing").in_degrees


def test_attributes_find_what_names_do_not(tmp_path):
    variables = {
        "a": ("i", XS, {"units": "degrees_east"}),
        "b": ("j", YS, {"standard_name": "latitude"}),
        "c": ("i j", 2 * MAP.T, {"long_name": "soil temperature"}),
        "d": ("i j", MAP.T, {"long_name": "Volumetric soil water", "coordinates": "no such"}),
    }
    field = open_field(netcdf(tmp_path, variables))
    assert_is_map(field)
    assert noticed(field, "Took d as the variable")
    assert noticed(field, "Took a and b as longitude and latitude")


@pytest.mark.parametrize(
    ("wanted", "decoys"),
    [
        ("sm", ["sm_uncertainty", "flag", "temperature"]),
        ("Soil_Moisture", ["Soil_Moisture_Dqx", "soil_moisture_option1"]),
        ("VWC%", ["EC", "Period", "Temp_Soil"]),
        ("Vol. Water Content", ["water table", "clay"]),
        ("theta_v", ["bulk density"]),
        ("θ", ["clay"]),
        ("sm_5cm", ["sm_5cm_sd", "soil_temp_5cm"]),
        ("value", ["clay"]),
        ("zinc", ["ID", "elevation", "year"]),
    ],
)
def test_the_likely_variable_is_taken_before_its_decoys(wanted, decoys):
    assert_is_survey(open_field(table(**dict.fromkeys(decoys, WET + 1), **{wanted: WET})))


@pytest.mark.parametrize("names", [("zinc", "lead"), ("sm_10cm", "sm_30cm"), ("moisture", "vwc")])
def test_equal_candidates_are_listed(names):
    assert_refused(table(**dict.fromkeys(names, WET)), ", ".join(names) + ".*--variable")


def test_equal_candidates_for_a_coordinate_are_listed():
    ends = {"lon_start": LON, "lat_start": LAT, "lon_end": LON, "lat_end": LAT, "sm": WET}
    assert_refused(pd.DataFrame(ends), "lon_start, lon_end")


def test_of_a_models_soil_layers_the_top_is_taken_and_the_others_named():
    layers = dataset().rename(sm="SoilMoi0_10cm")
    field = open_field(
        layers.assign(SoilMoi100_200cm=2 * layers.SoilMoi0_10cm, RootMoist=layers.SoilMoi0_10cm + 1)
    )
    assert_is_map(field)
    assert noticed(field, "SoilMoi100_200cm")


def test_the_surface_is_taken_before_the_root_zone():
    surface = dataset(long_name="Surface soil moisture").rename(sm="SMs")
    root = dataset(2 * MAP, long_name="Root-zone soil moisture").rename(sm="SMrz")
    assert_is_map(open_field(root.assign(surface)))


def test_a_name_is_found_in_any_case_with_or_without_its_unit():
    data = table(**{"Clay (%)": WET, "sm": WET + 1})
    for name in ("clay", "Clay (%)", "CLAY"):
        assert_is_survey(open_field(data, variable=name))
    assert_refused(data, "no column 'silt'.*Clay, sm", variable="silt")


@pytest.fixture
def cube(tmp_path):
    """Three times by two depths; a slice is the map times 1 + 2 · time + depth."""
    variables = {
        "lon": ("lon", XS),
        "lat": ("lat", YS),
        "time": ("time", [0, 6, 24], {"units": "hours since 2020-02-30", "calendar": "360_day"}),
        "depth": ("depth", np.array([0.05, 0.3], "f4")),
        "sm": ("time depth lat lon", MAP * np.arange(1, 7).reshape(3, 2, 1, 1)),
        "height": ("lat lon", 100 * MAP),
    }
    return netcdf(tmp_path, variables)


def test_the_first_slice_is_taken_with_a_notice(cube):
    field = open_field(cube)
    assert_is_map(field)
    assert noticed(field, "time 0 (2020-02-30T00:00:00) of 3")
    assert noticed(field, "depth 0 (0.05) of 2")


@pytest.mark.parametrize(
    ("select", "factor"),
    [
        ({"time": 1}, 3),
        ({"TIME": -1, "depth": 1}, 6),
        ({"time": "2020-03-01"}, 5),
        ({"time": "2020-02-30 06:00"}, 3),
        ({"depth": 0.30}, 2),
    ],
)
def test_a_slice_is_selected_by_index_or_label(cube, select, factor):
    assert_is_map(open_field(cube, select=select), factor * MAP)


def test_what_does_not_vary_in_time_is_the_same_at_any_time(cube):
    field = open_field(cube, select="time=2", covariates="height")
    np.testing.assert_array_equal(field.covariates["height"], 100 * MAP.ravel())
    assert_is_map(open_field(cube, select="time=2", variable="height"), 100 * MAP)


@pytest.mark.parametrize(
    ("select", "message"),
    [
        ("time=3", "index from 0 to 2"),
        ("depth=0.2", "0.05, 0.3"),
        ("month=1", "time, depth"),
        ("time", "NAME=INDEX"),
        (["time=0", "time=1"], "twice"),
    ],
)
def test_a_slice_that_is_not_there_is_refused_with_those_that_are(cube, select, message):
    assert_refused(cube, message, select=select)


@pytest.mark.parametrize(
    "days",
    [
        ("2020-05-13", "2020-05-14"),
        ("2020/5/13 9:30", "2020/5/14 9:30"),
        ("13.05.2020", "14.05.2020"),
        ("5/13/20 7:15", "5/14/20 7:15"),
        ("13 May 2020", "14 May 2020"),
        ("20200513", "20200514"),
        ("43964", "43965"),
    ],
)
def test_rows_are_selected_by_a_date_in_any_spelling(days, tmp_path):
    path = saved(tmp_path, csv("lon,lat,sm,date", "{},{},{},{}", (LON, LAT, WET, days * 12)))
    for wanted in ("2020-05-14", days[1]):
        np.testing.assert_array_equal(open_field(path, select={"date": wanted}).values, WET[1::2])


def test_a_date_that_could_have_day_or_month_first_must_be_given_as_written():
    data = table(sm=WET, date=["01/05/2020", "02/05/2020"] * 12)
    assert_refused(data, "day or the month first", select="date=2020-05-02")
    assert open_field(data, select="date=02/05/2020").n == 12


def test_rows_are_selected_by_number_or_text_and_counted():
    data = table(sm=WET, depth=[5, 10] * 12, crop=["Maize"] * 12 + ["wheat "] * 12)
    field = open_field(data, select={"depth": "10.0", "crop": "Wheat"})
    np.testing.assert_array_equal(field.values, WET[13::2])
    assert noticed(field, "Dropped 12 rows whose depth is not 10.0")
    assert_refused(data, "No row has depth = 1.*5, 10", select="depth=1")


FLAG = np.arange(24).reshape(4, 6)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("flag > 10", FLAG > 10),
        ("flag<=10 and flag != 3", (FLAG <= 10) & (FLAG != 3) & (FLAG != 0)),
        ("flag & 5 == 0", (FLAG & 5 == 0) & (FLAG != 0)),
        (["share >= 0.7", "share <= 1.1"], (FLAG >= 7) & (FLAG <= 11)),
        ("sm<0.3", MAP < 0.3),
    ],
)
def test_cells_are_kept_by_comparisons_that_a_missing_flag_never_passes(where, kept, tmp_path):
    others = {"flag": ("lat lon", FLAG, {"_FillValue": 0})}
    others["share"] = ("lon lat", (FLAG.T / 10).astype("f4"))
    field = open_field(grid_file(tmp_path, others=others), where=where)
    assert_is_map(field, np.where(kept, MAP, np.nan))


def test_rows_are_kept_by_text_and_by_dates():
    data = table(sm=WET, quality=["good", "poor"] * 12, day=pd.date_range("2020-05", periods=24))
    field = open_field(data, where=["quality == 'good'", "day <= 2020-05-11"])
    np.testing.assert_array_equal(field.values, WET[:11:2])


@pytest.mark.parametrize("where", ["print(1)", "sm > 1 + 2", "sm >> 1", "1 < sm < 2", "wet > 1"])
def test_a_condition_is_a_comparison_and_nothing_else(where):
    assert_refused(table(sm=WET), "condition|number|no column", where=where)


def test_a_row_that_lacks_a_covariate_is_dropped_and_counted():
    field = open_field(table(sm=WET, clay=[np.nan, -9999, *LAT[2:]]), covariates=["clay"])
    np.testing.assert_array_equal([field.values, field.covariates["clay"]], [WET[2:], LAT[2:]])
    assert noticed(field, "Dropped 2 rows without a value of the covariate clay")
    assert_refused(table(sm=WET), "variable itself", covariates="sm")
