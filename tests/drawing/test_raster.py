import threading

import numpy as np
import pytest
from scipy.stats import binned_statistic_2d

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid, UnevenGrid
from hlr_explorer.drawing import raster
from hlr_explorer.drawing.raster import Raster, View, mean_by_pixel


@pytest.fixture(autouse=True, params=["before datashader is ready", "by datashader"])
def engine(request, monkeypatch):
    monkeypatch.setattr(raster, "_compiled", threading.Event())
    if request.param == "by datashader":
        raster.compile_datashader()
        monkeypatch.delattr(raster, "_counted")


@pytest.fixture
def cells():
    grid = Grid(10.0, 20.0, 2.0, 1.0, 60, 40)
    values = np.random.default_rng(0).normal(size=(40, 60))
    x, y = grid.centres(*np.indices(values.shape).reshape(2, -1))
    return Field(x, y, values.ravel(), grid=grid), values


@pytest.fixture
def scattered():
    return Field(*np.random.default_rng(0).random((3, 100_000)))


def test_a_pixel_is_the_mean_of_its_points(scattered):
    expected = binned_statistic_2d(
        scattered.y, scattered.x, scattered.values, bins=(7, 9), range=((0, 1), (0.2, 0.8))
    )
    image = mean_by_pixel(scattered, View((0.2, 0, 0.8, 1), 9, 7))
    np.testing.assert_allclose(image, expected.statistic, rtol=1e-6)


def test_a_zoomed_grid_shows_each_cell_whole_and_in_its_place(cells):
    field, values = cells
    picture = Raster(field).draw(View((13.5, 22.2, 20.1, 25.0), 500, 500))
    assert picture.bounds == (13.0, 21.5, 21.0, 25.5)
    np.testing.assert_allclose(picture.image, values[2:6, 2:6], rtol=1e-6)


def test_a_distant_grid_shows_means_of_equal_blocks(cells):
    field, values = cells
    picture = Raster(field).draw(View(field.grid.bounds, 15, 10))
    np.testing.assert_allclose(picture.image, values.reshape(10, 4, 15, 4).mean((1, 3)), atol=1e-6)


def test_a_view_beside_the_grid_is_blank(cells):
    assert np.isnan(Raster(cells[0]).draw(View((500, 20, 600, 60), 50, 50)).image).all()


def test_zoomed_points_stay_a_surface_until_they_are_few_enough_to_mark(scattered):
    drawn = Raster(scattered)
    assert np.isfinite(drawn.draw(View((0.2, 0.2, 0.6, 0.6), 800, 800)).image).mean() > 0.99
    marked = drawn.draw(View((0.2, 0.2, 0.3, 0.3), 800, 800)).points
    assert marked.n == np.sum((abs(scattered.x - 0.25) <= 0.05) & (abs(scattered.y - 0.25) <= 0.05))


@pytest.mark.parametrize(("visits", "scatter"), [(20, 0.0), (700, 0.0), (700, 1e-5)])
def test_stations_are_large_discs_of_their_mean_however_often_they_were_read(visits, scatter):
    random = np.random.default_rng(1)
    places = np.repeat((np.mgrid[:7, :6].reshape(2, -1) + 0.503) / 8, visits, axis=1)
    values = random.random(42 * visits)
    field = Field(*places + scatter * random.random(places.shape), values)
    picture = Raster(field).draw(View((0, 0, 1, 1), 500, 500))
    assert picture.marker_size >= 10
    assert picture.rimmed
    np.testing.assert_allclose(
        np.sort(picture.points.values), np.sort(values.reshape(42, -1).mean(axis=1))
    )


def test_a_crowd_of_discs_has_no_rims(scattered):
    picture = Raster(scattered).draw(View((0, 0, 0.2, 0.2), 500, 500))
    assert picture.points.n > 3000
    assert not picture.rimmed


def test_uneven_rows_are_drawn_as_cells_that_meet_halfway():
    grid = UnevenGrid.along(np.array([0.0, 1.0]), np.array([0.0, 1.0, 4.0]))
    x, y = grid.centres(*np.indices((3, 2)).reshape(2, -1))
    field = Field(x, y, y + 10 * x, uneven_grid=grid)
    image = Raster(field).draw(View((-0.5, 0, 2.5, 4), 9, 8)).image
    assert image[:, 0].tolist() == [0, 1, 1, 1, 1, 4, 4, 4]
    np.testing.assert_array_equal(image[0], np.repeat([0, 10, np.nan], 3))
