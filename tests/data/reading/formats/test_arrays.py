"""NetCDF, HDF5, Zarr and GRIB, laid out as the products that people use lay them out."""

import json
import shutil
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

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
    dataset,
    grid_file,
    netcdf,
    noticed,
    saved,
    with_cells,
)

LON2, LAT2 = np.meshgrid(XS, YS)
DAYS = {"units": "days since 2020-05-01"}


def hdf5(folder, arrays, **attributes):
    with h5py.File(folder / "data", "w") as file:
        for name, array in arrays.items():
            file[name] = array
        for name, own in attributes.items():
            file[next(path for path in arrays if path.endswith(name))].attrs.update(own)
    return folder / "data"


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_every_netcdf_is_read_whole_and_refused_when_truncated(kind, tmp_path):
    path = grid_file(tmp_path, others={"more": ("a", np.ones(500))}, kind=kind)
    assert_is_map(open_field(path))
    assert_refused(saved(tmp_path, path.read_bytes()[:-1500]), "truncated")


def test_a_group_of_morning_and_one_of_evening_each_use_their_own_coordinates(tmp_path):
    holes = with_cells(np.ones(MAP.shape), [np.nan] * 3)
    arrays = {"AM/soil_moisture_dca": MAP, "AM/latitude": LAT2, "AM/longitude": LON2}
    arrays = {name: np.nan_to_num(a * holes, nan=-9999).astype("f4") for name, a in arrays.items()}
    arrays["AM/soil_moisture"] = h5py.SoftLink("/AM/soil_moisture_dca")
    arrays |= {"PM/latitude_pm": LAT2 + 1, "PM/longitude_pm": LON2, "PM/soil_moisture_pm": 2 * MAP}
    wrong = {"coordinates": np.bytes_("/AM/latitude /AM/longitude")}
    path = hdf5(tmp_path, arrays, soil_moisture_pm=wrong)
    assert_is_map(open_field(path), MAP * holes)
    assert_is_map(open_field(path, variable="soil_moisture_pm"), 2 * MAP, y=YS + 1)


def test_variables_of_one_name_are_told_apart_by_their_groups(tmp_path):
    path = hdf5(tmp_path, {"geo/Lon": XS, "geo/Lat": YS, "a/sm": MAP, "b/sm": 2 * MAP})
    assert_refused(path, "a/sm, b/sm")
    assert_is_map(open_field(path, variable="/b/sm"), 2 * MAP)


def test_a_square_array_without_named_dimensions_has_latitude_first(tmp_path):
    path = hdf5(tmp_path, {"lon": XS[:4], "lat": YS, "sm": MAP[:, :4]})
    assert_is_map(open_field(path), MAP[:, :4])
    assert noticed(open_field(path), "not mirrored")
    assert_is_map(open_field(hdf5(tmp_path, {"lon": XS, "lat": YS, "sm": [MAP] * 4})))


def test_an_array_without_named_dimensions_is_matched_by_their_lengths(tmp_path):
    cube = np.stack([MAP.T, 2 * MAP.T, 3 * MAP.T], axis=-1)
    path = hdf5(tmp_path, {"lon": XS[None, :], "lat": YS[:, None], "sm": cube})
    assert_is_map(open_field(path, select="dim_2=1"), 2 * MAP)


