"""The Series tab in a browser."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from playwright.sync_api import expect

from tests.series.made import write_daily_files
from tests.ui.driver import PATIENCE_SECONDS
from tests.ui.looking import settled_view

SCALE = "[model('day bar').color_mapper.low, model('day bar').color_mapper.high]"
EXTENT = "[model('day plot').x_range.start, model('day plot').y_range.end]"


def test_a_folder_of_days_is_stepped_through_filled_and_downloaded(app, tmp_path):
    cube = write_daily_files(tmp_path / "daily")
    expect(app.page.get_by_role("tab", name="Series")).to_be_hidden()
    app.control("Path").fill(str(tmp_path / "daily"))
    app.control("Path").press("Enter")
    tab = app.page.get_by_role("tabpanel", name="Series")
    expect(tab).to_contain_text("1 May 2021 (1 of 12)", timeout=1000 * PATIENCE_SECONDS)
    app.wait("model('day image').data_source.length")
    assert app.evaluate("[...model('coverage').data.top]") == pytest.approx(
        cube.notnull().mean(["lat", "lon"]).values
    )

    scale, extent = app.evaluate(SCALE), app.evaluate(EXTENT)
    app.button("Next").click()
    expect(tab).to_contain_text("2 May 2021 (2 of 12)")
    tab.get_by_role("slider").press("ArrowRight")
    expect(tab).to_contain_text("3 May 2021 (3 of 12)")
    assert app.evaluate(SCALE) == scale
    assert app.evaluate(EXTENT) == pytest.approx(extent, abs=0.05)
    app.button("Play").click()
    expect(tab).to_contain_text("(5 of 12)")
    app.button("Pause").click()

    app.button("Fill all days").click()
    expect(tab).to_contain_text("Anomalies last about", timeout=1000 * PATIENCE_SECONDS)
    app.wait("model('filled day image').data_source.length")
    tab.locator("canvas").nth(2).click(force=True)
    expect(tab).to_contain_text("Through time At ")
    assert app.evaluate("model('course').data.mean.length") == 12

    app.page.reload()
    expect(tab).to_contain_text("Anomalies last about")
    app.page.set_viewport_size({"width": 390, "height": 844})
    app.wait("(tab => tab.scrollWidth == tab.clientWidth)(document.getElementById('series'))")
    west, _, east, _ = settled_view(app, "day plot")
    assert west < cube.lon.min() < cube.lon.max() < east

    with xr.open_dataset(app.download("Cube", tmp_path)) as filled:
        mean = filled["mean"].sortby("lat").values
        assert np.isfinite(mean).all()
        np.testing.assert_array_equal(mean[cube.notnull()], cube.values[cube.notnull()])
        assert filled["filled"].sum() == cube.isnull().sum()
    day = app.download("This day", tmp_path)
    with rasterio.open(day) as raster:
        assert raster.tags()["date"] in day.name
