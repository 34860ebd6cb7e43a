import json
import shutil

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from click.testing import CliRunner

import hlr_explorer as hx
from hlr_explorer.cli import main
from tests.prediction import scenes
from tests.prediction.scenes import CLAY, CLOUD, READINGS, SEA, UTM

COLUMNS = ["mean", "sd", "lower", "upper"]


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def fitted(data, model, *options):
    run("fit", data, "--family", "exponential", "--method", "nn", "--out", model, *options)
    return model


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("utm")
    return fitted(scenes.write_geotiff(folder / "scene.tif"), folder / "model.json")


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return fitted("sample:survey", tmp_path_factory.mktemp("survey") / "model.json")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python_at(model, cells):
    return hx.load_model(model).predict(*rasterio.transform.xy(UTM, *np.nonzero(cells)))


def test_a_filled_geotiff_overlays_the_input_and_leaves_the_sea(model, tmp_path):
    output = run("predict", model, "--fill", "--out", "out.tif").output
    assert "Exact" in output
    assert f"{SEA.sum()} empty cells" in output
    with rasterio.open("out.tif") as raster:
        assert (raster.transform, raster.crs.to_epsg(), raster.shape) == (UTM, 32614, SEA.shape)
        assert (raster.descriptions, raster.units[0]) == ((*COLUMNS, "filled"), "%")
        bands, record = raster.read(masked=True), json.loads(raster.tags()["model"])
    np.testing.assert_array_equal(bands.mask, [SEA] * 5)
    np.testing.assert_array_equal(bands[0][~SEA & ~CLOUD], READINGS[~SEA & ~CLOUD])
    np.testing.assert_array_equal(bands[4].filled(0), CLOUD)
    np.testing.assert_allclose(bands[:4, CLOUD].T, python_at(model, CLOUD))
    assert record["covariance"] == json.loads(model.read_text("utf-8"))["covariance"]
    assert [path.name for path in tmp_path.iterdir()] == ["out.tif"]


@pytest.mark.filterwarnings("ignore:.*far outside")
def test_gdal_and_xarray_both_put_the_netcdf_in_the_right_place(model):
    run("predict", model, "--fill", "--outside", "--out", "out.nc")
    with rasterio.open("netcdf:out.nc:mean") as raster:
        assert (raster.transform, raster.crs.to_epsg()) == (UTM, 32614)
        np.testing.assert_allclose(raster.read(1)[SEA], python_at(model, SEA)["mean"])
    with xr.open_dataset("out.nc") as dataset:
        assert dataset["mean"].sel(x=600_165, y=4_299_985) == READINGS[0, 5]
        assert (dataset["sd"].units, dataset.x.units) == ("%", "m")
        assert "exponential" in dataset.attrs["model"]


@pytest.mark.parametrize("flag", ["--exact", "--approximate"])
def test_a_csv_holds_every_target_in_its_own_order(model, tmp_path, flag):
    rows = "y,name,x\n4299800,b,600460\n,c,600000\n4299500,a,600100\n4299800,d,600460\n"
    (tmp_path / "at.csv").write_text(rows, "utf-8")
    result = run("predict", model, "--at", "at.csv", "--out", "out.csv", flag, "--json")
    summary, table = json.loads(result.stdout), pd.read_csv("out.csv")
    assert (summary["n"], summary["predicted"], summary["exact"]) == (4, 3, flag == "--exact")
    assert list(table) == ["x", "y", *COLUMNS, "model"]
    assert table["x"].tolist() == [600460, 600000, 600100, 600460]
    expected = hx.load_model(model).predict(table["x"].drop(1), table["y"].drop(1))
    np.testing.assert_allclose(table[COLUMNS].drop(1), expected, rtol=0.01)
    assert table.loc[1, COLUMNS].isna().all()
    assert table["model"][0].startswith("exponential sill=")


def test_targets_in_degrees_are_converted_to_the_data_s_system(model):
    lon, lat = pyproj.Transformer.from_crs(32614, 4326, always_xy=True).transform(600460, 4299800)
    pd.DataFrame({"lat": [lat], "lon": [lon]}).to_csv("at.csv", index=False)
    run("predict", model, "--at", "at.csv", "--out", "out.csv")
    expected = hx.load_model(model).predict(600460, 4299800)
    np.testing.assert_allclose(pd.read_csv("out.csv")[COLUMNS], expected, rtol=1e-6)


def test_a_new_grid_shares_the_input_s_corner(model):
    run("predict", model, "--spacing", 15, "--out", "out.tif")
    with rasterio.open("out.tif") as raster:
        assert raster.transform == rasterio.Affine(15, 0, 600_000, 0, -15, 4_300_000)
        mean, place = raster.read(1), raster.xy(11, 31)
    np.testing.assert_array_equal(np.isnan(mean), np.kron(SEA, np.ones((2, 2))))
    assert mean[11, 31] == pytest.approx(hx.load_model(model).predict(*place)["mean"][0])