def test_an_equal_area_grid_keeps_its_axes_and_measures_on_the_ground(tmp_path):
    x, y = 9008.0 * np.arange(6) + 1e6, 9008.0 * np.arange(4) + 6e6
    lon, lat = pyproj.Transformer.from_crs(6933, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    mapping = {"grid_mapping_name": "lambert_cylindrical_equal_area", "standard_parallel": 30.0}
    variables = {
        "x": ("x", x, {"units": "m"}),
        "y": ("y", y, {"units": "m"}),
        "cell_lon": ("y x", lon),
        "cell_lat": ("y x", lat),
        "EASE2": ("", 0, mapping | {"longitude_of_central_meridian": 0.0}),
        "Data/sm_rootzone": ("y x", 2 * MAP),
        "Data/sm_surface_wetness": ("y x", 2 * MAP),
        "Data/sm_surface": ("y x", MAP, {"grid_mapping": "EASE2"}),
    }
    field = open_field(netcdf(tmp_path, variables))
    assert_is_map(field, x=x, y=y)
    ground = pyproj.Geod(a=6371, f=0).inv(lon[0, 0], lat[0, 0], lon[3, 5], lat[3, 5])[2]
    assert np.linalg.norm(np.subtract(*field.positions()[[0, -1]])) == pytest.approx(ground, 1e-4)
    assert (field.grid.rows, field.metric.shifts) == (4, (True, False))


def test_axes_in_km_keep_their_unit_under_a_mapping_in_metres(tmp_path):
    x, y = 500.0 + np.arange(6), 4000.0 + np.arange(4)
    variables = {
        "x": ("x", x, {"units": "km"}),
        "y": ("y", y, {"units": "km"}),
        "crs": ("", 0, {"spatial_ref": pyproj.CRS(32614).to_wkt()}),
        "sm": ("y x", MAP),
    }
    field = open_field(netcdf(tmp_path, variables))
    assert (field.metric.kind, field.metric.unit) == ("plane", "km")
    to_degrees = pyproj.Transformer.from_crs(field.crs, 4326, always_xy=True)
    assert to_degrees.transform(field.x[0], field.y[0])[0] == pytest.approx(-99)


def test_axes_that_only_count_cells_give_way_to_longitude_and_latitude(tmp_path):
    variables = {"x": ("x", np.arange(6.0)), "y": ("y", np.arange(4.0)), "sm": ("y x", MAP)}
    variables |= {"nav_lon": ("y x", LON2), "nav_lat": ("y x", LAT2)}
    field = open_field(netcdf(tmp_path, variables))
    assert_is_map(field)
    assert field.in_degrees
    assert field.grid is not None


def test_the_one_longitude_and_latitude_of_a_site_do_not_displace_its_axes(tmp_path):
    variables = {"x": ("x", XS), "y": ("y", YS), "lon": ("", 8.5), "lat": ("", 47.0)}
    assert_is_map(open_field(netcdf(tmp_path, variables | {"sm": ("y x", MAP)})))


def test_a_weather_model_repeats_its_coordinates_over_time(tmp_path):
    def twice(array):
        return np.stack([array, array])

    stamps = np.array([list("2020-05-01_00:00:00"), list("2020-05-02_00:00:00")], "S1")
    sheared = LON2 + 0.1 * LAT2
    variables = {
        "Times": ("Time DateStrLen", stamps),
        "XLONG_U": ("Time sn we_stag", np.zeros((2, 4, 7)), {"units": "degree_east"}),
        "XLONG": ("Time sn we", twice(sheared), {"units": "degree_east"}),
        "XLAT": ("Time sn we", twice(LAT2), {"units": "degree_north"}),
        "SH2O": ("Time soil_layers_stag sn we", twice(twice(MAP))),
        "SMOIS": ("Time soil_layers_stag sn we", MAP * np.reshape([1, 2, 3, 4], (2, 2, 1, 1))),
    }
    path = netcdf(tmp_path, variables, "NETCDF3_CLASSIC")
    field = open_field(path, select={"time": "2020-05-02", "depth": 1})
    np.testing.assert_array_equal([field.x, field.values], [sheared.ravel(), 4 * MAP.ravel()])


@pytest.mark.parametrize("has_degrees", [True, False])
def test_a_rotated_pole_gives_true_distances(has_degrees, tmp_path):
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    to_degrees = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(mapping), 4326, always_xy=True)
    lon, lat = to_degrees.transform(LON2, LAT2 - 45)
    variables = {
        "rlon": ("rlon", XS, {"units": "degrees", "standard_name": "grid_longitude"}),
        "rlat": ("rlat", YS - 45, {"units": "degrees", "standard_name": "grid_latitude"}),
        "rotated_pole": ("", 0, mapping),
        "mrso": ("rlat rlon", MAP, {"grid_mapping": "rotated_pole"}),
    }
    if has_degrees:
        variables |= {"lon": ("rlat rlon", lon), "lat": ("rlat rlon", lat)}
    field = open_field(netcdf(tmp_path, variables))
    ground = pyproj.Geod(a=6371, f=0).inv(lon[0, 0], lat[0, 0], lon[3, 5], lat[3, 5])[2]
    assert np.linalg.norm(np.subtract(*field.positions()[[0, -1]])) == pytest.approx(ground, 1e-3)
    assert field.grid is not None
    assert noticed(field, "rotated pole")


