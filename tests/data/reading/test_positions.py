import re

import numpy as np
import pandas as pd
import pytest

from hlr_explorer.data.opening import open_field
from tests.data.files import (
    LAT,
    LON,
    MAP,
    WET,
    XS,
    YS,
    assert_is_map,
    assert_is_survey,
    assert_refused,
    csv,
    dataset,
    noticed,
    saved,
)


def table(lon=LON, lat=LAT, sm=WET):
    return pd.DataFrame({"lon": lon, "lat": lat, "sm": sm})


def test_longitudes_from_0_to_360_give_the_same_table():
    assert_is_survey(open_field(table(LON + 360)))


def test_points_on_both_sides_of_the_date_line_stay_together():
    east = LON + 276.5
    field = open_field(table(np.where(east > 180, east - 360, east)), distance="flat")
    np.testing.assert_allclose(field.x, east)
    assert np.ptp(field.positions()[:, 0]) < 111


def test_an_axis_that_wraps_at_the_date_line_is_still_a_grid():
    field = open_field(dataset(x=[178.5, 179, 179.5, -180, -179.5, -179]))
    assert_is_map(field, x=XS + 168.5)
    assert field.grid.columns == 6


def test_descending_and_transposed_axes_give_the_very_same_field():
    turned = dataset().isel(lon=slice(None, None, -1), lat=slice(None, None, -1)).transpose()
    assert open_field(turned).fingerprint == open_field(dataset()).fingerprint
    assert_is_map(open_field(turned))


@pytest.mark.parametrize("rounded", [lambda x: x.astype("f4"), lambda x: x.round(4)])
def test_axes_that_are_even_but_for_rounding_are_a_grid(rounded):
    x = 170.1 + np.arange(6) / 120
    field = open_field(dataset(x=rounded(x)))
    assert field.grid.dx == pytest.approx(1 / 120, rel=2e-3)
    np.testing.assert_allclose(field.x[:6], x, atol=1e-4, rtol=0)


def test_uneven_axes_give_scattered_points_at_their_own_places():
    y = np.array([45, 45.25, 45.51, 45.78])
    field = open_field(dataset(y=y))
    assert_is_map(field, y=y)
    assert field.grid is None


def test_latitude_and_longitude_are_swapped_when_the_numbers_prove_it():
    field = open_field(table(LAT, LON))
    assert_is_survey(field)
    assert noticed(field, "Swapped")
    assert_is_map(open_field(dataset(MAP.T, YS, XS + 100)), x=XS + 100)


def test_a_few_latitudes_that_run_on_past_90_prove_a_swap():
    lon = np.linspace(-90.1, -85, 24)
    np.testing.assert_array_equal(open_field(table(LAT, lon)).x, lon)


@pytest.mark.parametrize(
    "slip", [(8, 138.5), (-9999, -9999), (8, -99), (0, 0), (812, 38), (np.inf, 38)]
)
def test_one_impossible_position_is_dropped_and_proves_nothing(slip):
    field = open_field(table([*LON + 105, slip[0]], [*LAT, slip[1]], [*WET, 25]))
    np.testing.assert_array_equal(field.y, LAT)
    assert noticed(field, "Dropped 1 row without a valid position")


def test_a_sentinel_among_planar_coordinates_is_no_position():
    data = pd.DataFrame({"x": [*LAT * 1e4, -9999], "y": [*LAT, 38], "sm": [*WET, 25]})
    assert open_field(data).n == 24


def test_metres_called_degrees_need_their_system():
    metres = table(5e5 + 1e3 * WET, 4e6 + 1e3 * LAT)
    assert_refused(metres, "should be in degrees.*--crs")
    assert open_field(metres, crs="EPSG:32614").metric.unit == "m"
    assert_refused(table(), "are in degrees", crs="EPSG:32614")
    assert_refused(table(), "Unknown coordinate system", crs="EPSG:0")


def test_a_transect_is_ordinary_data():
    assert open_field(table(lat=38.0)).n == 24
    assert_is_map(open_field(dataset(MAP[:1], y=YS[:1])), MAP[:1])


@pytest.mark.parametrize("kind", [float, np.float32, "Float64", "double[pyarrow]"])
def test_a_field_keeps_its_own_copy_of_a_frame(kind):
    frame = table().astype(kind)
    field = open_field(frame)
    for column, own in zip(frame, (field.x, field.y, field.values), strict=True):
        given = frame[column].to_numpy(float).copy()
        np.testing.assert_allclose(own, given)
        own[:] = 0
        np.testing.assert_array_equal(frame[column].to_numpy(float), given)


@pytest.mark.parametrize("side", [30, 400, 10**6])
def test_repeated_places_are_counted_as_pandas_counts_them(side):
    x, y, values = np.random.default_rng(0).integers(side, size=(3, 100_000))
    frame = pd.DataFrame({"x": x, "y": y, "sm": values})
    places = len(frame.drop_duplicates(["x", "y"]))
    expected = [] if places == len(frame) else [f"100,000 readings are at {places:,} places"]
    assert (
        re.findall(r"[\d,]+ readings are at .* places", str(open_field(frame).notices)) == expected
    )


@pytest.mark.parametrize("unit", ["degrees", "Degrees", "DEGREES", "decimal degrees", "degs", "°"])
@pytest.mark.parametrize("named", [{}, {"x": "Longitude", "y": "Latitude"}])
def test_plain_degrees_have_no_direction(tmp_path, unit, named):
    header = f"Longitude ({unit}),Latitude ({unit}),vwc"
    field = open_field(saved(tmp_path, csv(header, columns=(-LON, LAT, WET))), **named)
    np.testing.assert_array_equal([field.x, field.y], [-LON, LAT])


@pytest.mark.parametrize(
    "unit", ["degrees_south", "degree_S", "degreeS", "degreesS", "°S", "deg S"]
)
def test_degrees_south_count_back(tmp_path, unit):
    field = open_field(saved(tmp_path, csv(f"lon,lat ({unit}),vwc")))
    np.testing.assert_array_equal(field.y, -LAT)
