from pathlib import Path

import numpy as np
import pyproj
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import open_field
from hlr_explorer.data.reading.targets import read_targets
from hlr_explorer.errors import InputError
from tests.data.files import LAT, LON, MAP, WET, XS, YS, csv, geotiff, saved

DEGREES = Field.from_points(LON, LAT, WET, "EPSG:4326")
METRES = Field.from_points(5e5 + WET, 4e6 + WET, WET, "EPSG:32614")
PLANE = Field.from_points(LON, LAT, WET)
NAN = np.nan


def test_every_row_is_kept_in_order_with_what_it_has(tmp_path):
    path = saved(tmp_path, "clay;lat;lon\n;;\nn/a;38;263\n20,5;;-96\n-9999;38;-97\n22;38;-97\n")
    targets = read_targets(path, DEGREES, ("clay",))
    np.testing.assert_array_equal(targets.x[-4:], [263, -96, -97, -97])
    np.testing.assert_array_equal(targets.y[-4:], [38, NAN, 38, 38])
    np.testing.assert_array_equal(targets.covariates["clay"][-4:], [NAN, 20.5, NAN, 22])


@pytest.mark.parametrize("text", ["x,y\n-97,38\n", "y x\n38 -97", "-97,38\n", "site,X,Y\na,-97,38"])
@pytest.mark.parametrize("field", [DEGREES, PLANE])
def test_one_bare_x_and_y_are_in_the_fields_coordinates(text, field, tmp_path):
    targets = read_targets(saved(tmp_path, text), field)
    assert (targets.x.tolist(), targets.y.tolist()) == ([-97], [38])


def test_the_columns_that_the_data_used_are_used_again(tmp_path):
    path = saved(tmp_path, csv("a,b,sm"))
    np.testing.assert_array_equal(read_targets(path, open_field(path, x="b", y="a")).x, LAT)


def test_degrees_are_converted_for_projected_data(tmp_path):
    targets = read_targets(saved(tmp_path, csv()), METRES)
    expected = pyproj.Transformer.from_crs(4326, 32614, always_xy=True).transform(LON, LAT)
    np.testing.assert_allclose([targets.x, targets.y], expected)


def test_the_cells_of_a_raster_are_targets(tmp_path):
    targets = read_targets(geotiff(tmp_path), DEGREES, ("band_1",))
    np.testing.assert_allclose(
        [targets.x, targets.y], np.reshape(np.meshgrid(XS, YS[::-1]), (2, -1))
    )
    np.testing.assert_array_equal(targets.covariates["band_1"], MAP[::-1].ravel())


@pytest.mark.parametrize(
    ("text", "field", "message"),
    [
        ("lon,lat,clay\n-97,38,1\n", PLANE, "plain x and y"),
        ("x,y,clay\n500000,4000000,1\n", DEGREES, "not in the data's unit"),
        ("x (km),y (km),clay\n500,4000,1\n", METRES, "not in the data's unit"),
        ("x,y\n1,2\n", PLANE, "needs the covariate clay"),
        ("a,b\n1,2\n", PLANE, "no coordinates"),
    ],
)
def test_targets_that_do_not_suit_the_field_are_refused(text, field, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_targets(saved(tmp_path, text), field, ("clay",))


SIMULATED = Path(__file__).with_name("simulated")


@pytest.mark.parametrize(
    ("data", "first"),
    [("towgs84.tif", (3_500_055, 5_499_955)), ("rotated.nc", (-4, 0)), ("km.nc", (505, 5505))],
)
def test_targets_land_on_the_cells_of_an_unusual_system(data, first):
    field = open_field(SIMULATED / data)
    targets = read_targets(SIMULATED / f"{Path(data).stem}_targets.csv", field)
    assert (targets.x[0], targets.y[0]) == pytest.approx(first, abs=1e-3 * field.grid.dx, rel=0)