def test_stations_give_one_time(tmp_path):
    variables = {
        "lon": ("station", LON),
        "lat": ("station", LAT),
        "time": ("time", [0.0, 1.0], DAYS),
        "sm": ("station time", np.column_stack([WET, WET + 1])),
    }
    path = netcdf(tmp_path, variables)
    assert_is_survey(open_field(path))
    np.testing.assert_array_equal(open_field(path, select="time=2020-05-02").values, WET + 1)


@pytest.mark.parametrize("layout", ["contiguous", "indexed"])
def test_a_ragged_series_gives_every_reading_its_station(layout, tmp_path):
    counts = 1 + np.arange(24) % 3
    station = np.repeat(np.arange(24), counts)
    day = np.concatenate([np.arange(count) for count in counts])
    variables = {"lon": ("station", LON), "lat": ("station", LAT)}
    variables |= {"time": ("obs", day + station / 50, DAYS), "sm": ("obs", WET[station] + day)}
    if layout == "contiguous":
        variables["count"] = ("station", counts, {"sample_dimension": "obs"})
    else:
        variables["index"] = ("obs", station, {"instance_dimension": "station"})
    path = netcdf(tmp_path, variables)
    np.testing.assert_array_equal(open_field(path).x, LON[station])
    assert noticed(open_field(path), "48 readings are at 24 places")
    assert_is_survey(open_field(path, select="time=2020-05-01"))
    np.testing.assert_array_equal(open_field(path, select="date=2020-05-03").x, LON[2::3])


def test_stations_with_times_of_their_own_are_selected_by_date(tmp_path):
    day = np.array([[0, 1], [1, 2]] * 12)
    variables = {"lon": ("station", LON), "lat": ("station", LAT)}
    variables |= {"time": ("station obs", day, DAYS), "sm": ("station obs", WET[:, None] + day - 1)}
    path = netcdf(tmp_path, variables)
    assert_is_survey(open_field(path, select="time=2020-05-02", region=(-97, 38, -96, 39)))


def test_a_mesh_may_be_in_radians(tmp_path):
    variables = {"sm": ("cell", WET)}
    for name, degrees in (("longitude", LON), ("latitude", LAT)):
        variables[name] = ("cell", np.radians(degrees), {"units": "radian"})
    assert_is_survey(open_field(netcdf(tmp_path, variables)))


def test_land_points_that_are_gathered_from_a_grid_go_back_to_their_places(tmp_path):
    land = np.flatnonzero(MAP > 0.2)
    variables = {"lon": ("lon", XS), "lat": ("lat", YS), "sm": ("land", MAP.flat[land])}
    variables["land"] = ("land", land, {"compress": "lat lon"})
    assert_is_map(open_field(netcdf(tmp_path, variables)), np.where(MAP > 0.2, MAP, np.nan))


