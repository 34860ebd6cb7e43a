"""Files that are easily put in the wrong place, and what is said about where data are."""

import re

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from hlr_explorer.data.opening import open_field
from tests.data.commands import CASES, info, run
from tests.data.files import LAT, LON, MAP, WET, csv, dataset, netcdf, noticed, saved

PLACES = CASES / "places"


@pytest.mark.parametrize("name", ["degrees.nc", "degrees.csv"])
def test_bavaria_in_plain_degrees_is_in_bavaria(name):
    described = info(PLACES / name)
    np.testing.assert_allclose(described["degrees"], [11, 48, 13, 50], atol=0.26)
    assert described["warnings"] == []


@pytest.mark.parametrize(
    ("name", "code"), [("gdal_ease.zarr", 6933), ("pam.tif", 4326), ("arc.asc", 4326)]
)
def test_a_system_is_found_wherever_gdal_keeps_it(name, code):
    found = pyproj.CRS(open_field(PLACES / name).crs)
    assert found.equals(code, ignore_axis_order=True)


@pytest.mark.parametrize(("name", "step", "km"), [("grads.tif", 24, 10.01), ("goes.nc", 1, 2.336)])
def test_angles_that_are_not_degrees_give_true_distances(name, step, km):
    field, pair = open_field(PLACES / name), [0, step]
    longitude, latitude = field.metric.degrees(field.x[pair], field.y[pair])
    metres = pyproj.Geod(ellps="WGS84").line_length(longitude, latitude)
    assert metres / 1000 == pytest.approx(km, rel=5e-4)
    # The model's globe is a sphere.
    assert np.linalg.norm(np.subtract(*field.positions()[pair])) == pytest.approx(km, rel=5e-3)


def test_an_albers_cone_with_one_parallel_touches_the_globe_there(tmp_path):
    mapping = {
        "grid_mapping_name": "albers_conical_equal_area",
        "standard_parallel": 40.0,
        "latitude_of_projection_origin": 23.0,
        "longitude_of_central_meridian": -96.0,
    }
    variables = {
        "x": ("x", 1e6 + 1e3 * np.arange(6)),
        "y": ("y", 2e6 + 1e3 * np.arange(4)),
        "crs": ("", 0, mapping),
        "sm": ("y x", MAP, {"grid_mapping": "crs"}),
    }
    cone = pyproj.Proj("+proj=aea +lat_1=40 +lat_2=40 +lat_0=23 +lon_0=-96 +ellps=WGS84")
    field = open_field(netcdf(tmp_path, variables))
    np.testing.assert_allclose(*(p(1e6, 2e6, inverse=True) for p in (cone, pyproj.Proj(field.crs))))
    mapping["grid_mapping_name"] = "no_such_map"
    assert noticed(open_field(netcdf(tmp_path, variables)), "cannot use the grid mapping no_such")


def test_info_gives_the_place_of_projected_data_in_degrees():
    assert re.search(r"place +49.652\d°N 9.0000°E to 49.8", run("info", PLACES / "km.nc").output)


def test_latitude_first_is_pointed_out_with_the_options_that_mend_it():
    path = PLACES / "lat_first.txt"
    assert noticed(open_field(path), "use --crs EPSG:4326 --x y --y x")
    [warning] = open_field(path, crs="EPSG:4326").warnings
    assert "Antarctica" in warning
    assert "--x y --y x" in warning
    mended = open_field(path, crs="EPSG:4326", x="y", y="x")
    assert not mended.warnings
    assert noticed(mended, "lie around 37.")


@pytest.mark.parametrize(
    ("longitude", "latitude", "remedy"),
    [
        (LON + 157, LAT - 48, "Changing the sign of lon would put them on land, around 9."),
        (LON + 108, -LAT - 10, "Changing the sign of lat would put them on land, around 48."),
        (LAT + 14, LON + 96, "Swapping lon and lat"),
    ],
)
def test_land_data_at_sea_get_a_warning_with_the_remedy(longitude, latitude, remedy, tmp_path):
    field = open_field(saved(tmp_path, csv(columns=(longitude, latitude, WET))))
    assert "100% of the readings fall at sea" in field.warnings[0]
    assert remedy in field.warnings[0]
    assert field.warnings[0] in field.notices


def test_a_survey_on_a_beach_gets_no_warning():
    beach = {"lon": 4.268 + WET / 1e5, "lat": 52.11 + (LAT - 38) / 1e3, "sm": WET}
    assert not open_field(pd.DataFrame(beach)).warnings


@pytest.mark.parametrize(
    ("attributes", "stored", "notice"),
    [
        ({"units": "degrees_west"}, lambda x: -x, "Changed the sign of lon"),
        ({"units": "radians"}, np.radians, "Converted lon from radians"),
        ({"scale_factor": 0.5}, lambda x: 2 * x, "Read lon as 0.5 × stored"),
    ],
)
def test_a_change_to_a_position_has_a_notice(attributes, stored, notice):
    x = np.arange(6) - 100.0
    data = dataset().assign_coords(lon=xr.Variable("lon", stored(x), attributes))
    field = open_field(data)
    np.testing.assert_allclose(np.unique(field.x), x)
    assert noticed(field, notice)


def test_an_arc_info_projection_gives_metres(tmp_path):
    grid = (PLACES / "arc.asc").read_text().replace("xllcorner 10", "xllcorner 500000")
    saved(tmp_path, "Projection UTM\nZone 14\nDatum NAD83\nUnits METERS\nParameters\n", "map.prj")
    field = open_field(saved(tmp_path, grid, "map.asc"))
    assert field.metric.unit == "m"
    assert pyproj.Proj(field.crs)(500000, 0, inverse=True) == pytest.approx((-99, 0))
