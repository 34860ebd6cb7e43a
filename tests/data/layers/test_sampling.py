import dataclasses

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

import hlr_explorer as hx
from hlr_explorer.data.classes import class_code
from hlr_explorer.data.layers import averaging
from hlr_explorer.data.layers.sampling import sample_layer
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import LayerFile
from hlr_explorer.errors import InputError
from tests.data.vectors import centres, moved, write_features, write_raster

UTM, CORNER = "EPSG:32614", (5e5, 4401e3)
RANDOM = np.random.default_rng(0)
X, Y, VWC = RANDOM.uniform((500_050, 4_400_050, 20), (500_950, 4_400_950, 40), (80, 3)).T
SURVEY = pd.DataFrame({"x": X, "y": Y, "vwc": VWC})
ROUGH = RANDOM.normal(400, 10, (100, 100))


def sampled(path, data=SURVEY, **options):
    return hx.open_field(data, layer={"z": path}, **{"crs": UTM} | options)


@given(st.integers(0, 1000), st.floats(1, 12), st.floats(1, 12))
def test_a_box_s_mean_weighs_each_cell_by_the_area_that_they_share(seed, height, width):
    random = np.random.default_rng(seed)
    image = np.where(random.random((30, 40)) < 0.1, np.nan, random.normal(1e3, 1, (30, 40)))
    at = random.uniform(-0.5, [[29.5], [39.5]], (2, 20))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(averaging, "_TILE", 7)
        sizes = np.tile([[height], [width]], 20)
        found = averaging.box_means(lambda *window: image[window], image.shape, at, sizes)
    for value, (row, column) in zip(found, at.T, strict=True):
        up, across = (
            np.clip(np.minimum(n + 0.5, c + s / 2) - np.maximum(n - 0.5, c - s / 2), 0, None)
            for n, c, s in ((np.arange(30), row, height), (np.arange(40), column, width))
        )
        weights = np.outer(up, across) * np.isfinite(image)
        if max(height, width) < 2 and np.isnan(image[round(row), round(column)]):
            assert np.isnan(value)
        else:
            assert value == pytest.approx(np.nansum(weights * image) / weights.sum(), abs=1e-8)


def test_numbers_are_interpolated_and_classes_come_from_the_nearest_cell(tmp_path):
    codes = np.rint(ROUGH / 10)
    path = write_raster(tmp_path / "z.tif", codes, *CORNER, 10, UTM)
    east, north = centres(codes.shape, *CORNER, 10)
    between = RegularGridInterpolator((north[:, 0], east[0]), codes)((Y, X))
    np.testing.assert_allclose(sampled(path).covariates["z"], between)
    with rasterio.open(path) as raster:
        nearest = np.ravel(list(raster.sample(zip(X, Y, strict=True))))
    assert "add --classes z" in sampled(path).notices[-1]
    field = sampled(path, classes="z")
    np.testing.assert_array_equal(field.covariates["z"], nearest)
    assert set(field.classes["z"]) >= {f"{code:g}" for code in nearest}


@pytest.mark.parametrize("west", [-99.01, 260.99])
def test_a_raster_in_degrees_is_sampled_at_readings_in_metres(tmp_path, west):
    lon, lat = centres((30, 40), -99.01, 39.77, 0.001)
    path = write_raster(tmp_path / "z.tif", 3 * lon + 7 * lat, west, 39.77, 0.001, "EPSG:4326")
    lon, lat = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(X, Y)
    np.testing.assert_allclose(sampled(path).covariates["z"], 3 * lon + 7 * lat, rtol=1e-9)


def test_a_much_finer_raster_is_averaged_over_each_cell(tmp_path):
    data = write_raster(tmp_path / "sm.tif", ROUGH[:10, :10], *CORNER, 100, UTM)
    field = sampled(write_raster(tmp_path / "z.tif", ROUGH, *CORNER, 10, UTM), data)
    blocks = ROUGH.reshape(10, 10, 10, 10).mean(axis=(1, 3))
    np.testing.assert_allclose(field.covariates["z"], blocks[::-1].ravel())


def test_only_the_window_under_the_readings_is_read(tmp_path, monkeypatch):
    path = write_raster(tmp_path / "z.tif", np.tile(ROUGH, (8, 8)), 497e3, 4404e3, 10, UTM)
    sizes, read = [], averaging._means
    monkeypatch.setattr(averaging, "_means", lambda *a: sizes.append(a[0].size) or read(*a))
    sampled(path)
    assert 0 < sum(sizes) < 120**2


