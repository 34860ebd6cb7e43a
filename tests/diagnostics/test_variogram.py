import dataclasses

import numpy as np
import pyproj
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import Metric
from hlr_explorer.diagnostics import grid_pairs, point_pairs
from hlr_explorer.diagnostics.variogram import directional_variogram
from hlr_explorer.errors import InputError

SPHERE = Metric("sphere", "km")


def holed_grid(grid, metric, points=2100):
    rng = np.random.default_rng(0)
    cells = rng.choice(grid.rows * grid.columns, points, replace=False)
    row, column = np.divmod(cells, grid.columns)
    values = 1e4 + np.sin(row / 5) + np.cos((column + row) / 9) + rng.normal(0, 0.2, points)
    return Field(*grid.centres(row, column), values, metric, grid=grid)


def every_pair(field, largest_lag, bins):
    """Counts and semivariances pair by pair, with a sphere's azimuths from pyproj."""
    i, j = np.triu_indices(field.n, 1)
    positions = field.positions()
    step = positions[j] - positions[i]
    distance = np.linalg.norm(step, axis=1)
    near = (distance > 0) & (distance <= largest_lag * (1 + 1e-10))
    i, j, step, distance = i[near], j[near], step[near], distance[near]
    if field.metric.kind == "sphere":
        globe = pyproj.Geod(a=1, b=1)
        heading, _, arc = globe.inv(field.x[i], field.y[i], field.x[j], field.y[j])
        azimuth = globe.fwd(field.x[i], field.y[i], heading, arc / 2)[2]
    else:
        azimuth = 90 - np.degrees(np.arctan2(step[:, 1], step[:, 0]))
    lags = distance * (1 - 1e-10), (azimuth + 7.5) % 180
    shape = {"bins": (bins, 12), "range": ((0, largest_lag), (0, 180))}
    counts = np.histogram2d(*lags, **shape)[0]
    halves = np.histogram2d(*lags, weights=(field.values[i] - field.values[j]) ** 2 / 2, **shape)[0]
    return counts, halves / np.where(counts, counts, np.nan)


@pytest.mark.parametrize(
    ("grid", "metric", "largest_lag"),
    [
        (Grid(5e5, 4e6, 30, 30, 60, 45), Metric(), 600),
        (Grid(0, 0, 1, 2.5, 60, 45), Metric(), 500),
        (Grid(0, 0, 1, 1, 2500, 1), Metric(), 40),
        (Grid(-100, 35, 0.1, 0.1, 60, 45), Metric("flat", "km", 37.2), 150),
        (Grid(-100, 50, 0.5, 0.5, 60, 45), SPHERE, 700),
        (Grid(-177.5, -80.3, 360 / 71, 4.1, 71, 41), SPHERE, 2500),
    ],
    ids=["edges on lags", "beyond the grid", "one row", "flat", "sphere", "round the world"],
)
def test_the_fft_finds_every_pair_of_a_grid_with_holes(grid, metric, largest_lag, monkeypatch):
    monkeypatch.delattr(point_pairs, "KDTree")
    field = holed_grid(grid, metric)
    found = directional_variogram(field, field.values, largest_lag=largest_lag, bins=10)
    counts, semivariance = every_pair(field, largest_lag, 10)
    assert found.all_pairs
    np.testing.assert_array_equal(found.pairs, counts)
    np.testing.assert_allclose(found.semivariance, semivariance, rtol=1e-8)


def test_bands_of_latitude_barely_change_the_curves(monkeypatch):
    field = holed_grid(Grid(-100, 35, 0.2, 0.2, 60, 60), SPHERE, 3000)
    exact = directional_variogram(field, field.values, largest_lag=400, bins=8)
    monkeypatch.setattr(grid_pairs, "BAND_BUDGET", 16_000)
    banded = directional_variogram(field, field.values, largest_lag=400, bins=8)
    assert banded.all_pairs
    assert not np.array_equal(banded.pairs, exact.pairs)
    for ours, theirs in zip(banded.curves, exact.curves, strict=True):
        np.testing.assert_allclose(ours.semivariance, theirs.semivariance, rtol=0.03)


