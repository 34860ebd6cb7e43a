import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import hlr_explorer as hx
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from tests.ui.looking import place_of, settled_view


@pytest.fixture
def globe(tmp_path):
    longitude, latitude = np.meshgrid(np.arange(-179.0, 180, 2), np.arange(-89.0, 90, 2))
    moisture = np.random.default_rng(0).normal(0.3, 0.05, latitude.shape)
    rows = np.column_stack([longitude.ravel(), latitude.ravel(), moisture.ravel()])
    np.savetxt(
        path := tmp_path / "globe.csv", rows, delimiter=",", header="lon,lat,sm", comments=""
    )
    return Source(str(path))


def test_the_map_has_coasts_ends_at_the_poles_zooms_to_a_typed_region_and_survives_reset(
    open_app, globe
):
    app = open_app(Analysis(globe, Region(-20, 20, 60, 70)))
    app.type("East", 30)
    app.wait("Math.abs(model('map plot').x_range.start + model('map plot').x_range.end - 10) < 0.1")
    _, south, _, north = settled_view(app, "map plot")
    assert 10 < south < 20
    assert 70 < north < 80
    app.wait("model('map coasts').length > 500 && model('map countries').length > 100")

    app.button("Reset").click()
    expect(app.page.locator("#map h3")).to_contain_text("drag for a region")
    app.wait("model('map plot').x_range.start < -179 && model('veil').data.xs[0].length == 0")
    app.wait("model('map plot').y_range.start < -89.9")
    _, south, _, north = settled_view(app, "map plot")
    assert (south, north) == pytest.approx((-90, 90), abs=0.1)
    labels = app.evaluate("[...model('map bar').major_label_overrides.values()]")
    assert (labels[0][0], labels[-1][0]) == ("≤", "≥")


def test_a_click_on_a_reading_excludes_it_and_the_fit_records_that(app, tmp_path):
    field = hx.open_field("sample:survey")
    wettest = int(field.values.argmax())
    place = float(field.x[wettest]), float(field.y[wettest])
    settled_view(app, "map plot")
    app.page.mouse.click(*place_of(app, "map plot", *place))
    app.page.get_by_role("button", name=re.compile("^Exclude this reading of")).click()
    app.wait("model('map points').data_source.length == 399")
    app.wait(f"model('excluded readings').data.x[0] == {place[0]!r}")

    app.fit()
    expect(app.tab("Models").locator("table.fits")).to_contain_text("1 excluded")
    saved = hx.load_model(app.download("Save model", tmp_path))
    assert saved.n == 399
    assert len(saved.predict([place[0]], [place[1]])) == 1


@pytest.mark.parametrize("card", ["map", "variogram"])
def test_a_plot_is_saved_large_and_dark_on_white_even_from_the_dark_theme(open_app, tmp_path, card):
    app = open_app(color_scheme="dark")
    app.wait("model('variogram 0').length")
    with app.page.expect_download() as started:
        app.page.locator(f"#{card}").get_by_title("Save as an image").last.click()
    assert re.fullmatch(rf"Simulated.*survey_{card}\.png", started.value.suggested_filename)
    pixels = np.asarray(Image.open(started.value.path()).convert("L"))
    assert pixels.shape[1] >= 1800
    assert np.median(pixels) > 240
    assert pixels[: 4 * len(pixels) // 5, : pixels.shape[1] // 16].min() < 120
    assert app.page.evaluate("[devicePixelRatio, document.documentElement.dataset.theme]") == [
        1,
        "dark",
    ]
