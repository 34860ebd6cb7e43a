import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hlr_explorer.data.lattice import find_lattice, footprint, lattice_of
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
