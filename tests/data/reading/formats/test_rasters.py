import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import Affine

from hlr_explorer.data.opening import open_field
from tests.data.files import (
    MAP,
    XS,
    YS,
    assert_is_map,
    assert_refused,
    geotiff,
    noticed,
    saved,
    with_cells,
)


def ascii_grid(corner="xllcorner 9.75\nyllcorner 44.875", values=MAP):
    rows = "\n".join(" ".join(map(str, row)) for row in values[::-1])
    return f"ncols 6\nnrows 4\n{corner}\ndx 0.5\ndy 0.25\nNODATA_value -1\n{rows}\n"


def test_a_geotiff_gives_the_centres_of_its_cells_and_keeps_its_extent(tmp_path):
    field = open_field(geotiff(tmp_path, [with_cells(MAP, [7.0] * 6)], nodata=7))
    assert_is_map(field, with_cells(MAP, [np.nan] * 6))
    assert (field.grid.bounds, field.crs) == ((10, 45, 12.5, 45.75), "EPSG:4326")


def test_a_geotiff_is_scaled_and_has_its_units(tmp_path):
    path = geotiff(tmp_path, [np.rint((MAP - 0.1) * 1e4).astype("int16")])
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets, raster.units = [1e-4], [0.1], ["m3/m3"]
    assert_is_map(open_field(path))
    assert open_field(path).units == "m3/m3"


def test_the_first_band_is_taken_and_others_by_index_or_name(tmp_path):
    path = geotiff(tmp_path, [MAP, 2 * MAP, 3 * MAP])
    with rasterio.open(path, "r+") as raster:
        raster.descriptions = ["top", "middle", "deep"]
    assert_is_map(open_field(path))
    assert noticed(open_field(path), "band 0 (top) of 3")
    for options in ({"select": "band=1"}, {"select": "band=middle"}, {"variable": "band_2"}):
        assert_is_map(open_field(path, **options), 2 * MAP)
    field = open_field(path, where="middle > 0.5", covariates="deep")
    np.testing.assert_array_equal(field.covariates["deep"], 3 * MAP[MAP > 0.25])


def test_an_internal_mask_is_heeded(tmp_path):
    path = geotiff(tmp_path)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as raster:
        raster.write_mask(MAP[::-1] > 0.2)
    assert_is_map(open_field(path), np.where(MAP > 0.2, MAP, np.nan))


def test_a_turned_raster_gives_scattered_points_where_gdal_puts_them(tmp_path):
    turned = Affine(26, 15, 5e5, 15, -26, 4e6)
    field = open_field(geotiff(tmp_path, transform=turned, crs="EPSG:32614"))
    row, column = np.indices(MAP.shape).reshape(2, -1) + 0.5
    np.testing.assert_allclose(field.x, 26 * column + 15 * row + 5e5)
    np.testing.assert_allclose(field.y, 15 * column - 26 * row + 4e6)
    np.testing.assert_array_equal(field.values, MAP[::-1].ravel())
    assert field.grid is None


def test_cells_off_the_globe_in_a_satellites_view_are_dropped(tmp_path):
    disk = Affine(2e6, 0, -6e6, 0, -3e6, 6e6)
    field = open_field(geotiff(tmp_path, transform=disk, crs="+proj=geos +h=35785831"))
    assert np.isfinite(field.positions()).all()
    assert noticed(field, "Dropped 4 cells beyond the edge of the globe")


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:32614", "m"), ("EPSG:2277", "US ft")])
def test_distances_are_in_the_unit_of_a_local_projection(crs, unit, tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(-98, 31)
    field = open_field(geotiff(tmp_path, transform=Affine(30, 0, x, 0, -30, y), crs=crs))
    assert (field.metric.kind, field.metric.unit) == ("plane", unit)


@pytest.mark.parametrize(
    "corner", ["xllcorner 9.75\nyllcorner 44.875", "XLLCENTER 10\nYLLCENTER 45"]
)
def test_an_ascii_grid_is_planar_and_keeps_every_digit(corner, tmp_path):
    field = open_field(saved(tmp_path, ascii_grid(corner, with_cells(MAP, [-1]))))
    assert_is_map(field, with_cells(MAP, [np.nan]))
    np.testing.assert_array_equal(field.values, MAP.ravel()[1:])
    assert field.metric.kind == "plane"
    assert noticed(field, "--crs EPSG:4326")


def test_an_ascii_grid_takes_its_system_from_the_file_beside_it(tmp_path):
    saved(tmp_path, pyproj.CRS(4326).to_wkt("WKT1_ESRI"), "map.prj")
    assert open_field(saved(tmp_path, ascii_grid(), "map.asc")).in_degrees


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_bare_tiff_counts_cells_unless_it_has_a_world_file(tmp_path):
    path = geotiff(tmp_path, transform=Affine.identity(), crs=None)
    assert noticed(open_field(path), "does not say where it is")
    saved(tmp_path, "0.5\n0\n0\n-0.25\n10\n45.75\n", "data.tfw")
    assert_is_map(open_field(path), x=XS, y=YS)


def test_other_files_beside_a_geotiff_are_not_opened(tmp_path):
    path = geotiff(tmp_path)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as raster:
        raster.write_mask(MAP > 0.2)
    assert (tmp_path / "data.msk").exists()
    assert_is_map(open_field(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ascii_grid().replace(str(MAP[1, 1]), "NA"), "text among its numbers: 'NA'"),
        (ascii_grid()[:-7] + "-", "truncated"),
        (ascii_grid().replace("ncols 6", "ncols 5"), "24 cells, and its header says 5 by 4"),
    ],
    ids=["word", "cut", "wrong header"],
)
def test_an_ascii_grid_that_gdal_would_misread_is_refused(text, message, tmp_path):
    assert_refused(saved(tmp_path, text), message)


def test_truncated_rasters_are_refused(tmp_path):
    assert_refused(saved(tmp_path, ascii_grid()[:-50]), "truncated")
    large = np.random.default_rng(0).random((1, 40, 60))
    assert_refused(saved(tmp_path, geotiff(tmp_path, large).read_bytes()[:9000]), "truncated")