def test_a_grid_too_curved_for_its_bands_is_sampled_at_true_distances(monkeypatch):
    field = holed_grid(Grid(0, 20, 1, 1, 60, 60), SPHERE)
    monkeypatch.setattr(grid_pairs, "BAND_BUDGET", 1)
    found = directional_variogram(field, field.values, largest_lag=500, bins=5)
    np.testing.assert_array_equal(found.pairs, every_pair(field, 500, 5)[0])


@pytest.mark.parametrize(("metric", "largest_lag"), [(Metric(), 30), (SPHERE, 2000)])
def test_few_scattered_points_give_every_pair_but_the_repeats(metric, largest_lag):
    x, y, values = np.random.default_rng(1).uniform(0, 70, (3, 300))
    x[:10], y[:10] = x[10:20], y[10:20]
    field = Field(x + 150, y, values, metric)
    found = directional_variogram(field, values, largest_lag=largest_lag, bins=7)
    counts, semivariance = every_pair(field, largest_lag, 7)
    assert found.all_pairs
    np.testing.assert_array_equal(found.pairs, counts)
    np.testing.assert_allclose(found.semivariance, semivariance, rtol=1e-10)


def test_a_sample_of_uneven_points_agrees_with_all_pairs_and_is_rich_in_short_lags():
    rng = np.random.default_rng(2)
    row, column = np.nonzero(rng.random((500, 500)) < np.linspace(0.05, 1, 500) ** 2)
    values = (np.sin(row / 20) + rng.normal(0, 0.5, len(row))) * (1 + column / 250)
    scattered = Field(column * 1.0, row * 1.0, values)
    gridded = dataclasses.replace(scattered, grid=Grid(0, 0, 1, 1, 500, 500))
    sample, full = (directional_variogram(field, values) for field in (scattered, gridded))
    assert not sample.all_pairs
    assert sample.pairs[0].sum() > 100_000
    for ours, theirs in zip(sample.curves, full.curves, strict=True):
        np.testing.assert_allclose(ours.semivariance, theirs.semivariance, rtol=0.08)
        np.testing.assert_allclose(ours.distance, theirs.distance, rtol=0.01)
    np.testing.assert_array_equal(directional_variogram(scattered, values).pairs, sample.pairs)
    assert not np.array_equal(directional_variogram(scattered, values, seed=1).pairs, sample.pairs)


@pytest.mark.parametrize("azimuth", [0, 45, 90, 135])
def test_stripes_are_flattest_along_their_azimuth_clockwise_from_north(azimuth):
    x, y = np.random.default_rng(3).uniform(0, 10, (2, 1000))
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    found = directional_variogram(Field(x, y, x), x * north - y * east, largest_lag=4)
    assert min(found.curves, key=lambda curve: curve.semivariance[-1]).azimuth == azimuth
    _, image, pairs = found.disc(101)
    along = image[round(50 + 45 * north), round(50 + 45 * east)]
    across = image[round(50 - 45 * east), round(50 + 45 * north)]
    assert along < across / 20
    assert np.isnan(image[0, 0])
    assert pairs[0, 0] == 0


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        ([0.0], {}, "two points"),
        ([1.0, 1.0], {}, "one place"),
        ([0.0, 1.0], {"largest_lag": 0}, "largest lag"),
        ([0.0, 1.0], {"largest_lag": np.nan}, "largest lag"),
        ([0.0, 1.0], {"bins": 0}, "bins"),
    ],
)
def test_what_has_no_variogram_is_refused(x, options, cause):
    x = np.array(x)
    with pytest.raises(InputError, match=cause):
        directional_variogram(Field(x, x, x), x, **options)
