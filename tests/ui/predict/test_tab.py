import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from playwright.sync_api import expect
from scipy.spatial import KDTree
from shapely import box, intersects_xy

import hlr_explorer as hx
from hlr_explorer.data.opening import open_field
from hlr_explorer.data.source import Source
from hlr_explorer.data.survey import survey_outline
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.prediction.kriging import predict
from tests.prediction import scenes
from tests.ui.cubes import cube, write_cube
from tests.ui.driver import PATIENCE_SECONDS


def test_from_fit_to_a_geotiff_in_the_right_place(open_app, tmp_path):
    source = Source(str(scenes.write_geotiff(tmp_path / "scene.tif")))
    app = open_app(Analysis(source, family="exponential"))
    tab = app.tab("Predict")
    expect(tab).to_contain_text("Press Fit first")
    app.fit()
    app.choose("Within", "Holes")  # The scene's sea is invented, and lies on dry land.
    app.type("Drier than", 26)
    app.button("Predict").click()
    expect(tab).to_contain_text(f"Predicted {scenes.CLOUD.sum()} places. Exact")
    expect(tab).to_contain_text(f"in {(~scenes.SEA).sum()} cells")
    app.wait("['predicted', 'chance'].every(name => model(name + ' image').data_source.length)")

    with rasterio.open(app.download("GeoTIFF", tmp_path)) as raster:
        assert (raster.transform, raster.crs.to_epsg()) == (scenes.UTM, 32614)
        mean = raster.read(1)
    np.testing.assert_array_equal(np.isnan(mean), scenes.SEA)
    np.testing.assert_array_equal(np.where(scenes.CLOUD, np.nan, mean), scenes.READINGS)


def test_clicks_files_of_points_stop_and_validation(open_app, tmp_path):
    field = open_field("sample:survey")
    fit = fit_field(field, Analysis(field.source, family="exponential"))
    app = open_app(fits=(fit,))
    tab = app.tab("Predict")
    app.wait("model('observed points').data_source.length == 400")
    tab.locator(".bk-Figure").first.click()
    expect(tab).to_contain_text("standard deviation")

    app.type("Spacing (m)", "0.5")
    app.button("Predict").click()
    app.button("Stop predicting").click()
    expect(tab).to_contain_text("Stopped.")

    pd.DataFrame({"lon": field.x[:7], "lat": field.y[7:14]}).to_csv(tmp_path / "at.csv")
    app.choose("Predict at", "A file")
    tab.locator("input[type=file]").set_input_files(tmp_path / "at.csv")
    expect(app.control("File of points")).not_to_have_value("")
    app.button("Predict").click()
    expect(tab).to_contain_text("Predicted 7 places")
    expected = predict(fit, field, field.x[:7], field.y[7:14])
    assert list(pd.read_csv(app.download("CSV", tmp_path))["sd"]) == pytest.approx(expected["sd"])

    app.button("Hold out and fit").click()
    expect(tab).to_contain_text("Inverse distance")
    app.wait("model('validation dots').length == 80 && model('error points').data_source.length")
    expect(tab).to_contain_text("Predicted 7 places")
    app.button("Cross-validate").click()
    app.wait("model('validation dots').length == 400")
    for score in ("Bias", "Correlation"):
        expect(tab).to_contain_text(score)
    expect(app.tab("Models")).to_contain_text("Coverage")


