import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import hlr_explorer as hx
from hlr_explorer.cli import main
from tests.prediction import scenes

QUICK = ("--family", "exponential", "--isotropic")


def run(*arguments, code=0):
    result = CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.fixture
def raster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return scenes.write_geotiff(tmp_path / "wet.tif")


def test_fill_then_predict_and_fit_auto_all_give_one_map(raster):
    told = json.loads(run("fill", raster, "--out", "a.csv", "--model", "a.json", "--json").stdout)
    run("predict", "a.json", "--out", "b.csv")
    run("fit", raster, "--auto", "--out", "c.json")
    run("predict", "c.json", "--out", "c.csv")
    first, *others = (pd.read_csv(f"{name}.csv") for name in "abc")
    for other in others:
        pd.testing.assert_frame_equal(first, other)
    assert len(first) == told["predicted"] >= scenes.CLOUD.sum()
    assert told["expected"]["rmse"] < 1.05 * told["expected"]["inverse_distance_rmse"]
    assert "hidden readings" in told["reason"]


def test_named_targets_keep_their_order_and_given_options_hold(raster):
    wanted = pd.DataFrame(
        {"x": [600_500, 600_200, 600_500], "y": [4_299_800, 4_299_500, 4_299_800]}
    )
    wanted.to_csv("wanted.csv", index=False)
    options = ("--at", "wanted.csv", "--limits", "26,27", "--trend", "none", "--cross-validate", 4)
    told = json.loads(run("fill", raster, *QUICK, *options, "--out", "a.csv", "--json").stdout)
    table = pd.read_csv("a.csv")
    np.testing.assert_array_equal(table[["x", "y"]], wanted)
    assert table[["mean", "lower", "upper"]].stack().between(26, 27).all()
    assert (told["model"]["family"], told["model"]["trend"]) == ("exponential", "none")
    assert told["cross_validation"]["n"] == np.isfinite(scenes.READINGS).sum()


def test_an_existing_model_or_input_is_not_replaced(raster):
    raster.with_name("old.json").write_text("kept")
    assert "predict" in run("fill", raster, "--out", "a.csv", "--model", "old.json", code=2).output
    run("fill", raster, "--out", "a.csv", "--model", raster, "--overwrite", code=2)
    assert raster.with_name("old.json").read_text() == "kept"
    assert hx.open_field(raster).n == np.isfinite(scenes.READINGS).sum()


def test_fit_reports_cross_validation_as_python_does(raster):
    told = json.loads(run("fit", raster, *QUICK, "--cross-validate", "loo", "--json").stdout)
    model = hx.fit(raster, "exponential", cross_validate="loo")
    assert told["cross_validation"] == pytest.approx(model.cross_validation)
    assert 0.9 < model.cross_validation["coverage"] < 0.99


def test_python_fills_an_array_and_keeps_its_readings(tmp_path):
    axes = {"y": 30.0 * scenes.ROW[:, 0], "x": 30.0 * scenes.COLUMN[0]}
    array = xr.DataArray(scenes.READINGS, axes, name="sm", attrs={"units": "%"})
    filled = hx.fill(array, family="exponential", anisotropic=False, out=tmp_path / "map.nc")
    mean, seen = filled["mean"].reindex_like(array).to_numpy(), np.isfinite(scenes.READINGS)
    np.testing.assert_array_equal(mean[seen], scenes.READINGS[seen])
    assert np.isfinite(mean[scenes.CLOUD]).all()
    assert 0 < filled.attrs["expected_rmse"] < np.nanstd(scenes.READINGS)
    with pytest.raises(hx.InputError, match="exists"):
        hx.fill(array, out=tmp_path / "map.nc")
    with pytest.raises(TypeError, match="famly"):
        hx.fill(array, famly="matern")


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_filled_array_has_the_very_coordinates_that_came_in(kind):
    north, east = 38 + 0.05 * scenes.ROW[:, 0], 352 + 0.05 * scenes.COLUMN[0]
    axes = {"latitude": north.astype(kind), "longitude": east.astype(kind)}
    array = xr.DataArray(scenes.READINGS, axes, name="sm")
    departures = hx.fill(array, family="exponential", anisotropic=False)["mean"] - array
    np.testing.assert_array_equal(departures, 0 * scenes.READINGS)
