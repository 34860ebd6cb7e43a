import numpy as np
import pytest

from hlr_explorer.data.land import borders, coastlines, on_land

PLACES = {
    "Kansas": (-98.0, 38.5, True),
    "Kansas, from 0 to 360": (262.0, 38.5, True),
    "Hawaii": (-155.5, 19.6, True),
    "Chukotka, beyond the date line": (-175.0, 66.5, True),
    "Antarctica": (40.0, -80.0, True),
    "Isle Royale, in Lake Superior": (-88.85, 48.0, True),
    "Lake Superior": (-87.5, 47.6, False),
    "the Caspian": (51.0, 41.5, False),
    "the South Atlantic": (12.0, -49.0, False),
    "nowhere": (np.nan, 10.0, False),
}


@pytest.mark.parametrize(("longitude", "latitude", "is_land"), PLACES.values(), ids=PLACES)
def test_known_places_are_land_or_water(longitude, latitude, is_land):
    assert on_land(longitude, latitude) == is_land


def test_land_is_29_percent_of_the_globe():
    random = np.random.default_rng(0)
    latitude = np.degrees(np.arcsin(random.uniform(-1, 1, 20_000)))
    assert on_land(random.uniform(0, 360, 20_000), latitude).mean() == pytest.approx(0.29, abs=0.01)


def test_a_margin_takes_in_the_water_by_a_shore():
    off_kona = ([-156.08, -156.5], 19.73)
    assert on_land(*off_kona).tolist() == [False, False]
    assert on_land(*off_kona, margin_km=5).tolist() == [True, False]


def test_coasts_are_drawn_across_the_date_line_without_a_seam():
    x, y = coastlines((175, 62, 192, 72))
    assert np.nanmin(x) < 176
    assert np.nanmax(x) > 190
    assert not ((x[1:] == 180) & (x[:-1] == 180) & (np.abs(np.diff(y)) > 0)).any()


def test_the_49th_parallel_is_a_border_and_the_open_sea_has_none():
    _, y = borders((-110, 47, -105, 51))
    assert np.nanmax(np.abs(y - 49)) < 0.05
    assert len(borders((-40, 30, -35, 35))[0]) == len(coastlines((-40, 30, -35, 35))[0]) == 0
