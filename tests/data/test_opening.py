import os
import tracemalloc

import h5py
import numpy as np
import pytest

from hlr_explorer.data.opening import open_field, read_field
from hlr_explorer.data.reading import limits
from tests.data.files import MAP, assert_is_map, assert_refused, csv, dataset, noticed, saved

FIELDS = [
    ("mississippi.csv", {}, 299_883, -4.6824, 0.0024, 4.1292),
    ("kansas_storage_20180701_1km_v1.tif", {"nodata": 255}, 315_946, -19.26, 133.128, 297.714),
    ("c_gls_SWI1km_201706021200_CEURO_SCATSAR_V1.0.1.nc", {}, 155_881, 9.5, 46.1754, 84.0),
    ("heaton_train.csv", {}, 105_569, 24.37, 44.5387, 55.41),
]


@pytest.mark.parametrize("case", FIELDS, ids=lambda case: case[0])
def test_the_public_fields_give_their_stated_figures(case, public_data):
    name, options, n, *stated = case
    values = open_field(public_data / "fields" / name, **options).values
    assert len(values) == n
    for found, figure in zip((values.min(), values.mean(), values.max()), stated, strict=True):
        assert round(found, len(str(figure).split(".")[1])) == figure


def test_the_heaps_and_the_range_of_public_files_are_pointed_out(public_data):
    assert noticed(open_field(public_data / "fields" / FIELDS[1][0]), "--nodata 255.")
    assert noticed(open_field(next(public_data.glob("formats/ERA5*"))), "--nodata 0.")
    swath = next(public_data.glob("formats/SMAP_L2*"))
    assert noticed(open_field(swath), "Dropped 1,105 cells outside")
    assert open_field(swath, keep_out_of_range=True).n == 6649


def test_a_source_has_an_absolute_path_and_reads_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    field = open_field(saved(tmp_path, csv()).name, region=(-97, 38, -96.2, 39), nodata=25)
    monkeypatch.chdir(tmp_path.parent)
    assert read_field(field.source, field.region).fingerprint == field.fingerprint


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (csv(row="{0},{1},NA"), "no valid values"),
        (csv(row="{0},{1},-9999"), "no valid values.*24 rows with -9999"),
        (csv(row="{0},{1},7"), "constant"),
        ("x,y,z\n1,2,3\n2,3,4\n", "Too few points"),
        (csv("a,b,c"), "no coordinates among a, b, c"),
        (b"\x0e\x03\x13\x01\0\0", "HDF4"),
        ("<!DOCTYPE html><title>Log in</title>", "web page"),
        ('<VRTDataset rasterXSize="1" rasterYSize="1"></VRTDataset>', "virtual raster"),
    ],
    ids=range(9),
)
def test_a_file_without_a_field_is_refused_with_the_cause(content, message, tmp_path):
    assert_refused(saved(tmp_path, content), message)


def test_what_is_not_a_file_here_is_refused(tmp_path):
    assert_refused(tmp_path / "absent.csv", "no such file")
    assert_refused(tmp_path, "folder")
    assert_refused(os.devnull, "not an ordinary file|no such file")
    assert_refused("sample:lake", "sample:basin")
    assert_refused(MAP, "from_points")
    for address in ("https://data.invalid/a.nc", "s3://data.invalid/a.zarr", "/vsizip/a.zip/a.tif"):
        assert_refused(address, "network")


def test_an_empty_region_is_refused_with_the_bounds_of_the_data(tmp_path):
    assert_refused(dataset(), "empty.*10, 45, 12.5, 45.75", region=(0, 0, 1, 1))
    assert_refused(saved(tmp_path, csv()), "empty", region=(0, 0, 1, 1))
    assert_refused(dataset(), "Too few points", region=(10, 45, 10.5, 45))


@pytest.fixture
def huge(tmp_path):
    """A cube of 12 TB, of which only one small patch was ever written."""
    with h5py.File(tmp_path / "data", "w") as file:
        file["lon"], file["lat"] = np.arange(60_000) / 500, np.arange(40_000) / 500
        cube = file.create_dataset("sm", (1300, 40_000, 60_000), "f4", chunks=(1, 100, 100))
        cube[7, 500:504, 1000:1006] = MAP
    return tmp_path / "data"


def test_only_the_chosen_slice_and_region_of_a_huge_cube_are_read(huge):
    tracemalloc.start()
    field = open_field(huge, select="dim_0=7", region=(2, 1, 2.01, 1.006))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_is_map(field, x=2 + np.arange(6) / 500, y=1 + np.arange(4) / 500)
    assert peak < 20e6


def test_what_exceeds_the_limit_or_the_memory_is_refused_from_the_header(huge, monkeypatch):
    assert_refused(huge, "2,400,000,000 cells, and the limit is 1,000,000,000.*--region")
    monkeypatch.setattr(limits, "free_memory", lambda: 10**9)
    assert_refused(huge, "GB of memory, and 1.0 GB are free", region=(0, 0, 20, 20))


def test_an_excluded_place_loses_its_readings_with_a_notice():
    whole = open_field("sample:survey")
    place = (whole.x[7], whole.y[7])
    field = open_field("sample:survey", exclude=[place, "0,0"])
    assert field.values.tolist() == whole.values[whole.x != place[0]].tolist()
    assert "Dropped 1 reading that you excluded." in field.notices
    assert any("no reading at 1 of the places" in notice for notice in field.notices)
    assert field.source.exclude == (place, (0, 0))
