import numpy as np
import pyproj
import pytest
from scipy.spatial.distance import pdist

from hlr_explorer.data.field import Digest, Field
from hlr_explorer.errors import InputError
from tests.data.files import LAT, LON, WET


def test_points_are_planar_copies_without_the_incomplete_ones():
    values = np.ma.masked_array([1.0, 2, 3, 4], [0, 1, 0, 0])
    x = np.array([0, 1, np.inf, 3])
    field = Field.from_points(x, [0, 0, 0, 4], values)
    x[:] = 9
    assert pdist(field.positions()).tolist() == [5]
    assert "Dropped 2" in field.notices[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, 2, 3], [1, 2]), "shapes differ"),
        (([1], [1], ["wet"]), "real numbers"),
        (([1], [1], [1j]), "real numbers"),
        (([], [], []), "no valid values"),
        ((LAT, LON, WET, "EPSG:4326"), "Swap them"),
    ],
)
def test_bad_points_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Field.from_points(*arguments)


def test_distances_on_the_sphere_are_chords():
    field = Field.from_points([179, -171, 0, 70], [10, 50, 90, 90], range(4), "EPSG:4326")
    arc = pyproj.Geod(a=6371, f=0).inv(179, 10, -171, 50)[2]
    distances = pdist(field.positions())
    assert distances[0] == pytest.approx(2 * 6371 * np.sin(arc / 2 / 6371))
    assert distances[-1] < 1e-9


def test_flat_distances_are_the_papers_wherever_a_longitude_is_written():
    field = Field.from_points([-100, -99, -100], [33, 33, 43], range(3), 4326, distance="flat")
    np.testing.assert_allclose(pdist(field.positions())[:2], [87.5, 1110], rtol=5e-4)
    np.testing.assert_allclose(field.metric.positions(field.x + 360, field.y), field.positions())


@pytest.mark.parametrize(
    ("crs", "shifts"),
    [("EPSG:6933", (True, False)), ("EPSG:3857", (True, False)), ("EPSG:6931", (False, False))],
)
def test_a_map_of_the_world_gives_distances_on_the_ground(crs, shifts):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(LON, LAT)
    field = Field.from_points(x, y, WET, crs)
    expected = pdist(Field.from_points(LON, LAT, WET, 4326).positions())
    np.testing.assert_allclose(pdist(field.positions()), expected, rtol=1e-5)
    np.testing.assert_allclose(pdist(field.local_plane().positions()), expected, rtol=0.01)
    assert (field.metric.shifts, field.coordinate_unit, field.metric.unit) == (shifts, "m", "km")


def test_the_sphere_needs_to_know_where_planar_points_are():
    with pytest.raises(InputError, match="--crs"):
        Field.from_points(LON, LAT, WET, distance="sphere")


@pytest.mark.parametrize("distance", ["sphere", "flat"])
@pytest.mark.parametrize("corners", [([-125, -67], [25, 49]), ([0, 5], [80, 88])])
def test_a_large_or_polar_region_has_no_local_plane(corners, distance):
    with pytest.raises(InputError, match="too large"):
        Field.from_points(*corners, [1, 2], 4326, distance=distance).local_plane()


def test_a_fingerprint_changes_with_any_reading_and_shows_covariates_apart():
    plain = Field.from_points(LON, LAT, WET).fingerprint
    assert Field.from_points(LON, LAT, np.nextafter(WET, 0)).fingerprint != plain
    assert Field.from_points(LAT, LON, WET).fingerprint != plain
    with_clay = Field.from_points(LON, LAT, WET, covariates={"clay": LAT}).fingerprint
    assert with_clay.startswith(f"{plain}+")
    assert (
        Digest(3).update(LON[:5], LAT[:5], WET[:5]).update(LON[5:], LAT[5:], WET[5:]).text == plain
    )
