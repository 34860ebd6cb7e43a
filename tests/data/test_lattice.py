import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hlr_explorer.data.lattice import even_lattice_of, find_lattice, footprint, lattice_of
from hlr_explorer.data.opening import open_field

ROW, COLUMN = np.indices((60, 80))
BASIN = np.hypot(ROW - 30, (COLUMN - 40) * 0.75) < 26


@given(
    origin=st.floats(-1e6, 1e6),
    step=st.floats(0.004, 500),
    share=st.floats(0.05, 1),
    noise=st.sampled_from([0, 1e-4]),
)
def test_a_lattice_is_found_despite_rounding_and_missing_cells(origin, step, share, noise):
    rng = np.random.default_rng(0)
    row, column = np.nonzero(rng.random(ROW.shape) < share)
    x = np.round(origin + step * (column + noise * rng.standard_normal(len(row))), 4)
    y = np.round(-1.5 * step * row, 4)
    grid = find_lattice(x, y)
    assert (grid.dx, grid.dy) == pytest.approx((step, 1.5 * step), rel=1e-3)
    np.testing.assert_array_equal(grid.cells(x, y), (row.max() - row, column - column.min()))


def test_scattered_jittered_and_nested_samples_are_no_lattice():
    rng = np.random.default_rng(0)
    x, y = COLUMN.ravel() * 100.0, ROW.ravel() * 100.0
    assert find_lattice(*np.round(rng.uniform(0, 500, (2, 300)), 1)) is None
    assert find_lattice(x + rng.uniform(-10, 10, len(x)), y) is None
    assert find_lattice(np.r_[x, x + 0.3], np.r_[y, y]) is None
    assert find_lattice(np.r_[x, x], np.r_[y, y]).columns == 80


@pytest.mark.parametrize(
    ("name", "shape", "step"),
    [("heaton_train.csv", (300, 500), 0.9274), ("mississippi.csv", None, 1 / 120)],
)
def test_the_two_public_tables_are_lattices(public_data, name, shape, step):
    grid = lattice_of(open_field(public_data / "fields" / name))
    assert (grid.dx, grid.dy) == pytest.approx((step, step), rel=1e-4)
    assert shape in (None, (grid.rows, grid.columns))


def test_holes_are_in_the_footprint_and_the_sea_is_not():
    lake = np.hypot(ROW - 25, COLUMN - 35) < 9
    np.testing.assert_array_equal(footprint(BASIN & ~lake), BASIN)
    land = COLUMN > 4
    lost = (np.random.default_rng(0).random(ROW.shape) < 0.1) & (COLUMN > 5)
    np.testing.assert_array_equal(footprint(land & ~lost), land)


def test_a_thin_sample_of_a_basin_has_the_basin_as_its_footprint():
    found = footprint(BASIN & (np.random.default_rng(0).random(ROW.shape) < 0.15))
    assert found[BASIN].mean() > 0.8
    assert found[~BASIN].mean() < 0.1


def equal_area_rows(rows):
    return np.degrees(np.arcsin(np.asarray(rows) / 204))


def test_a_table_of_equal_area_cells_lies_on_an_uneven_lattice_with_its_missing_rows():
    x, y = np.meshgrid(0.37 * np.arange(12), equal_area_rows(np.r_[100:120, 122:190]))
    grid = find_lattice(x.ravel(), y.ravel())
    assert not grid.is_even
    np.testing.assert_allclose(grid.axes[1], equal_area_rows(range(100, 190)), atol=0.003)
    row, column = grid.cells(x, y)
    np.testing.assert_allclose(grid.centres(row, column), [x, y], atol=1e-9)


def test_transects_at_irregular_distances_are_no_lattice():
    x, y = np.meshgrid(np.arange(12.0), np.random.default_rng(0).uniform(0, 100, 20))
    assert find_lattice(x.ravel(), y.ravel()) is None


def test_an_uneven_grid_is_cut_to_a_region_and_hidden_from_the_engine(public_data):
    path, region = public_data / "series/smap_daily_cube.nc", (116, -32, 118, -30)
    whole = open_field(path, select="time=1", distance="flat")
    assert (whole.uneven_grid.rows, whole.uneven_grid.columns) == (62, 65)
    assert whole.grid is even_lattice_of(whole) is None
    x, y = whole.uneven_grid.axes
    part = lattice_of(open_field(path, region=region))
    np.testing.assert_array_equal(part.axes[0], x[(x >= 116) & (x <= 118)])
    np.testing.assert_array_equal(part.axes[1], y[(y >= -32) & (y <= -30)])
