"""Layers, classes, zones and templates, from the command line to the written map."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.warp

import hlr_explorer as hx
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.request import Request
from hlr_explorer.saving.files import load_fit
from hlr_explorer.saving.reproduce import as_command
from tests.cli.test_predict import fitted, in_scratch_folder, run  # noqa: F401
from tests.data.vectors import centres, write_raster

CASES = Path(__file__).with_name("simulated")
UTM = ("--crs", "EPSG:32614")


@pytest.fixture
def model():
    shutil.copytree(CASES, "farm")
    return fitted("farm/utm.csv", "farm/m.json", *UTM, "--layer", "elevation=farm/dem_unnamed.tif")


def test_a_raster_is_sampled_at_the_readings_and_at_the_targets(model):
    layer = {"elevation": CASES / "dem_unnamed.tif"}
    field = hx.open_field(CASES / "utm.csv", crs=UTM[1], layer=layer)
    truth = pd.read_csv(CASES / "drift.csv")
    error = field.covariates["elevation"] - truth["elevation"]
    assert np.abs(error).median() < 0.02 * truth["elevation"].std()
    run("predict", model, "--at", CASES / "utm.csv", "--out", "out.csv")
    loaded, x, y = hx.load_model(model), field.x, field.y
    given = loaded.predict(x, y, covariates=field.covariates)["mean"]
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], given)
    np.testing.assert_allclose(loaded.predict(x, y)["mean"], given)
    assert "elevation" in loaded.coefficients


def test_a_model_names_its_layers_and_knows_when_they_move_or_change(model):
    (layer,) = json.loads(Path(model).read_text("utf-8"))["analysis"]["source"]["layer"]
    assert (layer["name"], len(layer["fingerprint"])) == ("elevation", 32)
    run(*shlex.split(as_command(load_fit(model), powershell=False))[1:], "--out", "again.json")
    assert load_fit("again.json").loglik == load_fit(model).loglik
    shutil.move("farm", "moved")
    command = "predict", "moved/m.json", "--spacing", 200, "--out", "o.csv", "--overwrite"
    run(*command)
    shutil.move("moved/dem_unnamed.tif", "dem.tif")
    assert "layer elevation is not at" in run(*command, status=2).output
    run(*command, "--layer", "elevation=dem.tif")
    write_raster("moved/dem_unnamed.tif", np.ones((20, 20)), 5e5, 4401e3, 50, UTM[1])
    with pytest.raises(InputError, match=r"layer elevation.*has changed"):
        hx.load_model("moved/m.json").predict(500_500, 4_400_500)


@pytest.mark.parametrize(
    ("crs", "corner"), [(32614, (5e5, 4401e3, 20)), (4326, (-99, 39.76, 2e-4))]
)
def test_a_coarse_map_is_downscaled_onto_a_fine_layer_s_own_grid(crs, corner):
    random = np.random.default_rng(0)
    wetness = random.normal(size=(50, 50))
    write_raster("twi.tif", wetness, *corner, f"EPSG:{crs}")
    coarse = write_raster("sm.tif", random.normal(size=(8, 8)), 500_050, 4_400_950, 100, UTM[1])
    blocks = hx.open_field(coarse, layer="twi=twi.tif").covariates["twi"].reshape(8, 8)[::-1]
    write_raster(
        coarse, 25 + 3 * blocks + random.normal(0, 0.01, (8, 8)), 500_050, 4_400_950, 100, UTM[1]
    )
    fitted(coarse, "m.json", "--layer", "twi=twi.tif")
    run("predict", "m.json", "--on-layer", "twi", "--out", "out.tif")
    with rasterio.open("out.tif") as out, rasterio.open("twi.tif") as layer:
        assert (out.crs, out.res) == (layer.crs, pytest.approx(layer.res))
        mean = out.read(1)
        x, y = centres(mean.shape, out.bounds.left, out.bounds.top, out.res[0])
        under = np.reshape(list(layer.sample(zip(x.flat, y.flat, strict=True))), mean.shape)
    assert np.isfinite(mean).sum() > 1200
    assert np.nanmax(np.abs(mean - 25 - 3 * under)) < 0.1


@pytest.mark.parametrize(
    ("option", "column", "new"),
    [("--covariates", "landuse", "town"), ("--classes", "soil_class", 9)],
)
def test_text_and_codes_give_a_mean_for_each_class(option, column, new):
    table = pd.read_csv(CASES / "classes.csv")
    model = hx.load_model(
        fitted(CASES / "classes.csv", "m.json", "--variable", "vwc", option, column)
    )
    for label, mean in table.groupby(column)["vwc"].mean().items():
        estimate, error = model.coefficients[f"mean where {column} is {label}"]
        assert abs(estimate - mean) < 2 * error
    at = pd.DataFrame({"x": 500, "y": 500, column: [*table[column].unique(), new]})
    at.to_csv("at.csv", index=False)
    output = run("predict", "m.json", "--at", "at.csv", "--out", "out.csv").output
    assert f"No reading has the {column} '{new}'" in output
    found = pd.read_csv("out.csv")["mean"]
    assert found.nunique() == len(at)
    with pytest.warns(UserWarning, match="No reading has"):
        np.testing.assert_allclose(model.predict(at.x, at.y, covariates=at)["mean"], found)


def test_a_new_class_gets_no_notice_from_a_model_that_left_it_out():
    field = hx.open_field(CASES / "classes.csv", covariates="landuse")
    request = Request.of(at=pd.DataFrame({"x": [5.0, 9], "y": [5.0, 7], "landuse": "town"}))
    places, fit = (
        request.targets(field, ["landuse"]),
        load_fit(fitted(CASES / "classes.csv", "m.json")),
    )
    assert "No reading has" in places.notices[-1]
    assert "No reading has" not in " ".join(request.answer(fit, field, places).prediction.notices)


def test_zones_get_a_row_each_and_an_average_says_what_it_covers():
    command = "predict", fitted(CASES / "plain.csv", "m.json"), "--spacing", 20, "--out", "o.csv"
    run(*command, "--zones", CASES / "two_fields.geojson", "--zones-out", "z.csv")
    zones, cells = pd.read_csv("z.csv"), pd.read_csv("o.csv")
    assert list(zones) == ["name", "mean", "sd", "lower", "upper", "covered"]
    for zone, edges in zip(zones.itertuples(), [(100, 300), (600, 900)], strict=True):
        low, high = edges
        across, up = (
            np.clip(np.fmin(c + 10, high) - np.fmax(c - 10, low), 0, 20) for c in (cells.x, cells.y)
        )
        inside = np.average(cells["mean"], weights=across * up)
        assert zone.lower < zone.mean == pytest.approx(inside)
        assert zone.covered == pytest.approx(1)
    result = run(*command, "--overwrite", "--average-over", "900,900,1900,1900", "--json")
    summary = json.loads(result.stdout)
    assert summary["average"]["covered"] == pytest.approx(0.01, abs=0.002)
    assert "of the area asked for" in summary["notices"][-1]


def test_a_template_in_another_system_gets_a_raster_on_its_own_grid():
    fitted(CASES / "state.csv", "m.json", *UTM)
    run("predict", "m.json", "--at", CASES / "state_template.tif", "--out", "out.tif")
    with rasterio.open("out.tif") as out, rasterio.open(CASES / "state_template.tif") as template:
        assert (out.crs, out.shape) == (template.crs, template.shape)
        assert out.transform.almost_equals(template.transform)
        (x,), (y,) = rasterio.warp.transform(out.crs, UTM[1], *np.c_[list(out.xy(7, 21))])
        assert out.read(1)[7, 21] == pytest.approx(hx.load_model("m.json").predict(x, y)["mean"][0])


def test_a_day_of_cook_farm_is_mapped_on_its_wetness_index(public_data):
    grids = public_data / "series" / "cookfarm_grids.csv"
    day = "--variable", "Port1VW", "--select", "Date=2012-06-01", "--crs", "EPSG:26911"
    fitted(grids.with_name("cookfarm_readings.csv"), "m.json", *day, "--layer", f"TWI={grids}")
    run(
        "predict",
        "m.json",
        "--on-layer",
        "TWI",
        "--mask",
        grids.as_posix() + "#TWI",
        "--out",
        "o.csv",
    )
    mapped, table = pd.read_csv("o.csv"), pd.read_csv(grids).sort_values(["y", "x"])
    np.testing.assert_allclose(mapped.iloc[:, :2], table[["x", "y"]], atol=1e-3, rtol=0)
    assert mapped["mean"].between(0.1, 0.5).all()