def test_covariates_at_the_holes_come_from_the_file(tmp_path):
    data = scenes.write_netcdf(tmp_path / "scene.nc")
    fitted(data, "m.json", "--variable", "sm", "--covariates", "clay")
    output = run("predict", "m.json", "--fill", "--out", "out.nc").output
    assert "1 target lacks the covariate 'clay'" in output
    with xr.open_dataset("out.nc") as out, xr.open_dataset(data) as given:
        xr.align(out, given, join="exact")
        mean = out["mean"].to_numpy()
    assert np.argwhere(np.isnan(mean) & CLOUD).tolist() == [[6, 15]]
    assert np.nanstd((mean - CLAY)[CLOUD]) < 0.3 * CLAY[CLOUD].std()


def test_simulations_add_the_average_and_the_chance_of_being_dry(model):
    result = run("predict", model, "--fill", "--threshold", 26, "--out", "out.tif", "--json")
    average = json.loads(result.stdout)["average"]
    with rasterio.open("out.tif") as raster:
        mean, chance = raster.read((1, raster.descriptions.index("chance_below") + 1))
    assert average["lower"] < average["mean"] == pytest.approx(np.nanmean(mean))
    np.testing.assert_array_equal(chance[~SEA & ~CLOUD], READINGS[~SEA & ~CLOUD] < 26)
    assert np.corrcoef(mean[CLOUD], chance[CLOUD])[0, 1] < -0.7


def test_scattered_targets_go_to_netcdf_as_points_but_not_to_a_geotiff(survey):
    field = hx.open_field("sample:survey")
    pd.DataFrame({"lon": field.x[:9] + 360, "lat": field.y[:9]}).to_csv("at.csv", index=False)
    run("predict", survey, "--at", "at.csv", "--out", "out.nc")
    with xr.open_dataset("out.nc") as dataset:
        expected = hx.load_model(survey).predict(field.x[:9], field.y[:9])
        np.testing.assert_allclose(dataset["mean"], expected["mean"], rtol=1e-6)
    refusal = run("predict", survey, "--at", "at.csv", "--out", "out.tif", status=2)
    assert "needs a grid" in refusal.output
    assert "--spacing" in run("predict", survey, "--fill", "--out", "o.csv", status=2).output


@pytest.mark.parametrize("name", ["out.csv", "out.tif", "out.nc"])
def test_a_grid_without_holes_says_so(model, name):
    fitted(model.with_name("scene.tif"), "m.json", "--region", "600100,4299400,600780,4299670")
    assert "no holes" in run("predict", "m.json", "--fill", "--out", name).output


def test_a_file_is_replaced_only_on_request_and_only_whole(model, tmp_path, monkeypatch):
    out, command = tmp_path / "out.csv", ("predict", model, "--fill", "--out", "out.csv")
    out.write_text("mine", "utf-8")
    assert "--overwrite" in run(*command, status=2).output

    def fill_the_disk(table, path, **options):
        path.write_text("half", "utf-8")
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
        assert "No space" in run(*command, "--overwrite", status=2).output
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["mine"]
    run(*command, "--overwrite")
    assert len(pd.read_csv(out)) == CLOUD.sum()


def test_moved_data_can_be_pointed_to(model):
    fitted(shutil.copy(model.with_name("scene.tif"), "here.tif"), "m.json")
    shutil.move("here.tif", "there.tif")
    command = "predict", "m.json", "--fill", "--out"
    assert "--data FILE" in run(*command, "out.csv", status=2).output
    run(*command, "out.csv", "--data", "there.tif")
    refusal = run(*command, "there.tif", "--data", "there.tif", "--overwrite", status=2)
    assert "one of the inputs" in refusal.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out o.csv", "Say where"),
        ("--fill --spacing 5 --out o.csv", "Say where"),
        ("--fill --exact --approximate --out o.csv", "Choose one"),
        ("--fill --out o.xyz", ".tif for GeoTIFF"),
        ("--fill --out nowhere/o.csv", "folder does not exist"),
        ("--at missing.csv --out o.csv", "missing.csv"),
        ("--spacing 0 --out o.csv", "above zero"),
        ("--spacing nan --out o.csv", "above zero"),
        ("--spacing 0.001 --out o.csv", "own unit (m)"),
        ("--spacing 1e-320 --out o.csv", "own unit (m)"),
        ("--fill --simulations 0 --out o.csv", "at least 1"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(model, tmp_path, arguments, message):
    assert message in run("predict", model, *arguments.split(), status=2).output
    assert not any(tmp_path.iterdir())
