import subprocess
import sys

import holoviews as hv
import numpy as np
import pytest

import hlr_explorer as hx
from hlr_explorer.data.grid import Grid


def gridded(rows, columns):
    grid = Grid(10.0, 20.0, 1.0, 1.0, columns, rows)
    x, y = grid.centres(*np.indices((rows, columns)).reshape(2, -1))
    return hx.Field(x, y, x + 1000 * y, grid=grid, variable="sm", units="m3 m-3")


def test_a_small_grid_is_an_image_of_its_own_cells():
    plot = gridded(30, 50).plot()
    image = plot.traverse(specs=[hv.Image])[0]
    assert image.data.shape == (30, 50)
    assert image[13, 41] == 41_013
    assert hv.render(plot).right[0].title == "sm (m³/m³)"


def test_stations_are_points_with_their_values():
    field = hx.open_field("sample:survey")
    points = field.plot().traverse(specs=[hv.Points])[0]
    np.testing.assert_array_equal(points.array(), np.column_stack([field.x, field.y, field.values]))


def test_many_points_are_shaded_again_on_each_zoom():
    x, y = np.random.default_rng(0).random((2, 500_000))
    plot = hx.Field(x, y, x).plot()
    assert isinstance(plot, hv.DynamicMap)
    hv.render(plot)
    assert plot[()].traverse(specs=[hv.Image])[0].data.size < 250_000
    plot.event(x_range=(0.2, 0.4), y_range=(0.5, 0.7))
    image = plot[()].traverse(specs=[hv.Image])[0]
    assert image.range("value") == pytest.approx((0.2, 0.4), abs=0.005)


def test_a_models_plot_lays_its_variogram_over_the_datas(survey_fit):
    plot = hx.Model(survey_fit, None).plot()
    hv.render(plot)
    metres, semivariance = plot.traverse(specs=[hv.Curve])[0].array().T
    np.testing.assert_allclose(semivariance, survey_fit.covariance.semivariance(metres / 1000))
    assert {"N–S", "E–W"} < {dots.label for dots in plot.traverse(specs=[hv.Scatter])}


def test_importing_the_package_loads_no_plotting_library():
    check = "import sys, hlr_explorer; print({'holoviews', 'bokeh', 'IPython'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
