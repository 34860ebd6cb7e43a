import numpy as np
import pytest

import hlr_explorer as hx
from hlr_explorer.data import crs as systems
from hlr_explorer.data.classes import class_code
from hlr_explorer.errors import InputError
from hlr_explorer.model.trend import learn_trend, least_squares

RANDOM = np.random.default_rng(0)
LON = RANDOM.uniform(-180, 180, 200)
LATITUDES = {"pole": RANDOM.uniform(84, 90, 200), "globe": RANDOM.uniform(-70, 70, 200)}
USE, SLOPE, NOISE = RANDOM.choice(["wood", "crop", "grass"], 200), *RANDOM.normal(size=(2, 200))


@pytest.mark.parametrize("kind", ["linear", "quadratic"])
@pytest.mark.parametrize("where", LATITUDES)
def test_a_trend_on_the_sphere_has_one_value_at_each_place(where, kind):
    trend = learn_trend(hx.Field.from_points(LON, LATITUDES[where], LON, "EPSG:4326"), kind)
    round_the_globe = np.linspace(-180, 180, 3601)
    assert np.ptp(trend.design(round_the_globe, np.full(3601, 90.0), {}), axis=0).max() < 1e-9
    ring = trend.design(round_the_globe, np.full(3601, LATITUDES[where].mean()), {})
    assert np.abs(ring - np.roll(ring, 1, axis=0)).max() < 0.02


@pytest.mark.parametrize(("where", "crs"), [("pole", 4326), ("globe", 4326), ("globe", 6933)])
def test_a_slope_across_the_pole_or_the_date_line_is_recovered(where, crs):
    lat, crs = LATITUDES[where], f"EPSG:{crs}"

    def truth(lon, lat):
        return 25 + 40 * np.cos(np.radians(lat)) * np.sin(np.radians(lon))

    x, y = systems.transform(LON, lat, "EPSG:4326", crs)
    field = hx.Field.from_points(x, y, truth(LON, lat) + 0.02 * NOISE, crs)
    model = hx.fit(field, "exponential", hx.Approximation("nn", 10), trend="linear")
    lon, lat = np.array([179.99, -179.99, 90]), np.full(3, np.median(lat))
    found = model.predict(*systems.transform(lon, lat, "EPSG:4326", crs))["mean"]
    np.testing.assert_allclose(found, truth(lon, lat), atol=0.1)


def test_a_region_keeps_its_slopes_per_degree():
    field = hx.Field.from_points(LON / 50, LATITUDES["globe"] / 10 + 45, LON, "EPSG:4326")
    assert learn_trend(field, "linear").frame is None


@pytest.mark.parametrize("kind", ["none", "constant"])
def test_each_class_gets_its_mean_and_a_new_class_the_average(kind):
    values = 20 + 5 * (USE == "wood") + NOISE
    field = hx.Field.from_points(LON, SLOPE, values, covariates={"use": USE})
    trend = learn_trend(field, kind, ("use",))
    design = trend.design(field.x, field.y, field.covariates)
    gamma = least_squares(design, values)
    rows = {name: pair for name, *pair in trend.readable(gamma, np.linalg.inv(design.T @ design))}
    for label in set(USE):
        expected = values[label == USE].mean(), (label == USE).sum() ** -0.5
        assert rows[f"mean where use is {label}"] == pytest.approx(expected)
    codes = np.array([class_code("town"), np.nan])
    found = trend.values(gamma, LON[:2], SLOPE[:2], {"use": codes})
    np.testing.assert_allclose(found, [values.mean(), np.nan])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": np.full(200, "wood")}, "the same a, wood"),
        ({"a": [f"site {n}" for n in range(200)]}, "200 classes"),
        ({"a": USE, "b": np.char.add(USE, "s")}, "'b' is collinear"),
    ],
)
def test_classes_that_cannot_be_identified_are_refused(columns, message):
    field = hx.Field.from_points(LON, SLOPE, NOISE, covariates=columns)
    with pytest.raises(InputError, match=message):
        learn_trend(field, "constant", tuple(columns))
