"""A cell stays at its longitude and latitude from a file, through a prediction, to any export."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from hlr_explorer.data.opening import open_field
from tests.data.commands import CASES, fitted, predicted, run

BESSEL = "+ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7"
# Each system, a place in it, and a cell's usual size.
SYSTEMS = {
    "degrees": ("EPSG:4326", 11, 48, 0.1),
    "degrees across the date line": ("EPSG:4326", 179.8, 67, 0.1),
    "another datum": ("EPSG:4277", -2, 53, 0.01),
    "shifted degrees": (f"+proj=longlat {BESSEL}", 9, 50, 0.01),
    "from Rome": ("EPSG:4806", 12, 43, 0.01),
    "grads from Paris": ("EPSG:4807", 3, 47, 0.1),
    "rotated": (
        "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84",
        *(10, 49, 0.11),
    ),
    "UTM south": ("EPSG:32750", 117, -31, 30),
    "northing first": ("EPSG:31467", 9, 50, 10),
    "with heights": ("EPSG:7415", 5.5, 52, 25),
    "shifted": (f"+proj=tmerc +lon_0=9 +x_0=3500000 {BESSEL}", 9, 50, 10),
    "shifted km": (f"+proj=tmerc +lon_0=9 +x_0=3500000 {BESSEL} +units=km", 9, 50, 1),
    "km": ("+proj=utm +zone=32 +datum=WGS84 +units=km", 8, 49, 1),
    "US feet": ("EPSG:2277", -98, 31, 100),
    "feet": ("EPSG:2222", -110, 33, 100),
    "cone in grads": ("EPSG:27572", 2, 47, 500),
    "oblique": ("EPSG:2056", 8, 47, 50),
    "westings": ("EPSG:2053", 29, -26, 50),
    "EASE": ("EPSG:6933", 120, -28, 9000),
    "polar": ("EPSG:3413", -110, 66, 25000),
    "sinusoidal": ("+proj=sinu +R=6371007.181", 25, -15, 926),
    "Equal Earth": ("EPSG:8857", -60, -10, 5000),
    "geostationary": ("+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80", -96, 35, 2004),
}
SHAPE = (5, 7)


def degrees(crs, x, y):
    return np.array(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))


def assert_same_place(found, wanted, tolerance=2e-7):
    apart = (np.subtract(found, wanted) + 180) % 360 - 180
    np.testing.assert_allclose(apart, 0, atol=tolerance)


def by_gdal(name, pick):
    """The longitude and latitude of the cell that `pick` finds in the first band."""
    with rasterio.open(name) as raster:
        [(row, column)] = np.argwhere(pick(raster.read(1)))
        return degrees(raster.crs.to_wkt(), *raster.xy(row, column))


def by_xarray(path, pick):
    with xr.open_dataset(path) as dataset:
        mean = dataset["mean"].load()
    [(row, column)] = np.argwhere(pick(mean.values))
    y, x = (float(mean[name][at]) for name, at in zip(mean.dims, (row, column), strict=True))
    return degrees(pyproj.CRS.from_cf(mean["crs"].attrs), x, y)


def written(path, crs, transform, values):
    """As a GeoTIFF, with the system in GDAL's sidecar since the keys cannot hold them all."""
    shape = {"height": SHAPE[0], "width": SHAPE[1], "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", "GTiff", transform=transform, **shape) as raster:
        raster.write(values, 1)
    text = f"<PAMDataset><SRS>{pyproj.CRS(crs).to_wkt()}</SRS></PAMDataset>"
    path.with_name(f"{path.name}.aux.xml").write_text(text, "utf-8")
    return path


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_cell_does_not_move(name, tmp_path):
    crs, longitude, latitude, size = SYSTEMS[name]
    random = np.random.default_rng(list(SYSTEMS).index(name))
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    dx, dy = size * random.uniform(0.5, 2, 2) * [1, random.choice([-1, 1])]
    transform = rasterio.Affine(dx, 0, x, 0, dy, y)
    values, cell = random.uniform(0.1, 0.4, SHAPE), tuple(random.integers(SHAPE))
    values[cell] = 0.5
    centre = rasterio.transform.xy(transform, *cell)
    wanted = degrees(crs, *centre)
    model = fitted(tmp_path, written(tmp_path / "map.tif", crs, transform, values))

    (tmp_path / "at.csv").write_text("lon,lat\n{:.12f},{:.12f}\n".format(*wanted))
    at = pd.read_csv(predicted(model, "at-out.csv", "--at", tmp_path / "at.csv"))
    assert_same_place(degrees(crs, *at.iloc[0, :2]), wanted)

    def pick(image):
        return image == 0.5

    tif, nc = (predicted(model, f"out.{end}", "--fill") for end in ("tif", "nc"))
    assert_same_place(by_gdal(tif, pick), wanted)
    assert_same_place(by_xarray(nc, pick), wanted)
    assert_same_place(by_gdal(f"netcdf:{nc}:mean", pick), wanted)
    with xr.open_dataset(nc) as dataset:
        again = [open_field(tif), open_field(nc, variable="mean"), open_field(dataset["mean"])]
    for field in again:
        top = field.values.argmax()
        assert_same_place(degrees(field.crs, field.x[top], field.y[top]), wanted)
        assert field.grid is not None


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("rotated.nc", (10.2905, 49.4894)),
        ("cordex.nc", (10.2905, 49.4894)),
        ("goes.nc", (-96.2406, 35.7507)),
        ("km.nc", (9.0, 49.6525)),
        ("lcc1.nc", (-95.0, 40.0)),
    ],
)
def test_the_south_west_cell_of_a_cf_file_is_at_its_place_everywhere(name, wanted, tmp_path):
    with xr.open_dataset(path := CASES / "places" / name) as dataset:
        first = float(dataset["sm"].sortby(list(dataset["sm"].dims))[0, 0])
    field = open_field(path)
    [at] = np.flatnonzero(field.values == first)
    assert_same_place(degrees(field.crs, field.x[at], field.y[at]), wanted, 1e-4)
    model = fitted(tmp_path, path)
    tif, nc = (predicted(model, f"out.{end}", "--fill") for end in ("tif", "nc"))
    for reader, file in ((by_gdal, tif), (by_xarray, nc), (by_gdal, f"netcdf:{nc}:mean")):
        assert_same_place(reader(file, lambda image: image == first), wanted, 1e-4)


