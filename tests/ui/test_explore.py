import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import hlr_explorer as hx
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.preparation import Preparation
from tests.ui.driver import PATIENCE_SECONDS

BASIN = Analysis(Source("sample:basin"), preparation=Preparation("linear", "shifted-log"))
STEPS = "model('trace of subset').length + model('trace of all points').length"
BLANK_TILE = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'


def estimate(app, name):
    row = app.page.locator("#estimates tr", has_text=name).first
    return float(row.locator("td").nth(1).inner_text().replace("−", "-").replace(",", ""))


def expect_count(app, count):
    expect(app.page.locator("#region-settings").get_by_text(f"{count:,} ")).to_be_visible()


def typed_region(app):
    expect(app.control("West")).not_to_have_value("")
    return [float(app.control(edge).input_value()) for edge in ("West", "South", "East", "North")]


def test_the_main_journey_on_two_million_cells_is_live_to_the_end(open_app):
    app = open_app(BASIN)
    expect_count(app, 2_153_888)
    app.drag((0.1, 0.1), (0.9, 0.9), release=False)
    expect(app.page.locator("#map h3")).to_contain_text("inside")
    app.page.mouse.up()
    expect_count(app, hx.open_field("sample:basin", region=typed_region(app)).n)
    app.choose("Transform", "None")
    expect(app.page.locator("#distribution h3")).to_contain_text(re.compile(r"skew −0\.[3-9]"))
    app.choose("Transform", "Shifted log")
    expect(app.page.locator("#distribution h3")).to_contain_text(re.compile(r"skew −?0\.0"))
    app.type("Rank", 50)

    app.button("Fit").click()
    app.wait(f"{STEPS} > 0", PATIENCE_SECONDS)
    seen = []
    while "Converged" not in app.status.inner_text():
        assert app.button("Stop").is_enabled() or "Converged" in app.status.inner_text()
        seen.append(app.evaluate(f"[{STEPS}, String(model('kl curves').data.hlr)]"))
        app.page.wait_for_timeout(150)
    steps, curves = zip(*seen[:-1], strict=True)
    assert steps[0] < steps[-1]
    assert len(set(curves) - {""}) > 1
    assert app.evaluate("model('trace of subset').length") > 0
    assert estimate(app, "Smoothness") == pytest.approx(0.2214, abs=0.01)
    app.wait("model('model variogram 0').length")


def test_a_fit_outlives_a_reload_leaves_the_map_usable_and_stops_with_what_it_had(open_app):
    app = open_app(Analysis(BASIN.source, approximation=Approximation(rank=40, order="random")))
    app.button("Fit").click()
    app.wait(f"{STEPS} > 0", PATIENCE_SECONDS)
    app.open(app.page.url)
    app.wait(f"{STEPS} > 0")
    expect(app.control("Rank")).to_have_value("40")

    width = app.evaluate("model('map image').data_source.data.dw[0]")
    app.page.mouse.move(*app.on_map(0.5, 0.5))
    app.page.mouse.wheel(0, -200)
    app.wait(f"model('map image').data_source.data.dw[0] < {0.8 * width}")

    app.button("Stop").click()
    expect(app.status).to_contain_text("Stopped")
    assert app.evaluate(STEPS) > 0
    assert estimate(app, "Sill") > 0


def test_real_soil_moisture_gives_its_known_fit(open_app, public_data):
    source = Source(str(public_data / "fields" / "mississippi.csv"), distance="flat")
    app = open_app(Analysis(source))
    app.choose("Trend", "None")
    app.choose("Family", "Exponential")
    app.choose("Method", "nn")
    app.fit()
    assert estimate(app, "Log-likelihood") == pytest.approx(-0.2565, abs=0.003)
    assert estimate(app, "Range") == pytest.approx(17.7, rel=0.05)


def test_regions_come_from_a_lasso_typed_bounds_and_geojson(app):
    field = hx.open_field("sample:survey")
    app.page.locator("#map .bk-tool-icon-lasso-select").click()
    app.drag((0.2, 0.1), (0.9, 0.5), (0.2, 0.9))
    app.wait("model('outline').length")
    ring = app.evaluate("['x', 'y'].map(axis => [...model('outline').data[axis]])")
    triangle = {"type": "Polygon", "coordinates": [np.transpose(ring).tolist()]}
    count = hx.open_field("sample:survey", region=triangle).n
    assert 20 < count < 300
    expect_count(app, count)

    app.button("Reset").click()
    expect_count(app, 400)
    west = round(float(np.median(field.x)), 5)
    app.type("West", west)
    expect_count(app, int((field.x >= west).sum()))
    app.type("West", "far")
    expect(app.alert).to_contain_text("must be a number")
    expect(app.control("West")).to_have_value(str(west))

    with app.page.expect_file_chooser() as chooser:
        app.button("GeoJSON…").click()
    outline = json.dumps(triangle).encode()
    chooser.value.set_files({"name": "a.geojson", "mimeType": "text/plain", "buffer": outline})
    expect_count(app, count)


