import numpy as np
import pandas as pd
import pytest
import rasterio
from playwright.sync_api import expect

from hlr_explorer.data.opening import open_field
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.prediction.kriging import predict
from tests.prediction import scenes


def test_from_fit_to_a_geotiff_in_the_right_place(open_app, tmp_path):
    source = Source(str(scenes.write_geotiff(tmp_path / "scene.tif")))
    app = open_app(Analysis(source, family="exponential"))
    tab = app.tab("Predict")
    expect(tab).to_contain_text("Press Fit first")
    app.fit()
    app.type("Drier than", 26)
    app.button("Predict").click()
    expect(tab).to_contain_text(f"Predicted {scenes.CLOUD.sum()} places. Exact")
    expect(tab).to_contain_text(f"Average of {(~scenes.SEA).sum()} places")
    app.wait("['predicted', 'third'].every(name => model(name + ' image').data_source.length)")
    assert app.evaluate("model('third plot').x_range === model('observed plot').x_range")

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

    app.type("Spacing", "0.000005")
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
    expect(app.tab("Models")).to_contain_text("Coverage")