def test_rotated_axes_are_not_called_longitude_and_latitude(tmp_path):
    model = fitted(tmp_path, CASES / "places/rotated.nc")
    with xr.open_dataset(predicted(model, "out.nc", "--fill")) as dataset:
        assert dataset["mean"].dims == ("rlat", "rlon")
        assert dataset["crs"].grid_north_pole_latitude == 39.25
        assert_same_place([dataset.lon[-1, 0], dataset.lat[-1, 0]], (10.2905, 49.4894), 1e-4)
    at = pd.read_csv(predicted(model, "at.csv", "--at", CASES / "places/rotated_targets.csv"))
    assert (at.rlon[0], at.rlat[0]) == (-4, 0)


def test_a_datum_shift_reaches_the_targets(tmp_path):
    model = fitted(tmp_path, CASES / "places/towgs84.tif")
    at = pd.read_csv(predicted(model, "at.csv", "--at", CASES / "places/towgs84_targets.csv"))
    np.testing.assert_allclose(at.iloc[0, :2].astype(float), [3500055, 5499955], rtol=0, atol=0.01)


def test_a_template_in_another_system_gives_a_raster_on_its_own_grid(tmp_path):
    model = fitted(tmp_path, CASES / "places/state.csv", "--crs", "EPSG:32614")
    template = CASES / "places/state_template.tif"
    table = pd.read_csv(predicted(model, "at.csv", "--at", template))
    with (
        rasterio.open(template) as own,
        rasterio.open(predicted(model, "out.tif", "--at", template)) as raster,
    ):
        assert (raster.crs, raster.shape) == (own.crs, own.shape)
        assert raster.transform.almost_equals(own.transform, 1e-9)
        np.testing.assert_allclose(raster.read(1).ravel(), table["mean"], rtol=1e-12)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_stale_sidecars_go_with_the_file_that_is_overwritten(tmp_path):
    model = fitted(tmp_path, CASES / "places/pam.tif")
    out = predicted(model, "out.tif", "--fill")
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(out, "r+") as raster:
        raster.build_overviews([2])
    (tmp_path / "out.tif.aux.xml").write_text("<PAMDataset><SRS>EPSG:3857</SRS></PAMDataset>")
    assert len(list(tmp_path.glob("out.tif*"))) == 3
    predicted(model, "out.tif", "--fill")
    assert list(tmp_path.glob("out.tif*")) == [out]


def equal_area_cube(folder, rows):
    """Two days of cells of EASE-Grid 2.0 at 36 km, in degrees, with a hole."""
    east, north = 36032.22 * (300.5 + np.arange(12)), -36032.22 * (80.5 + np.array(rows))
    axes = {
        "time": np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]"),
        "lat": degrees(6933, 0 * north, north)[1],
        "lon": degrees(6933, east, 0 * east)[0],
    }
    values = np.random.default_rng(0).uniform(0.1, 0.4, (2, len(north), len(east)))
    values[1, 8:11, 4:6], values[1, 3, 7] = np.nan, 0.5
    cube = xr.Dataset({"sm": (list(axes), values)}, axes)
    cube.to_netcdf(folder / "cube.nc")
    return cube, fitted(folder, folder / "cube.nc", "--select", "time=1", "--distance", "flat")


def test_uneven_axes_have_holes_and_are_exported_on_their_own_cells_with_the_date(tmp_path):
    cube, model = equal_area_cube(tmp_path, range(30))
    with xr.open_dataset(predicted(model, "out.nc", "--fill")) as dataset:
        np.testing.assert_array_equal(dataset.lat, cube.lat)
        np.testing.assert_array_equal(dataset.filled == 1, cube.sm[1].isnull())
        assert dataset.time == cube.time[1]
    tif = predicted(model, "out.tif", "--fill")
    assert_same_place(by_gdal(tif, lambda image: image == 0.5), (cube.lon[7], cube.lat[3]))
    assert open_field(tif).date == "2020-01-02"
    assert set(pd.read_csv(predicted(model, "out.csv", "--fill"))["date"]) == {"2020-01-02"}


def test_a_geotiff_of_cells_that_are_even_on_no_map_is_refused(tmp_path):
    _, model = equal_area_cube(tmp_path, np.arange(30) ** 1.2)
    result = run("predict", model, "--fill", "--out", tmp_path / "out.tif", status=2)
    assert "Write NetCDF" in " ".join(result.output.split())