def test_a_download_in_a_zip_archive_is_opened(tmp_path):
    cube = dataset().rename(sm="swvl1").expand_dims(valid_time=pd.date_range("2020", periods=2))
    cube = cube.assign_coords(number=0, expver=("valid_time", ["0001", "0005"]))
    cube.assign(swvl2=cube.swvl1 * 2).to_netcdf(tmp_path / "data_0.nc")
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        archive.writestr("README.txt", "Licence")
        archive.write(tmp_path / "data_0.nc", "data_0.nc")
    field = open_field(tmp_path / "download.nc", select={"time": 1})
    assert_is_map(field)
    assert noticed(field, "valid_time 1 (2020-01-02")


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_is_read_from_a_folder_or_a_zip_with_its_packing(version, tmp_path):
    holed = with_cells(MAP, [np.nan])
    encoding = {"sm": {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": 77}}
    options = {"encoding": encoding, "zarr_format": version, "consolidated": False}
    dataset(holed).to_zarr(tmp_path / "store", **options)
    assert_is_map(open_field(tmp_path / "store"), holed)
    assert_is_map(open_field(shutil.make_archive(tmp_path / "z", "zip", tmp_path, "store")), holed)


def test_zarr_that_is_packed_with_pickle_is_not_read(tmp_path):
    dataset().to_zarr(tmp_path / "store", zarr_format=2, consolidated=False)
    header = tmp_path / "store" / "sm" / ".zarray"
    header.write_text(
        json.dumps(json.loads(header.read_bytes()) | {"compressor": {"id": "pickle"}})
    )
    assert_refused(tmp_path / "store", "pickled")


def test_hdf5_never_reaches_into_another_file(tmp_path):
    other = str(hdf5(tmp_path, {"sm": MAP}).rename(tmp_path / "other"))
    links = {"sm": h5py.ExternalLink(other, "sm"), "vwc": h5py.SoftLink("/sm")}
    assert_refused(hdf5(tmp_path, {"lon": XS, "lat": YS} | links), "no valid values among lat, lon")
    with h5py.File(tmp_path / "data", "a") as file:
        layout = h5py.VirtualLayout(MAP.shape, float)
        layout[:] = h5py.VirtualSource(other, "sm", MAP.shape)
        file.create_virtual_dataset("moisture", layout)
    assert_refused(tmp_path / "data", "other files")


def grib(folder, edition):
    """The map at two times, beside a land-sea mask."""
    import eccodes

    with (folder / "data").open("wb") as file:
        for parameter, day, values in [(39, 1, MAP), (39, 2, 2 * MAP), (172, 1, MAP > 0.2)]:
            message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
            keys = {"paramId": parameter, "dataDate": 20200500 + day, "Ni": 6, "Nj": 4}
            keys |= {"bitsPerValue": 24, "iDirectionIncrementInDegrees": 0.5}
            keys |= {"jDirectionIncrementInDegrees": 0.25}
            for end, x, y in (("First", 10.0, 45.75), ("Last", 12.5, 45.0)):
                keys[f"longitudeOf{end}GridPointInDegrees"] = x
                keys[f"latitudeOf{end}GridPointInDegrees"] = y
            for key, value in keys.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values[::-1].ravel().astype(float))
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return folder / "data"


@pytest.mark.parametrize("edition", [1, 2])
def test_grib_is_read_by_time_and_mask_and_leaves_no_index_behind(edition, tmp_path):
    path = grib(tmp_path, edition)
    assert_is_map(open_field(path))
    field = open_field(path, select="time=2020-05-02", where="lsm > 0.5")
    assert_is_map(field, np.where(MAP > 0.2, 2 * MAP, np.nan))
    assert list(tmp_path.iterdir()) == [path]
    assert_refused(saved(tmp_path, path.read_bytes()[:-40]), "truncated")


def test_grib_without_its_extra_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    assert_refused(saved(tmp_path, b"GRIB\0\0\0\x02"), r"pip install '\.\[grib\]'")


def test_what_xarray_has_unpacked_keeps_its_valid_range(tmp_path):
    stored = with_cells(np.rint(MAP * 200), [255, 250, 200]).astype("u1")
    limits = {"_FillValue": 255, "valid_range": np.array([0, 200], "u1"), "scale_factor": 0.5}
    with xr.open_dataset(grid_file(tmp_path, stored, **limits)) as opened:
        assert_is_map(open_field(opened.sm), with_cells(stored * 0.5, [np.nan] * 2))
