"""A series on the command line, and the files that come of it."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from click.testing import CliRunner

import hlr_explorer as hx
from hlr_explorer.cli import main
from hlr_explorer.series import product
from hlr_explorer.series.model import SeriesModel
from tests.cluster.processes import Processes
from tests.series.made import small_cube

CUBE = small_cube(8)


def run(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.output


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    CUBE.to_netcdf(folder / "cube.nc")
    said = run("fit", folder / "cube.nc", "--all-times", "--out", folder / "model.json", "--json")
    assert (said["n"], said["times"], said["time_unit"]) == (CUBE.count(), 8, "days")
    return folder / "model.json"


@pytest.fixture(scope="module")
def filled(model):
    run("predict", model, "--out", model.with_name("filled.nc"))
    return xr.load_dataset(model.with_name("filled.nc")).sortby("lat")


def test_info_counts_the_times_with_or_without_keeping_them(model):
    cube = model.with_name("cube.nc")
    one, every = run("info", cube, "--json"), run("info", cube, "--all-times", "--json")
    assert (one["times"], one["n"]) == (8, CUBE[0].count())
    assert (every["times"], every["n"]) == (8, CUBE.count())
    assert run("info", "sample:survey", "--json")["times"] == 1


def test_the_cube_has_no_gaps_and_keeps_its_readings(filled):
    seen = CUBE.notnull().values
    np.testing.assert_array_equal(filled.time, CUBE.time)
    np.testing.assert_array_equal(filled["mean"].values[seen], CUBE.values[seen])
    np.testing.assert_array_equal(filled["filled"], ~seen)
    assert ((filled.lower < filled["mean"]) & (filled.sd > 0)).values[~seen].all()
    assert filled["mean"].units == "m3 m-3"
    assert "crs_wkt" in filled.crs.attrs


def test_pieces_a_table_a_raster_and_python_all_give_that_cube(
    model, filled, tmp_path, monkeypatch
):
    monkeypatch.setattr(product, "_AT_ONCE", 700)
    for out in ("pieces.nc", "long.csv"):
        run("predict", model, "--out", tmp_path / out)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "pieces.nc").sortby("lat"), filled)
    table = pd.read_csv(tmp_path / "long.csv").sort_values(["time", "lat", "lon"])
    np.testing.assert_allclose(table["upper"], filled.upper.values.ravel())
    run("predict", model, "--out", tmp_path / "day.tif", "--day", "2021-05-04")
    with rasterio.open(tmp_path / "day.tif") as raster:
        assert raster.tags()["date"] == "2021-05-04"
        np.testing.assert_allclose(raster.read(1)[::-1], filled["mean"][3])
    np.testing.assert_allclose(SeriesModel.load(model).fill().sortby("lat").sd, filled.sd)


def test_fill_answers_timed_targets_in_their_own_order(filled, tmp_path):
    table = CUBE.to_dataframe().reset_index()
    table.dropna().to_csv(known := tmp_path / "known.csv", index=False)
    wanted = table[table.sm.isna()].sample(50, random_state=0)
    wanted.drop(columns="sm").to_csv(at := tmp_path / "wanted.csv", index=False)
    run("fill", known, "--at", at, "--out", tmp_path / "out.csv")
    got = pd.read_csv(tmp_path / "out.csv", parse_dates=["time"])
    assert got.time.tolist() == wanted.time.tolist()
    np.testing.assert_allclose(got["mean"], filled["mean"].values.ravel()[wanted.index], atol=0.005)


def test_an_average_and_zones_come_for_each_day(model, filled, tmp_path):
    ring = [[-100.05, 37.95], [-99.05, 37.95], [-99.05, 38.35], [-100.05, 38.35], [-100.05, 37.95]]
    zone = {"type": "Feature", "properties": {"name": "=west"}}
    zone["geometry"] = {"type": "Polygon", "coordinates": [ring]}
    (zones := tmp_path / "zones.geojson").write_text(json.dumps(zone))
    run("predict", model, "--zones", zones, "--zones-out", tmp_path / "zones.csv")
    box = "--average-over=-100.05,37.95,-99.05,38.35"
    said = run("predict", model, box, "--out", tmp_path / "map.nc", "--json")
    table = pd.read_csv(tmp_path / "zones.csv")
    assert set(table.name) == {"'=west"}
    np.testing.assert_allclose(table["mean"], filled["mean"][:, :4, :10].mean(["lat", "lon"]), 1e-3)
    np.testing.assert_allclose([day["upper"] for day in said["averages"]], table.upper)


def test_what_cannot_be_done_is_refused_before_anything_is_written(model, tmp_path):
    cube, out = model.with_name("cube.nc"), tmp_path / "out.tif"
    assert "--day 2021-05-01" in run("predict", model, "--out", out, code=2)
    assert "--trend is for one map" in run("fit", cube, "--all-times", "--trend", "linear", code=2)
    assert "one of the inputs" in run("predict", model, "--out", cube, "--overwrite", code=2)
    (CUBE * 2).to_netcdf(other := tmp_path / "other.nc")
    assert "have changed" in run("predict", model, "--data", other, "--out", out, code=2)
    assert not out.exists()


def test_a_cluster_gives_the_same_cube(model, filled, tmp_path, monkeypatch):
    monkeypatch.setattr(product, "_AT_ONCE", 700)
    with Processes(tmp_path) as processes:
        processes.scale(1)
        run("predict", model, "--out", tmp_path / "far.nc", "--scheduler", processes.address)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "far.nc").sortby("lat"), filled)


def test_python_fills_a_cube_at_a_frame_of_targets_and_writes_its_files(tmp_path):
    at = pd.DataFrame({"lon": [-99.5, -99.0], "lat": 38.5, "time": ["2021-05-03", "2021-05-09"]})
    got = hx.fill(CUBE, at=at, out=tmp_path / "out.csv", model=tmp_path / "model.json")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")["mean"], got["mean"])
    again = hx.load_model(tmp_path / "model.json", hx.open_field(CUBE, all_times=True))
    np.testing.assert_allclose(again.predict(at.lon, at.lat, time=at.time).sd, got.sd)
    with pytest.raises(hx.InputError, match="trend is for one map"):
        hx.fill(CUBE, trend="linear")
