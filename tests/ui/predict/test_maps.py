import json

import numpy as np
import pytest
from playwright.sync_api import expect

import hlr_explorer as hx
from hlr_explorer.prediction.request import Request
from hlr_explorer.progress import silent
from hlr_explorer.ui.parts.agreement import AgreementPlot
from hlr_explorer.ui.predict.drawings import drawings_of
from tests.ui.looking import place_of, settled_view


def test_the_predicted_map_is_large_the_others_follow_its_zoom_and_a_switch_swaps_them(
    open_app, survey_fit
):
    app = open_app(fits=[survey_fit])
    app.tab("Predict")
    app.button("Predict").click()
    app.wait("model('sd image').data_source.length && model('predicted image').data_source.length")
    area = "(plot => plot.inner_width * plot.inner_height)(model('{} plot'))".format
    app.wait(f"{area('predicted')} > 3 * {area('observed')}")

    west, south, east, north = settled_view(app, "predicted plot")
    before = settled_view(app, "sd plot")
    app.page.mouse.move(*place_of(app, "predicted plot", (west + east) / 2, (south + north) / 2))
    for _ in range(3):
        app.page.mouse.wheel(0, -150)
    app.wait(f"model('sd plot').y_range.start > {before[1] + (before[3] - before[1]) / 5}")

    app.button("Uncertainty").click()
    app.wait(f"{area('sd')} > 3 * {area('predicted')}")
    expect(app.page.get_by_role("heading", name="Uncertainty")).to_have_count(1)


def test_each_zone_is_painted_with_its_own_mean(survey_fit, tmp_path):
    field = hx.open_field("sample:survey")
    west, south, east, north = field.bounds
    middle = (south + north) / 2
    features = [
        {
            "type": "Feature",
            "properties": {"low": low},
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [(west, low), (east, low), (east, high), (west, high), (west, low)]
                ],
            },
        }
        for low, high in ((south, middle), (middle, north))
    ]
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    request = Request.of(spacing=(east - west) / 15, zones=str(path))
    product = request.answer(survey_fit, field, request.targets(field, ()), silent)
    painted = drawings_of(field, product)["zones"].field
    lower, upper = product.zones.columns["mean"]
    np.testing.assert_array_equal(painted.values, np.where(painted.y < middle, lower, upper))


def test_predicted_against_observed_has_equal_axes():
    plot = AgreementPlot("dots")
    plot.show(np.array([0.0, 10.0]), np.array([4.0, 6.0]), "%")
    for span in (plot.figure.x_range, plot.figure.y_range):
        assert (span.start, span.end) == pytest.approx((-0.4, 10.4))
