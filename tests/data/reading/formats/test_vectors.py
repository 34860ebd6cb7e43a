import json
import socket
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import hlr_explorer as hx
from hlr_explorer.data.reading.targets import read_targets
from hlr_explorer.data.region import Region
from hlr_explorer.data.shapes import read_shapes
from hlr_explorer.errors import InputError
from tests.data.vectors import KINDS, moved, write_features

UTM = "EPSG:32614"
X, Y, VWC = np.random.default_rng(0).uniform((5e5, 44e5, 20), (501e3, 4401e3, 40), (150, 3)).T
POINTS = shapely.points(X, Y)
WEST_HALF = shapely.box(5e5, 44e5, 500_500, 4401e3)


@pytest.fixture(scope="module")
def field():
    return hx.open_field(pd.DataFrame({"x": X, "y": Y, "vwc": VWC}), crs=UTM)


@pytest.mark.parametrize("kind", KINDS)
def test_points_are_readings_and_targets(tmp_path, field, kind):
    stale = {} if kind in ("csv", "parquet") else {"lon": 0 * X, "lat": 0 * X}
    read = hx.open_field(write_features(tmp_path / f"a.{kind}", POINTS, UTM, vwc=VWC, **stale))
    assert (read.crs, read.variable) == (UTM, "vwc")
    np.testing.assert_allclose([read.x, read.y, read.values], [X, Y, VWC], rtol=1e-12)
    degrees = write_features(tmp_path / f"b.{kind}", moved(POINTS, UTM, 4326), "EPSG:4326")
    targets = read_targets(degrees, field)
    np.testing.assert_allclose([targets.x, targets.y], [X, Y], atol=0.01, rtol=0)


@pytest.mark.parametrize("kind", KINDS)
def test_polygons_in_another_system_are_regions_and_keep_their_names(tmp_path, field, kind):
    polygons = moved(np.array([WEST_HALF]), UTM, 3857)
    path = write_features(tmp_path / f"farm.{kind}", polygons, "EPSG:3857", name=["007"])
    assert field.within(Region.of(path)).x.tolist() == X[X < 500_500].tolist()
    shapes = read_shapes(path).placed(field.crs, field.bounds)
    assert shapes.attributes.to_pydict() == {"name": ["007"]}
    assert (shapes.holding(X, Y) == 0).tolist() == (X < 500_500).tolist()


def test_plain_wkt_and_wkb_columns_place_a_table(tmp_path):
    pd.DataFrame({"WKT": shapely.to_wkt(POINTS), "vwc": VWC}).to_csv(
        tmp_path / "a.csv", index=False
    )
    pd.DataFrame({"vwc": VWC, "geometry": shapely.to_wkb(POINTS)}).to_parquet(
        tmp_path / "a.parquet"
    )
    for name in ("a.csv", "a.parquet"):
        read = hx.open_field(tmp_path / name)
        np.testing.assert_allclose([read.x, read.y, read.values], [X, Y, VWC], atol=1e-6, rtol=0)


def test_a_title_and_a_bad_first_cell_do_not_hide_a_column_of_wkt(tmp_path):
    rows = [
        "Survey, 2020",
        "",
        "WKT;vwc",
        "lost;9",
        "POINT (1 2);3,5",
        "POINT (2 2);1",
        "POINT (2 5);2",
    ]
    (tmp_path / "a.csv").write_text("\n".join(rows), "utf-8")
    read = hx.open_field(tmp_path / "a.csv")
    assert (read.y.tolist(), read.values.tolist()) == ([2, 2, 5], [3.5, 1, 2])


def test_polygons_as_readings_stand_at_their_centroids(tmp_path):
    read = hx.open_field(
        write_features(tmp_path / "a.gpkg", shapely.buffer(POINTS, 3), UTM, vwc=VWC)
    )
    np.testing.assert_allclose(read.x, X, atol=1e-6, rtol=0)
    assert any("centroid of 150" in notice for notice in read.notices)


def test_one_of_several_layers_must_be_named(tmp_path):
    path = write_features(tmp_path / "a.gpkg", POINTS, UTM, "probes", vwc=VWC)
    write_features(path, [WEST_HALF], UTM, "farm")
    with pytest.raises(InputError, match="probes, farm"):
        hx.open_field(path)
    read = hx.open_field(path, select={"layer": "probes"}, region=f"{path}#farm")
    assert read.n == np.count_nonzero(X < 500_500)


def test_a_shapefile_without_its_companions_says_so(tmp_path):
    path = write_features(tmp_path / "a.shp", POINTS, UTM, vwc=VWC)
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"a\.dbf is not beside"):
        hx.open_field(path)


def test_no_link_in_a_vector_file_is_followed(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a"
        linked = shapely.geometry.mapping(WEST_HALF)
        linked["crs"] = {"type": "link", "properties": {"href": address, "type": "proj4"}}
        (tmp_path / "a.geojson").write_text(json.dumps(linked), "utf-8")
        assert read_shapes(tmp_path / "a.geojson").crs is None
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{address}</SrcDataSource>'
        virtual = f"<OGRVRTDataSource>{layer}</OGRVRTLayer></OGRVRTDataSource>"
        for name in ("a.vrt", "a.gpkg", "a.shp"):
            (tmp_path / name).write_text(virtual, "utf-8")
            with pytest.raises(InputError, match="no polygon"):
                read_shapes(tmp_path / name)
        with pytest.raises(InputError, match="nothing is fetched"):
            read_shapes(address)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("name", ["wkt.csv", "wkb.parquet"])
def test_a_table_of_one_geometry_and_one_value_opens(name):
    read = hx.open_field(Path(__file__).parents[1] / "simulated" / name, crs="EPSG:4326")
    assert (read.n, read.values[0]) == (150, 26.45)
    assert (read.x[0], read.y[0]) == pytest.approx((-98.994025, 39.758602))
