import numpy as np
import pyproj
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.drawing.geography import axis_labels, outlines
from hlr_explorer.ui.explore.basemap import from_mercator, in_mercator

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
SHIFTED = "+proj=tmerc +lon_0=-6 +x_0=500000 +ellps=intl +towgs84=-87,-98,-121 +units=m"
SYSTEMS = [
    "EPSG:4326",
    "EPSG:32630",
    "EPSG:3035",
    "EPSG:6933",
    "EPSG:4807",
    ROTATED,
    SHIFTED,
    "EPSG:4230",
]
TARIFA = (-5.61, 36.0)


def around(system, longitude, latitude, degrees=1.0):
    """Five readings: at a place, and at the corners of a box around it."""
    steps = degrees * np.array([[-1, -1, 0, 1, 1], [-1, 1, 0, -1, 1]])
    forward = pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
    x, y = forward.transform(longitude + steps[0], latitude + steps[1])
    return Field.from_points(x, y, np.arange(5.0), system)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_coast_passes_the_southern_tip_of_spain_in_any_system(system):
    field = around(system, *TARIFA)
    x, y = outlines(field, field.bounds).coasts
    width = field.bounds[2] - field.bounds[0]
    assert np.nanmin(np.hypot(x - field.x[2], y - field.y[2])) < width / 60


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_basemap_lies_under_the_data_in_any_system(system):
    field = around(system, *TARIFA)
    tiled = in_mercator(field)
    expected = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(*TARIFA)
    assert (tiled.x[2], tiled.y[2]) == pytest.approx(expected, abs=2)
    width = field.bounds[2] - field.bounds[0]
    back = from_mercator(field, tiled.x, tiled.y)
    np.testing.assert_allclose(back, (field.x, field.y), atol=1e-5 * width)


def test_a_projected_map_across_the_date_line_stays_in_one_piece():
    fiji = around("EPSG:3460", 180.0, -17.0)
    assert np.ptp(in_mercator(fiji).x) == pytest.approx(2 * 111_319, rel=0.01)
    x, _ = outlines(fiji, fiji.bounds).coasts
    assert np.nanmin(x) < fiji.x[2] < np.nanmax(x)


def test_no_line_crosses_the_world_at_a_projections_seam():
    world = around("+proj=moll +lon_0=100", 100.0, 0.0)
    x, _ = outlines(world, (-18e6, -9e6, 18e6, 9e6)).coasts
    assert np.nanmax(np.abs(np.diff(x))) < 3e6


def test_a_farm_and_a_plane_without_a_system_get_no_coast():
    farm, plane = (
        around("EPSG:32630", *TARIFA, 0.01),
        Field(*np.array([[-7.0, -4], [35, 37], [0, 1]])),
    )
    assert [len(outlines(field, field.bounds).coasts[0]) for field in (farm, plane)] == [0, 0]


def test_rotated_degrees_are_not_called_longitude_and_latitude():
    assert "Longitude (°E)" not in axis_labels(around(ROTATED, *TARIFA))