def test_readings_where_the_layer_has_no_value_are_dropped_with_a_notice(tmp_path):
    image = np.where(np.arange(100) < 30, -9999, ROUGH)
    field = sampled(write_raster(tmp_path / "z.tif", image, *CORNER, 10, UTM, nodata=-9999))
    assert field.x.tolist() == X[X > 500_300].tolist()
    assert field.covariates["z"].min() > 300
    assert f"Dropped {80 - field.n} readings where the layer z has no value." in field.notices


def test_a_table_on_a_lattice_gives_numbers_and_text(tmp_path):
    east, north = (axis.ravel() for axis in centres((20, 20), *CORNER, 50))
    soil = np.where(east < 500_400, "clay, wet", "sand")
    table = pd.DataFrame({"dem": east - north, "soil": soil, "x": east, "y": north})
    table.sample(frac=1, random_state=0).to_csv(path := tmp_path / "grids.csv", index=False)
    field = hx.open_field(SURVEY, layer=[f"soil={path}", f"z={path}#dem"])
    np.testing.assert_allclose(field.covariates["z"], X - Y)
    assert field.classes == {"soil": ("clay, wet", "sand")}
    assert ((field.covariates["soil"] == class_code("sand")) == (X > 500_400)).all()
    with pytest.raises(InputError, match="It has: dem, soil"):
        sampled(path)


def test_polygons_give_their_attributes(tmp_path):
    halves = shapely.box([5e5, 500_500], 44e5, [500_500, 501e3], 4401e3)
    columns = {"crop": ["maize", "wheat"], "clay": [12.5, 30.0]}
    path = write_features(tmp_path / "a.gpkg", moved(halves, UTM, 4326), "EPSG:4326", **columns)
    field = hx.open_field(SURVEY, crs=UTM, layer={"crop": path, "clay": path})
    assert field.classes == {"crop": ("maize", "wheat")}
    np.testing.assert_array_equal(field.covariates["clay"], np.where(X < 500_500, 12.5, 30))


@pytest.mark.parametrize("kind", ["nc", "csv"])
def test_a_dated_layer_is_matched_by_time(tmp_path, kind):
    times = pd.date_range("2020-01-01", periods=12, freq="6h")
    axes = {"time": times, "y": [44e5, 4401e3, 4402e3], "x": [5e5, 501e3, 502e3]}
    rain = xr.DataArray(np.arange(12.0)[:, None, None] * np.ones((3, 3)), axes, name="rain")
    path = tmp_path / f"rain.{kind}"
    rain.to_netcdf(path) if kind == "nc" else rain.to_dataframe().to_csv(path)

    def on(date):
        field = dataclasses.replace(hx.open_field(SURVEY), date=date)
        return sample_layer(LayerFile("rain", str(path)), field, X, Y).values

    np.testing.assert_allclose(on("2020-01-02"), np.mean([4, 5, 6, 7]))
    np.testing.assert_allclose(on("2020-01-02T13:00:00"), 6)
    with pytest.raises(InputError, match="nothing near 9 Jan 2020"):
        on("2020-01-09")
    with pytest.raises(InputError, match="no one date"):
        on(None)
    SURVEY.to_csv(named := tmp_path / "probes_20200103.csv", index=False)
    field = hx.open_field(named, layer=[f"rain={path}", f"before={path}#rain@2020-01-01T06"])
    np.testing.assert_allclose(field.covariates["rain"], np.mean([8, 9, 10, 11]))
    np.testing.assert_allclose(field.covariates["before"], 1)


def test_layers_that_cannot_serve_are_refused_by_name(tmp_path):
    elsewhere = write_raster(tmp_path / "far.tif", ROUGH, 6e5, 45e5, 10, UTM)
    with pytest.raises(InputError, match="layer z has no value at any reading"):
        sampled(elsewhere)
    SURVEY.to_csv(tmp_path / "points.csv", index=False)
    with pytest.raises(InputError, match="do not lie on a lattice"):
        sampled(tmp_path / "points.csv")
    with pytest.raises(InputError, match="NAME=FILE"):
        hx.open_field(SURVEY, layer="dem.tif")


def test_a_region_of_a_field_has_the_fingerprint_of_that_region_as_read(tmp_path):
    path, box = write_raster(tmp_path / "z.tif", ROUGH, *CORNER, 10, UTM), (500_400, 0, 6e5, 5e6)
    part = sampled(path).within(Region(*box))
    assert part.fingerprint == sampled(path, region=box).fingerprint
    write_raster(path, ROUGH + 1, *CORNER, 10, UTM)
    assert part.fingerprint != sampled(path, region=box).fingerprint
