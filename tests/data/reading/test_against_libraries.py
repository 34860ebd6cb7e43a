"""The readers agree with rasterio and xarray, but for the differences that the manual lists."""

import numpy as np
import pyproj
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from hlr_explorer.data.opening import open_field
from tests.data.files import netcdf

SHAPE = (6, 9)
seeds = st.integers(0, 2**32 - 1)


def one_of(random, *choices):
    return choices[random.integers(len(choices))]


def packed(random, kinds):
    """Stored numbers, their fill value if any, a scale and an offset. Some unpack to the fill."""
    kind = np.dtype(one_of(random, *kinds))
    stored = random.uniform(1, 120, SHAPE).astype(kind)
    stored.flat[:2] = 100
    ends = [np.nan, -9999, 1e20] if kind.kind == "f" else [np.iinfo(kind).min, np.iinfo(kind).max]
    if (fill := one_of(random, None, 0, 1, *ends)) is not None:
        stored[random.random(SHAPE) < 0.2] = fill = kind.type(fill)
    return (
        stored,
        fill,
        one_of(random, 1.0, 0.01, 0.5, 2.0, -0.25),
        one_of(random, 0.0, -1.0, 273.15),
    )


def assert_holds(field, x, y, values):
    kept = np.isfinite(values)
    wanted, found = np.array([x[kept], y[kept], values[kept]]), np.array(field.readings)
    wanted, found = (a[:, np.lexsort(a[:2].round(5))] for a in (wanted, found))
    np.testing.assert_allclose(found[:2], wanted[:2], rtol=1e-9)
    np.testing.assert_allclose(found[2], wanted[2], rtol=1e-6, atol=1e-6)


@settings(max_examples=40)
@given(seeds)
def test_a_geotiff_reads_as_in_rasterio(tmp_path_factory, seed):
    random, path = np.random.default_rng(seed), tmp_path_factory.mktemp("raster") / "map.tif"
    stored, fill, scale, offset = packed(random, ["u1", "i1", "u2", "i2", "i4", "f4", "f8"])
    crs, x, y, step = one_of(
        random, (4326, 11, 48, 0.1), (32614, 5e5, 4e6, 30), (6933, 1e6, 5e6, 9e3), (None, 7, 9, 2)
    )
    turn = one_of(random, 0, 0, step / 4)
    transform = rasterio.Affine(step, turn, x, turn, one_of(random, -step, step / 2), y)
    # The baseline profile leaves all but the cells to the sidecar.
    options = one_of(random, {}, {"tiled": True, "compress": "lzw"}, {"profile": "BASELINE"})
    layout = {"height": SHAPE[0], "width": SHAPE[1], "count": 1, "dtype": stored.dtype}
    place = {"crs": crs, "transform": transform, "nodata": fill}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(path, "w", "GTiff", **layout, **place, **options) as raster,
    ):
        raster.write(stored, 1)
        raster.scales, raster.offsets = [scale], [offset]
        raster.update_tags(AREA_OR_POINT=one_of(random, "Area", "Point"))
        if fill is None and random.random() < 0.5:
            raster.write_mask(random.random(SHAPE) > 0.2)
    with rasterio.open(path) as raster:
        values = raster.read(1, masked=True).astype(float) * raster.scales[0] + raster.offsets[0]
        x, y = np.reshape(raster.xy(*np.indices(SHAPE).reshape(2, -1)), (2, *SHAPE))
        field = open_field(path)
        assert_holds(field, x, y, values.filled(np.nan))
        assert (field.crs and pyproj.CRS(field.crs).to_epsg()) == crs


@settings(max_examples=40)
@given(seeds)
def test_a_cf_file_reads_as_in_xarray(tmp_path_factory, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("cf")
    kind = one_of(random, "NETCDF4", "NETCDF3_CLASSIC", 2, 3)
    unsigned = [] if kind == "NETCDF3_CLASSIC" else ["u1", "u2"]
    stored, fill, scale, offset = packed(random, ["i1", "i2", "i4", "f4", "f8", *unsigned])
    attributes = {"scale_factor": scale, "add_offset": offset}
    if fill is not None:
        attributes[one_of(random, "_FillValue", "missing_value")] = fill
    axes = {
        "time": np.array([3.0, 4.0]),
        "lat": 45 + np.arange(SHAPE[0]) ** one_of(random, 1, 1.1) * one_of(random, 0.25, -0.5),
        "lon": 20 + np.arange(SHAPE[1]) * one_of(random, 0.25, -0.5),
    }
    variables = {name: (name, values) for name, values in axes.items()}
    variables["time"] += ({"units": "days since 2020-01-01"},)
    order = random.permutation(3)
    cube = np.stack([stored[::-1], stored]).transpose(order)
    variables["sm"] = (" ".join(np.array(list(axes))[order]), cube, attributes)
    path = netcdf(folder, variables, kind if isinstance(kind, str) else "NETCDF4", "map.nc")
    if not isinstance(kind, str):
        with xr.open_dataset(path, decode_cf=False) as stored_as_is:
            stored_as_is.to_zarr(path := folder / "map.zarr", zarr_format=kind, consolidated=False)
    extra = {} if isinstance(kind, str) else {"consolidated": False}
    with xr.open_dataset(path, **extra) as dataset:
        image = dataset["sm"].isel(time=1).transpose("lat", "lon").load()
    for field in (open_field(path, select="time=1"), open_field(image)):
        assert_holds(field, *np.meshgrid(image.lon, image.lat), image.values)
        assert field.date == "2020-01-05"