def test_a_tab_that_is_built_late_takes_news_only_once_it_is_drawn(open_app):
    field = hx.open_field("sample:survey")
    app = open_app(fits=[fit_field(field, Analysis(field.source, family="exponential"))])
    app.page.context.new_cdp_session(app.page).send("Emulation.setCPUThrottlingRate", {"rate": 3})
    app.tab("Predict")
    expect(app.button("Predict")).to_be_enabled()


def test_the_page_reports_itself_drawn_though_a_paint_was_dropped_and_every_tab_is_built(app):
    app.evaluate("{ for (const view of Bokeh.index.roots) view._ready = new Promise(() => {}) }")
    app.fit()
    app.tab("Models")
    app.wait("model('local variance')")
    app.tab("Predict")
    expect(app.button("Predict")).to_be_enabled()
    expect(app.tab("Learn")).to_contain_text("A reading can be predicted")
    app.evaluate("{ explorer.reportWhenDrawn(window.asked = {disabled: true}) }")
    app.wait("!window.asked.disabled")


def test_an_edit_that_arrives_together_with_a_click_on_fit_is_part_of_that_fit(app):
    app.type("West", "far")
    expect(app.alert).to_be_visible()
    app.page.evaluate(
        "([family, fit]) => { family.selectedIndex = 0;"
        "family.dispatchEvent(new Event('change')); fit.click() }",
        [app.control("Family").element_handle(), app.button("Fit").element_handle()],
    )
    expect(app.status).to_contain_text("Converged", timeout=1000 * PATIENCE_SECONDS)
    expect(app.page.locator("#estimates h3")).to_contain_text("Exponential")


def test_the_map_switches_layers_and_fetches_tiles_only_when_asked(app):
    field, tiles = hx.open_field("sample:survey"), []
    mean = "model('map points').data_source.data.value.reduce((a, b) => a + b) / 400"

    def serve_tile(route):
        tiles.append(route.request.url)
        route.fulfill(body=BLANK_TILE, content_type="image/svg+xml")

    app.page.route("**/tiles/**", serve_tile)
    app.wait(f"Math.abs({mean} - {field.values.mean()}) < 1e-6")
    app.button("Residuals").click()
    app.wait(f"Math.abs({mean}) < 1e-6")
    app.button("Trend").click()
    app.wait(
        f"Math.abs(model('map points').data_source.data.value[7] - {field.values.mean()}) < 1e-6"
    )
    assert tiles == []

    with app.page.expect_request("**/tiles/**"):
        app.button("Basemap").click()
    app.wait("Math.abs(model('map plot').x_range.start) > 1000")
    app.drag((0.3, 0.3), (0.7, 0.7))
    west, south, east, north = typed_region(app)
    assert field.x.min() < west < east < field.x.max()
    assert field.y.min() < south < north < field.y.max()


def test_anisotropy_fixed_values_and_covariates_reach_the_fit_and_its_plots(app):
    app.choose("Directions", "Anisotropic")
    app.page.get_by_text("Fix parameters").click()
    app.type("Azimuth", 30)
    app.type("Ratio", 0.5)
    app.page.locator("#preparation-settings .choices").first.click()
    app.page.locator(".choices").get_by_role("option", name="elevation").click()
    app.page.keyboard.press("Escape")
    app.type("Bins", 6)
    app.fit()
    assert (estimate(app, "Azimuth"), estimate(app, "Ratio")) == (30, 0.5)
    expect(app.page.locator("#estimates tr", has_text="elevation")).to_contain_text("±")
    app.wait("model('ellipse').length && model('variogram 0').length == 6")
    east, north = np.array(app.evaluate("['x', 'y'].map(axis => [...model('ellipse').data[axis]])"))
    radius = np.hypot(east, north)
    assert radius.min() / radius.max() == pytest.approx(0.5)
    assert np.degrees(np.arctan2(east, north))[radius.argmax()] % 180 == pytest.approx(30)


@pytest.mark.parametrize(("size", "scheme"), [((1440, 900), "light"), ((1280, 720), "dark")])
def test_everything_is_in_view_true_to_scale_and_in_reach_of_the_keyboard(open_app, size, scheme):
    app = open_app(size=size, color_scheme=scheme)
    assert app.page.evaluate("getComputedStyle(document.body).colorScheme") == scheme
    cards = app.page.locator("section.card")
    for part in (*cards.all(), app.button("Fit"), app.button("Stop"), app.status):
        expect(part).to_be_in_viewport(ratio=1)
    areas = [(box := card.bounding_box())["width"] * box["height"] for card in cards.all()]
    assert areas[0] == max(areas)
    latitude = hx.open_field("sample:survey").y.mean()
    app.wait(
        "(({x_range: x, y_range: y, inner_width: width, inner_height: height}) => Math.abs("
        f"(x.end - x.start) / width * {np.cos(np.radians(latitude))} * height / (y.end - y.start)"
        " - 1) < 0.001)(model('map plot'))"
    )

    app.control("Family").focus()
    app.page.keyboard.press("Home")
    while not app.button("Fit").evaluate("button => button.matches(':focus')"):
        app.page.keyboard.press("Tab")
    app.page.keyboard.press("Enter")
    expect(app.status).to_have_text(re.compile("^Converged"), timeout=1000 * PATIENCE_SECONDS)
    assert estimate(app, "Smoothness") == 0.5
