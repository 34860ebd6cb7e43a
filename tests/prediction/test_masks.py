import dataclasses

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import hlr_explorer as hx
from hlr_explorer.data.land import on_land
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.request import Request
from tests.data.vectors import write_features, write_raster

RANDOM = np.random.default_rng(0)
# Western Australia, with a swath gap from the south coast to the northern edge.
LON, LAT = np.meshgrid(np.arange(110.25, 125, 0.5), np.arange(-37.75, -22, 0.5))
LAND, SWATH = on_land(LON, LAT), np.abs(LON - 120) < 1.5


def gridded(seen, lon=LON, lat=LAT):
    values = np.where(seen, RANDOM.random(lon.shape), np.nan)
    return hx.open_field(xr.DataArray(values, {"lat": lat[:, 0], "lon": lon[0]}, name="sm"))


def cells(places, lon=LON, lat=LAT):
    return np.isin(np.round(lon + 1j * lat, 6), np.round(places.x + 1j * places.y, 6))


def test_a_swath_gap_that_reaches_the_edge_is_filled_and_the_sea_is_left():
    seen = LAND & ~SWATH
    table = pd.DataFrame({"lon": LON[seen], "lat": LAT[seen], "sm": LAT[seen]})
    for field in (gridded(seen), hx.open_field(table)):
        filled = cells(Request().targets(field))
        assert filled[LAND & SWATH].all()
        assert not filled[~on_land(LON, LAT, least_lake_km2=np.inf) | seen].any()
    assert not cells(Request(mask="holes").targets(gridded(seen)))[SWATH].any()
    assert (cells(Request(mask="none").targets(gridded(seen))) == ~seen).all()


def test_what_the_file_marks_as_water_is_left():
    marked = SWATH & (LAT > -25)
    field = dataclasses.replace(gridded(LAND & ~SWATH), excluded=(LON[marked], LAT[marked]))
    filled = cells(Request().targets(field))
    assert not filled[marked].any()
    assert filled[LAND & SWATH & ~marked].all()


def test_a_basin_is_filled_within_its_outline_but_a_lone_swath_is_no_basin():
    lon, lat = np.meshgrid(np.linspace(-100, -97, 31), np.linspace(37, 40, 31))
    radius = np.hypot(lon + 98.5, lat - 38.5)
    basin = gridded((radius < 1.5) & (radius > 0.35), lon, lat)
    assert (cells(Request().targets(basin), lon, lat) == (radius < 0.35)).all()
    assert cells(Request(mask="land").targets(basin), lon, lat)[radius > 1.5].all()
    swath = np.abs(lon + 98.5) < 0.55
    assert (cells(Request().targets(gridded(swath, lon, lat)), lon, lat) == ~swath).all()


def test_a_survey_is_mapped_within_its_outline_whatever_its_revisits():
    sites = RANDOM.uniform(0, 1000, (400, 2))
    sites = sites[sites.min(axis=1) < 400]
    x, y = (np.repeat(sites, 5, axis=0) + RANDOM.normal(0, 1, (5 * len(sites), 2))).T
    places = Request().targets(hx.Field.from_points(x, y, x))
    area, mapped = len(places.x) * places.grid.dx**2, np.column_stack([places.x, places.y])
    assert area == pytest.approx(1000**2 - 600**2, rel=0.1)
    assert mapped.min(axis=1).max() < 550
    assert np.abs(sites[:, None] - mapped).max(axis=2).min(axis=1).max() <= places.grid.dx


def test_a_transect_and_a_sampling_plan_get_maps_too():
    along = np.sort(RANDOM.uniform(0, 100, 30))
    places = Request().targets(hx.Field.from_points(along, along, along))
    assert 0 < np.abs(places.x - places.y).max() < 5
    x, y = np.indices((6, 6)).reshape(2, -1) * 20.0
    assert len(Request().targets(hx.Field.from_points(x, y, x)).x) > 2000


@pytest.mark.parametrize("mask", [None, "land"])
@pytest.mark.parametrize("lon", [-156.072, -156.5], ids=["on the shore", "on an unknown islet"])
def test_a_field_by_the_sea_is_never_masked_away(lon, mask):
    x, y = RANDOM.uniform(0, 0.003, (2, 100)) + np.array([[lon], [19.73]])
    on_a_plane = Request().targets(hx.Field.from_points(x, y, x))
    places = Request(mask=mask).targets(hx.Field.from_points(x, y, x, "EPSG:4326"))
    assert not on_land(x, y).all()
    assert len(places.x) >= 0.98 * len(on_a_plane.x)


def test_named_targets_are_masked_only_on_request_and_keep_their_rows(tmp_path):
    pd.DataFrame({"lon": [111, 120], "lat": [-35, -28]}).to_csv(at := tmp_path / "at.csv")
    field = gridded(LAND & ~SWATH)
    assert Request(at).targets(field).masked is None
    assert Request(at, mask="land").targets(field).masked.tolist() == [True, False]


@pytest.mark.parametrize("kind", ["polygons", "raster", "zeros"])
def test_a_file_overrides_the_land(tmp_path, kind):
    if kind == "polygons":
        path = write_features(tmp_path / "a.shp", [shapely.box(110, -38, 120, -30)], "EPSG:4326")
    else:
        image = np.zeros((16, 15)) if kind == "zeros" else np.full((16, 15), np.nan)
        image[8:, :10] = 1 if kind == "zeros" else RANDOM.random((8, 10)).round(1)
        path = write_raster(tmp_path / "a.tif", image, 110, -22, 1, "EPSG:4326")
    field, inside = gridded(LAND & ~SWATH), (LON < 120) & (LAT < -30)
    places = Request(mask=path).targets(field)
    assert (cells(places) == inside & ~(LAND & ~SWATH)).all()
    assert (np.isfinite(places.readings(field)) == inside & LAND & ~SWATH).all()


def test_targets_may_be_a_pair_a_frame_or_an_array():
    field, array = gridded(LAND), xr.DataArray(0 * LON, {"lat": LAT[:, 0], "lon": LON[0]})
    for at in ((LON, LAT), pd.DataFrame({"lat": LAT.flat, "lon": LON.flat}), array):
        places = Request.of(at=at).targets(field)
        np.testing.assert_array_equal([places.x, places.y], [LON.ravel(), LAT.ravel()])
    with pytest.raises(InputError, match="as a pair"):
        Request.of(at=(LON, LAT[:3]))


def test_a_mask_must_exist_and_land_needs_a_place_on_earth():
    with pytest.raises(InputError, match="auto, land"):
        Request(mask="lnad").targets(gridded(LAND))
    with pytest.raises(InputError, match="--crs"):
        Request(mask="land").targets(hx.Field.from_points(*RANDOM.random((3, 30))))


def test_the_swath_gaps_of_esa_cci_over_australia_are_filled(public_data):
    field = hx.open_field(next(public_data.glob("formats/ESACCI*")), region=(112, -40, 154, -10.5))
    places = Request().targets(field)
    area = np.cos(np.radians(np.r_[places.y, field.y])).sum() * (0.25 * 111.19) ** 2
    assert area == pytest.approx(7.62e6, rel=0.02)  # km², without Tasmania
