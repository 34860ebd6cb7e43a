"""Cubes, tables and folders as series."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import hlr_explorer as hx
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.source import Source
from hlr_explorer.series.python import open_field
from hlr_explorer.series.reading.opening import count_times, series_if_any
from tests.series.made import small_cube, write_daily_files

CUBE = small_cube(6)
LONG = CUBE.to_dataframe().dropna().reset_index()


def labels(series):
    return series.timeline.labels(series.times)


def assert_is_the_cube(series, cube=CUBE, rounding=0):
    assert labels(series) == list(cube.time.dt.strftime("%Y-%m-%d").values)
    x, y = (xr.DataArray(axis[series.place]) for axis in (series.places.x, series.places.y))
    there = cube.sel(lon=x, lat=y, method="nearest").isel(time=xr.DataArray(series.step))
    assert series.n == cube.count()
    np.testing.assert_allclose(series.values, there, rtol=1e-6, atol=rounding)


def wide(spelling):
    table = LONG.assign(time=LONG.time.dt.strftime(spelling))
    return table.pivot(index=["lon", "lat"], columns="time", values="sm").reset_index()


def bands(path):
    corner = rasterio.Affine(0.1, 0, -100.05, 0, -0.1, 39.15)
    layout = {"width": 20, "height": 12, "count": 6, "dtype": "float64", "transform": corner}
    with rasterio.open(path, "w", driver="GTiff", crs="EPSG:4326", **layout) as raster:
        raster.write(CUBE.values[:, ::-1])
        raster.descriptions = list(CUBE.time.dt.strftime("%Y%m%d").values)


def stations(path):
    stacked = CUBE.stack(station=["lat", "lon"]).reset_index("station")
    stacked.transpose("station", "time").to_netcdf(path)


def csv(table):
    return lambda path: table.to_csv(path, index=False)


DATES = LONG.time.dt
LAYOUTS = {
    "cube.nc": CUBE.to_netcdf,
    "turned.nc": CUBE[::-1].transpose("lon", "time", "lat").to_netcdf,
    "cube.zarr": lambda path: CUBE.to_zarr(path, zarr_format=2),
    "stations.nc": stations,
    "bands.tif": bands,
    "long.csv": csv(LONG.sample(frac=1, random_state=0)),
    "long.parquet": LONG.to_parquet,
    "compact.csv": csv(LONG.assign(time=DATES.strftime("%Y%m%d"))),
    "parts.csv": csv(LONG.drop(columns="time").assign(year=2021, month=5, day=DATES.day)),
    "doy.csv": csv(LONG.drop(columns="time").assign(year=2021, doy=DATES.day_of_year)),
    "wide.csv": csv(wide("%Y-%m-%d")),
    "stems.csv": csv(wide("sm_%Y%m%d")),
    "wide.xlsx": lambda path: wide("%Y-%m-%d").to_excel(path, index=False),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_series(name, tmp_path):
    LAYOUTS[name](path := tmp_path / name)
    series = series_if_any(Source(str(path)))
    assert_is_the_cube(series)
    assert count_times(Source(str(path))) == 6
    if day := series.source_at(2):
        assert np.sort(read_field(day).values) == pytest.approx(np.sort(series.field(2).values))


@pytest.mark.parametrize("pattern", ["sm_%Y-%m-%d.nc", "A%Y%j.nc", "v2_%Y%m%d000000.nc"])
def test_a_folder_a_pattern_and_a_list_are_dated_by_their_names(pattern, tmp_path):
    write_daily_files(folder := tmp_path / "days", pattern, 6)
    files = sorted(folder.iterdir(), reverse=True)
    (folder / "README.txt").write_text("Not data.")
    for given in (folder, folder / "*.nc", files):
        assert_is_the_cube(open_field(given))


def test_files_are_dated_by_their_coordinates_before_their_names_or_else_by_attributes(tmp_path):
    for number, day in enumerate(CUBE):
        day.to_netcdf(tmp_path / f"a{number}_made_2024-01-01.nc")
        dated = {"time_coverage_start": str(day.time.values)[:10]}
        day.drop_vars("time").to_dataset().assign_attrs(dated).to_netcdf(tmp_path / f"b{number}.nc")
    assert_is_the_cube(open_field(tmp_path / "a*"))
    assert_is_the_cube(open_field(tmp_path / "b*"))


def test_an_empty_file_is_skipped_by_name_and_its_day_is_kept(tmp_path):
    write_daily_files(folder := tmp_path / "days", days=6)
    (folder / "sm_2021-05-03.nc").write_bytes(b"")
    series = open_field(folder)
    assert (len(series.times), series.coverage[2]) == (6, 0)
    assert "Skipped 1 without any reading: sm_2021-05-03.nc." in series.notices


@pytest.mark.parametrize(
    ("name", "day", "message"),
    [
        ("sm_2021-05-09.nc", CUBE[0, :5], "sm_2021-05-09.nc have different grids"),
        ("sm_2021-05-09.nc", CUBE[0].assign_attrs(units="%"), "different units"),
        ("sm_20210509_20210520.nc", CUBE[0], "could be 2021-05-09 or 2021-05-20"),
        ("sm_last.nc", CUBE[0], "date of sm_last.nc is in neither"),
        ("sm_09-05-2021.nc", CUBE[0], "could have the day or the month first"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_by_name(name, day, message, tmp_path):
    write_daily_files(folder := tmp_path / "days", days=3)
    day.drop_vars("time").to_netcdf(folder / name)
    with pytest.raises(hx.InputError, match=message):
        open_field(folder)


@pytest.mark.parametrize(("calendar", "third"), [("360_day", "02-29"), ("noleap", "03-01")])
def test_a_models_calendar_keeps_its_own_days(calendar, third, tmp_path):
    about = {"units": "days since 2020-02-27", "calendar": calendar}
    CUBE.assign_coords(time=("time", np.arange(6), about)).to_netcdf(tmp_path / "model.nc")
    series = open_field(tmp_path / "model.nc", all_times=True)
    assert labels(series)[2] == f"2020-{third}"
    assert np.diff(series.times).tolist() == [1] * 5
    assert series.timeline.numbers(f"2020-{third}") == series.times[2]


def test_hours_that_places_share_are_kept_and_others_are_grouped_by_day():
    twice = pd.concat(
        [LONG, LONG.assign(time=LONG.time + pd.Timedelta(hours=12), sm=LONG.sm + 0.1)]
    )
    assert len(open_field(twice, all_times=True).times) == 12
    twice["time"] += pd.to_timedelta(np.arange(len(twice)), "s")
    series = open_field(twice, all_times=True)
    assert_is_the_cube(series, CUBE + 0.05)
    assert any("grouped by day" in notice for notice in series.notices)


def test_a_region_and_a_condition_on_time_cut_the_series():
    box, later = (-99.55, 38.15, -98.75, 38.85), "time >= 2021-05-03"
    series = open_field(CUBE, all_times=True, region=box, where=later)
    assert_is_the_cube(series, CUBE[2:, 2:9, 5:13])


def test_one_selected_time_and_a_survey_that_took_two_days_are_maps(tmp_path):
    CUBE.to_netcdf(cube := tmp_path / "cube.nc")
    assert series_if_any(Source.of(str(cube), select={"time": 2})) is None
    survey = LONG.drop_duplicates(["lon", "lat"]).query("time < '2021-05-03'")
    survey.to_csv(path := tmp_path / "survey.csv", index=False)
    assert series_if_any(Source(str(path))) is None
    assert len(open_field(path, all_times=True).times) == 2


def test_the_daily_files_of_smap_are_its_cube(public_data):
    cube = xr.load_dataset(public_data / "series/smap_daily_cube.nc").soil_moisture
    assert_is_the_cube(open_field(public_data / "series/smap_daily"), cube, rounding=5e-6)


@pytest.mark.parametrize("when", ["03/04/2021", "10:15", "visit 1", "minutes"])
def test_a_survey_of_one_day_is_a_map_however_its_times_are_written(when, tmp_path):
    survey = pd.concat([LONG[LONG.time == LONG.time.min()]] * 3, ignore_index=True)
    survey["time"] = (
        survey.time + pd.to_timedelta(survey.index, "min") if when == "minutes" else when
    )
    survey.to_csv(path := tmp_path / "survey.csv", index=False)
    assert series_if_any(Source(str(path)), timed_targets=lambda: True) is None


def test_ragged_station_series_are_read(tmp_path):
    table = LONG.sort_values(["lat", "lon", "time"])
    places = table.groupby(["lat", "lon"], as_index=False).size()
    variables = {
        "row_size": ("station", places["size"], {"sample_dimension": "obs"}),
        **{name: ("station", places[name]) for name in ("lat", "lon")},
        **{name: ("obs", table[name]) for name in ("time", "sm")},
    }
    xr.Dataset(variables).to_netcdf(tmp_path / "ragged.nc")
    assert_is_the_cube(series_if_any(Source(str(tmp_path / "ragged.nc"))))


def test_daily_tables_may_be_empty_and_repeats_are_weighted_by_their_errors(tmp_path):
    rows = "x,y,sm,sd\n0,0,1,1\n0,0,6,2\n1,0,2,1\n0,1,3,1\n"
    for day, text in enumerate([rows, "x,y,sm,sd\n", rows], 1):
        (tmp_path / f"2020-01-0{day}.csv").write_text(text)
    series = open_field(tmp_path, noise_sd="sd")
    assert series.coverage.tolist() == [1, 0, 1]
    assert (series.values[0], series.noise_sd[0]) == pytest.approx((2, 1.25**-0.5))
