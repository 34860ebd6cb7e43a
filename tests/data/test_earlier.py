"""Models that release 0.1.0 saved of data that are now read in another way, with its numbers."""

import pytest

import hlr_explorer as hx
from tests.data.commands import CASES


def predicted(name, data, x, y):
    model = hx.load_model(CASES / "released" / f"{name}.json", data)
    return model.predict([x], [y]).loc[0, ["mean", "sd"]].tolist()


def test_a_rotated_grid_that_was_read_as_points_predicts_what_it_did():
    found = predicted("cordex", CASES / "places/cordex.nc", 11.3, 50.2)
    assert found == pytest.approx([0.29313408, 0.00478247179])


def test_a_raster_whose_datum_shift_was_dropped_predicts_what_it_did():
    found = predicted("shift", CASES / "places/towgs84.tif", 3500057, 5499951)
    assert found == pytest.approx([0.31058082, 0.00476298278])


def test_uneven_axes_that_were_read_as_points_predict_what_they_did(public_data):
    found = predicted("cube", public_data / "series/smap_daily_cube.nc", 117.03, -31.02)
    assert found == pytest.approx([0.05951376, 0.00875715619])


def test_the_scattered_basin_predicts_what_it_did_to_the_last_decimal_of_its_readings():
    assert predicted("basin", None, -99.9, 35.1) == pytest.approx([30.40999, 0.69729], abs=1e-3)


def test_a_model_of_other_data_is_not_taken_for_one_of_the_scattered_basin():
    with pytest.raises(hx.InputError, match="not fitted to"):
        predicted("shift", "sample:basin-points", 0, 0)
