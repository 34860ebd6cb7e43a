import json

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from rasterio.transform import Affine

from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import open_field
from hlr_explorer.data.region import Region
from hlr_explorer.errors import InputError
from tests.data.files import dataset, geotiff, saved

X, Y = np.random.default_rng(0).uniform(0, 10, (2, 2000))
GLOBE = np.random.default_rng(1).random((19, 36))


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def in_box(west, south, east, north, x=X, y=Y):
    return (west <= x) & (x <= east) & (south <= y) & (y <= north)


def globe(west=0):
    return dataset(GLOBE, west + 10.0 * np.arange(36), 90 - 10.0 * np.arange(19))


def test_a_box_includes_edges_that_rounding_has_moved():
    x = 0.1 * np.arange(10)
    assert Region(0.3, 0, 0.7, 1).contains(x, x).sum() == 5


@given(st.integers(0, 1000))
def test_a_lasso_holds_what_another_library_says_even_if_it_crosses_itself(seed):
    corners = np.random.default_rng(seed).uniform(0, 10, (7, 2))
    expected = Path(corners).contains_points(np.column_stack([X, Y]))
    np.testing.assert_array_equal(Region.from_outline([corners]).contains(X, Y), expected)


def test_a_catchment_is_the_union_of_its_polygons_without_their_holes(tmp_path):
    shapes = [
        {
            "type": "MultiPolygon",
            "coordinates": [[box(0, 0, 5, 5), box(1, 1, 2, 2)], [box(8, 8, 9, 9)]],
        },
        {"type": "Polygon", "coordinates": [box(4, 4, 6, 6)]},
        {"type": "Point", "coordinates": [7, 7]},
        None,
    ]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    region = Region.of(str(saved(tmp_path, text.encode("utf-8-sig"))))
    expected = in_box(0, 0, 5, 5) & ~in_box(1, 1, 2, 2) | in_box(8, 8, 9, 9) | in_box(4, 4, 6, 6)
    np.testing.assert_array_equal(Field.from_points(X, Y, X, 4326).inside(region), expected)


@pytest.mark.parametrize(
    "region",
    [{"type": "Polygon", "coordinates": [box(-99.5, 36.2, -98.7, 36.8)]}, "-99.5,36.2,-98.7,36.8"],
)
def test_a_region_in_degrees_is_reprojected_onto_a_map_in_metres(region):
    x, y = 4.5e5 + 1e4 * X, 4e6 + 1e4 * Y
    degrees = pyproj.Transformer.from_crs(32614, 4326, always_xy=True).transform(x, y)
    field = Field.from_points(x, y, X, "EPSG:32614").within(Region.of(region))
    np.testing.assert_array_equal(field.x, x[in_box(-99.5, 36.2, -98.7, 36.8, *degrees)])
    assert field.within(field.region).n == field.n
    with pytest.raises(InputError, match=r"--crs|empty"):
        Field.from_points(x, y, X).within(Region.of(region))


def test_geojson_may_name_a_projected_system():
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    outline = {"type": "Polygon", "coordinates": [box(0, 0, 556597.45, 557305.26)], "crs": named}
    inside = Field.from_points(X, Y, X, 4326).inside(Region.from_geojson(outline))
    np.testing.assert_array_equal(inside, in_box(0, 0, 5, 5))


@pytest.mark.parametrize("west", [0, -180])
@pytest.mark.parametrize(
    ("region", "longitudes"),
    [
        ("170,0,-160,20", [170, 180, 190, 200]),
        ("170,0,200,20", [170, 180, 190, 200]),
        ("-20,0,10,20", [340, 350, 0, 10]),
        ("340,0,10,20", [340, 350, 0, 10]),
        ("-100,0,-80,20", [260, 270, 280]),
    ],
)
def test_a_region_on_a_globe_is_one_unbroken_grid(west, region, longitudes):
    field = open_field(globe(west), region=region)
    columns = [(longitude - west) % 360 // 10 for longitude in longitudes]
    np.testing.assert_array_equal(field.values, GLOBE[[9, 8, 7]][:, columns].ravel())
    np.testing.assert_array_equal(field.x[: len(columns)] % 360, longitudes)
    assert (field.grid.columns, np.ptp(field.x)) == (len(columns), 10 * len(columns) - 10)


def test_an_outline_that_the_date_line_has_split_is_one_region():
    halves = [[box(165, -5, 180, 25)], [box(-180, -5, -155, 25)]]
    field = open_field(globe(-180), region={"type": "MultiPolygon", "coordinates": halves})
    assert field.fingerprint == open_field(globe(-180), region="170,0,-160,20").fingerprint


def test_a_region_across_the_date_line_of_an_equal_area_map_takes_both_ends(tmp_path):
    cell = 17367530.445 / 18
    path = geotiff(tmp_path, [GLOBE], Affine(cell, 0, -18 * cell, 0, -5e5, 4.75e6), "EPSG:6933")
    field = open_field(path, region="160,-5,-170,5")
    longitudes = field.metric.degrees(field.x, field.y)[0]
    np.testing.assert_allclose(np.unique(longitudes), [-175, 165, 175])


@given(
    st.sampled_from([0, -180]),
    st.booleans(),
    st.tuples(st.floats(-180, 330), st.floats(-90, 40), st.floats(40, 300), st.floats(40, 90)),
    st.sampled_from(["box", "triangle"]),
)
def test_cutting_a_field_is_the_same_as_reading_a_region(west, gridded, corner, shape):
    data = globe(west) if gridded else globe(west).to_dataframe()
    x, y, width, height = corner
    region = Region(x, y, x + width, y + height)
    if shape == "triangle":
        region = Region.from_outline([[(x, y), (x + width, y), (x, y + height)]])
    read = open_field(data, region=region, distance="flat")
    cut = open_field(data, distance="flat").within(region)
    assert (cut.fingerprint, cut.grid, cut.metric) == (read.fingerprint, read.grid, read.metric)
    assert cut.metric.middle_latitude == (cut.y.min() + cut.y.max()) / 2


@pytest.mark.parametrize(
    "region", [Region(170.1, -1 / 3, -170, 5), Region.from_outline([[(0, 0), (1 / 3, 0), (0, 1)]])]
)
def test_a_region_comes_back_from_its_text(region):
    assert Region.of(region.text) == region


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3", "four numbers"),
        ("1,2,x,4", "east must be a finite number"),
        ("1,nan,3,4", "south must be a finite number"),
        ("0,5,1,4", "south, 5, is above"),
        ("5,0,1,4", "west, 5, is beyond"),
        ("[[[0,0],[1,1]]]", "three or more corners"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no polygon"),
        ('{"type": ', "not valid JSON"),
        ("absent.geojson", "Cannot read"),
    ],
)
def test_a_bad_region_is_refused_with_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        Field.from_points(X, Y, X).within(Region.of(text))
