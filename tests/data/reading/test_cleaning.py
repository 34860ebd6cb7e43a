import numpy as np
import pandas as pd
import pytest

from hlr_explorer.data.opening import open_field
from hlr_explorer.data.reading.sentinels import find_heap, find_sentinels
from tests.data.files import MAP, assert_is_map, dataset, grid_file, noticed, with_cells

PACKED = np.rint(MAP * 1e4).astype("i2")
BYTES = np.rint(MAP * 400).astype("u1")
SINGLE = MAP.astype("f4")
SCALE = {"scale_factor": 1e-4}
RANGE = "outside the declared valid range"


@pytest.mark.parametrize(
    ("stored", "bad", "attributes", "reason"),
    [
        (MAP, 0.5, {"_FillValue": 0.5}, "declared fill value 0.5"),
        (SINGLE, 0.7, {"missing_value": 0.7}, "declared fill"),
        (MAP, -1, {"missing_value": [-2.0, -1.0]}, "declared fill"),
        (MAP, -1, {"Missing Value": "-1.f"}, "declared fill"),
        (PACKED, -1, SCALE | {"_FillValue": -1}, "declared fill"),
        (PACKED, -10000, SCALE | {"missing_value": -1.0}, "declared fill"),
        (PACKED, 9000, SCALE | {"flag_values": [9000, 9001]}, "flag"),
        (SINGLE, 0.51, {"valid_min": 0.02, "valid_max": 0.5}, f"{RANGE}, 0.02 to 0.5"),
        (MAP, -0.01, {"valid_min": 0}, RANGE),
        (MAP, 1.2, {"valid_range": "0, 1"}, RANGE),
        (PACKED, 6000, SCALE | {"valid_range": np.array([0, 5000], "i2")}, f"{RANGE}, 0 to 0.5"),
        (PACKED, 6000, SCALE | {"valid_range": [0.0, 0.5]}, f"{RANGE}, 0 to 0.5"),
        (PACKED, 6000, SCALE | {"valid_range": [0.0, 5000.0]}, f"{RANGE}, 0 to 0.5"),
        (PACKED, 12000, SCALE | {"valid_range": np.array([0, 1], "i2")}, f"{RANGE}, 0 to 1"),
        (PACKED, -9999, SCALE, "-9999, an undeclared fill"),
        (PACKED, -32768, SCALE | {"_FillValue": -1}, "undeclared"),
    ],
)
def test_what_is_no_reading_is_dropped_and_counted(stored, bad, attributes, reason, tmp_path):
    field = open_field(grid_file(tmp_path, with_cells(stored, [bad] * 2), **attributes))
    assert_is_map(field, with_cells(MAP, [np.nan] * 2))
    assert [notice for notice in field.notices if "Dropped 2 cells" in notice and reason in notice]


def test_signed_bytes_that_are_marked_unsigned_are_read_so(tmp_path):
    stored = with_cells(BYTES, [255, 251, 200]).view("i1")
    limits = {"_FillValue": -1, "valid_range": np.array([0, -56], "i1"), "_Unsigned": "true"}
    field = open_field(grid_file(tmp_path, stored, kind="NETCDF3_CLASSIC", **limits))
    assert_is_map(field, with_cells(BYTES * 1.0, [np.nan, np.nan, 200]))


def test_a_value_on_the_edge_of_the_range_is_within_it_in_single_precision(tmp_path):
    path = grid_file(tmp_path, with_cells(SINGLE, [0.02, 0.6]), valid_min=0.02, valid_max=0.6)
    assert open_field(path).n == 24


def test_values_out_of_range_can_be_kept_but_fills_and_flags_never(tmp_path):
    limits = {"_FillValue": 255, "flag_values": [251], "valid_range": [0, 200], "units": "%"}
    path = grid_file(tmp_path, with_cells(BYTES, [255, 251, 210]), **limits)
    kept = with_cells(BYTES * 1.0, [np.nan, np.nan, 210])
    assert_is_map(open_field(path, keep_out_of_range=True), kept)


def test_a_map_of_classes_keeps_its_flag_values(tmp_path):
    classes = {"cover": ("lat lon", BYTES % 3, {"flag_values": [0, 1, 2]})}
    assert open_field(grid_file(tmp_path, others=classes), covariates="cover").n == 24


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("kind", ["f4", "f8"])
@pytest.mark.parametrize(
    "code", [-9999, -999.9999, -999, -99.9, 9999, 65535, -32768, 1e9, 1e20, 9.96921e36, -3.4e38]
)
def test_an_undeclared_sentinel_is_dropped_whether_rare_or_everywhere(code, kind, scale):
    for count in (1, 20):
        field = open_field(dataset(with_cells(scale * MAP, [code] * count).astype(kind)))
        assert_is_map(field, with_cells(scale * MAP, [np.nan] * count))
        assert noticed(field, f"Dropped {count} cell")


def test_several_sentinels_and_ones_of_no_custom_are_found_together():
    values = np.append(MAP, [-9999, -9998, 1e30, 255, 255])
    assert sorted(find_sentinels(values)) == [-9999, -9998, 255, 1e30]


@pytest.mark.parametrize(
    "values",
    [
        np.append(np.linspace(100, 1839, 50), 999),
        np.append(np.linspace(-12000, 5000, 50), -9999),
        np.append(np.linspace(9000, 9990, 50), 9999),
        np.append(np.linspace(-95, 5, 50), -99),
        np.append(np.linspace(5, 45, 50), [99.99, 100]),
        np.append(np.linspace(0.9e9, 1.1e9, 50), 1e9),
        np.append(np.linspace(0, 1e-4, 50), [0.472, 0.472]),
        np.random.default_rng(0).lognormal(0, 3, 5000),
    ],
)
def test_real_values_that_look_like_sentinels_are_kept(values):
    assert find_sentinels(values) == []


def test_a_heap_is_kept_and_pointed_out_and_its_remedy_works():
    random = np.random.default_rng(0)
    storage = with_cells(random.uniform(0, 300, 1000), [255] * 30)
    table = pd.DataFrame({"x": random.random(1000), "y": random.random(1000), "z": storage})
    assert open_field(table).n == 1000
    assert noticed(open_field(table), "30 values (3.0%) are heaped on 255. Kept")
    assert not noticed(open_field(table, nodata=255), "heaped")
    assert open_field(table, nodata=255).n == 970


def test_a_packed_zero_is_named_and_removed_as_zero(tmp_path):
    packing = {"scale_factor": 1.1e-4, "add_offset": 0.37}
    stored = np.rint((with_cells(MAP, [0] * 10) - 0.37) / 1.1e-4).astype("i2")
    path = grid_file(tmp_path, with_cells(stored[::-1], [0]), **packing)
    assert noticed(open_field(path), "--nodata 0.")
    assert open_field(path, nodata=0).n == 14


def test_no_data_may_be_given_as_stored_or_as_unpacked(tmp_path):
    path = grid_file(tmp_path, with_cells(BYTES, [255]), scale_factor=0.5)
    assert open_field(path, nodata=255).n == open_field(path, nodata=127.5).n == 23


def test_rounded_readings_make_no_heap():
    readings = np.random.default_rng(0).normal(25, 4, 5000)
    assert find_heap(np.round(readings)) is None
    assert find_heap(np.append(readings, np.round(readings))) is None


def test_a_lone_wild_value_is_kept_and_pointed_out():
    field = open_field(dataset(with_cells(MAP, [23.4])))
    assert field.n == 24
    assert noticed(field, "23.4 is far from all others")