def test_a_day_of_cook_farm_is_mapped_with_its_wetness_index(app, public_data, tmp_path):
    readings, grids = (public_data / "series" / f"cookfarm_{n}.csv" for n in ("readings", "grids"))
    app.type("Path", readings)
    app.button("Port1VW").click()
    expect(app.control("Date")).to_contain_text("15 Jun 2012")
    app.choose("Date", "15 Jun 2012")
    expect(app.caption).to_contain_text("15 Jun 2012")
    expect(app.button("Add a layer")).to_be_hidden()
    app.button("Options").click()
    app.button("Add a layer").click()
    app.type("Layer's file", grids)
    expect(app.control("Take from it")).to_be_visible()
    app.choose("Take from it", "TWI")
    expect(app.control("Layer's file")).to_be_hidden()
    app.choose("Family", "Exponential")
    app.fit()
    expect(app.page.locator("#estimates tr", has_text="TWI")).to_contain_text("±")
    tab = app.tab("Predict")
    expect(app.control("Predict at")).to_have_value("The grid of TWI")
    app.button("Predict").click()
    expect(tab).to_contain_text(re.compile(r"Predicted [\d,]+ places"))

    path = app.download("CSV", tmp_path)
    assert path.name == "cookfarm_readings_Port1VW_2012-06-15_predicted.csv"
    mapped, cells = pd.read_csv(path, comment="#"), pd.read_csv(grids)
    distances, rows = KDTree(cells[["x", "y"]]).query(mapped.iloc[:, :2])
    assert distances.max() < 0.01
    field = open_field(
        readings, variable="Port1VW", select={"Date": "2012-06-15"}, layer={"TWI": grids}
    )
    within = intersects_xy(survey_outline(field), cells["x"], cells["y"]) & cells["TWI"].notna()
    assert sorted(rows) == list(np.flatnonzero(within))
    x, y, wetness = cells.loc[rows, ["x", "y", "TWI"]].to_numpy().T
    expected = hx.fit(field, "exponential").predict(x, y, covariates={"TWI": wetness})
    np.testing.assert_allclose(mapped["mean"], expected["mean"], atol=1e-3)


def test_a_mask_limits_and_zones_shape_the_map(open_app, tmp_path):
    def polygons(name, **boxes):
        features = [
            {
                "type": "Feature",
                "properties": {"name": key},
                "geometry": box(*ends).__geo_interface__,
            }
            for key, ends in boxes.items()
        ]
        (tmp_path / name).write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        return tmp_path / name

    app = open_app(Analysis(Source(str(write_cube(tmp_path / "cube.nc"))), family="exponential"))
    app.fit()
    tab = app.tab("Predict")
    expect(app.control("Within")).to_contain_text("A file")
    expect(app.control("Chosen as")).to_have_value("patches")
    app.choose("Within", "A file")
    app.type("File of the mask", polygons("mask.geojson", kept=(-0.5, -0.5, 7.5, 11.5)))
    app.choose("Regional average", "Of each zone")
    zones = polygons("zones.geojson", whole=(-0.5, -0.5, 3.5, 3.5), half=(3.5, 7.5, 11.5, 11.5))
    app.type("File of zones", zones)
    app.button("More").click()
    app.type("Limits", "0, 10")
    app.button("Predict").click()
    expect(tab).to_contain_text("Predicted 6 places")
    expect(tab.locator("tr", has_text="half")).to_contain_text("50%")
    assert pd.read_csv(app.download("CSV", tmp_path), comment="#")["upper"].max() <= 10
    table = pd.read_csv(app.download("Table of zones", tmp_path)).set_index("name")
    assert table["mean"]["whole"] == pytest.approx(float(cube()[0, :4, :4].mean()))


def test_from_choose_for_me_to_a_downloaded_map(open_app, tmp_path):
    path = write_cube(tmp_path / "cube.nc")
    app = open_app(Analysis(Source(str(path)), family="matern52"))
    app.button("Choose for me").click()
    expect(app.status).to_contain_text("Chosen", timeout=1000 * PATIENCE_SECONDS)
    expect(app.caption).to_contain_text(re.compile("^Results of.*chosen"))
    expect(app.control("Family").locator("option:checked")).not_to_have_text("Matérn 5/2")
    app.page.get_by_text(re.compile("hidden readings")).first.click()
    expect(app.page.locator("#caption")).to_contain_text("Tried (")

    tab = app.tab("Predict")
    app.button("Predict").click()
    expect(tab).to_contain_text("Predicted 9 places")
    filled = hx.fill(path, select={"time": 0})
    with xr.open_dataset(app.download("NetCDF", tmp_path)) as downloaded:
        for name in ("mean", "sd"):
            np.testing.assert_allclose(downloaded[name], filled[name], rtol=1e-5)
