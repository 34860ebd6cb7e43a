import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import hlr_explorer as hx
from hlr_explorer.data.grid import Grid
from hlr_explorer.likelihood.approximation import ORDERS
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.tree import Tree
from tests import dense


def layout(name, n, rng):
    t = np.linspace(0, 1, n)
    return {
        "even": lambda: rng.random((n, 2)),
        "clusters": lambda: (
            rng.random((4, 2))[rng.integers(4, size=n)]
            + rng.normal(size=(n, 2)) * 10.0 ** rng.integers(-7, -1, (n, 1))
        ),
        "track": lambda: np.column_stack([np.abs(t * 7 % 2 - 1), t]),
        "line": lambda: np.column_stack([t, 0 * t]),
        "lattice": lambda: 0.1 * np.column_stack(np.divmod(np.arange(n), 13)),
        "repeats": lambda: rng.random((3, 2))[rng.integers(3, size=n)],
    }[name]()


def field_at(positions):
    return hx.Field(*positions.T, np.arange(len(positions), dtype=float))


LAYOUTS = ["even", "clusters", "track", "line", "lattice", "repeats"]


@settings(max_examples=120)
@given(
    name=st.sampled_from(LAYOUTS),
    n=st.integers(1, 400),
    order=st.sampled_from(list(ORDERS)),
    rank=st.integers(1, 50),
    block=st.sampled_from([1, 1, 3, 20]),
)
def test_neighbours_are_those_of_a_brute_force_search(name, n, order, rank, block):
    positions = layout(name, n, np.random.default_rng(n))
    built = build_hierarchies(field_at(positions), hx.Approximation("nn", rank, block, order))
    assert sorted(built.order) == list(range(n))
    assert built.sizes.max() <= block
    for h, (start, stop) in enumerate(zip(built.starts[:-1], built.starts[1:], strict=True)):
        expected = dense.nearest_earlier(
            positions, built.order[:start], built.order[start:stop], rank
        )
        assert built.points[built.neighbours[h, : built.counts[h]]].tolist() == expected.tolist()


@pytest.mark.parametrize("name", LAYOUTS)
def test_maxmin_starts_at_the_centre_and_always_takes_the_farthest_point(name):
    positions = layout(name, 300, np.random.default_rng(0))
    order = build_hierarchies(field_at(positions), hx.Approximation("nn", 1, 1, "maxmin")).order
    from_centre = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    assert from_centre[order[0]] == pytest.approx(from_centre.min())
    gaps = np.minimum.accumulate(cdist(positions[order], positions[order]), axis=0)
    for turn in range(1, len(order)):
        assert gaps[turn - 1, turn] >= gaps[turn - 1, turn:].max() * (1 - 1e-7)


def test_given_raster_and_random_orders_are_what_they_say():
    field = field_at(np.array([[1.0, 0], [0, 1], [0, 0], [2, 5], [1, -1], [3, 3]]))

    def order(name, seed=0):
        return build_hierarchies(field, hx.Approximation("nn", 2, 1, name), seed).order.tolist()

    assert order("given") == [0, 1, 2, 3, 4, 5]
    assert order("raster") == [2, 1, 4, 0, 3, 5]
    assert order("random", 1) == order("random", 1) != order("random", 2)


def test_levels_on_scattered_points_is_nearly_as_good_as_maxmin():
    field = field_at(np.random.default_rng(0).random((50_000, 2)))
    total = {
        order: Terms(build_hierarchies(field, hx.Approximation("nn", 10, 1, order)))
        .sums(hx.Matern(1, 0.1, 0.5))
        .log_determinant
        for order in ("maxmin", "levels", "random")
    }
    assert total["levels"] - total["maxmin"] < 0.1 * (total["random"] - total["maxmin"])


@pytest.mark.parametrize("block", [1, 2, 3, 12, 27, 48])
def test_levels_on_a_grid_takes_coarse_lattices_first_even_far_from_the_origin(block):
    row, column = np.divmod(np.arange(40 * 50), 50)

    def built(origin):
        grid = Grid(origin, origin, 0.1, 0.1, 50, 40)
        field = hx.Field(*grid.centres(row, column), row * 1.0, grid=grid)
        return build_hierarchies(field, hx.Approximation("nn", 6, block, "levels"))

    near, far = built(0.0), built(6e6)
    for stride in (2, 4, 8, 16):
        coarse = (row % stride == 0) & (column % stride == 0)
        assert coarse[near.order[: coarse.sum()]].all()
    assert near.sizes.max() == (block if block != 2 else 1)
    np.testing.assert_array_equal(near.neighbours, far.neighbours)


def test_default_hlr_keeps_kl_below_0_6_on_the_papers_design():
    rng = np.random.default_rng(0)
    cells = np.column_stack(np.divmod(np.arange(2500), 50))
    field = field_at((cells + 0.5 + rng.uniform(-0.4, 0.4, cells.shape)) / 50)
    assert 0 < hx.kl(field, hx.Matern(1, 0.1, 0.5, 0.15), hx.Approximation("hlr", 30)) <= 0.6


@pytest.mark.parametrize("n", [1, 17, 700])
def test_spacings_are_the_distances_to_the_nearest_earlier_point(n):
    rng = np.random.default_rng(n)
    positions, turns = rng.random((n, 3)) ** 4, rng.permutation(n).astype(np.int32) - 5
    apart = np.linalg.norm(positions[:, None] - positions, axis=2)
    expected = np.where(turns < turns[:, None], apart, np.inf).min(axis=1)
    np.testing.assert_allclose(Tree.of(positions).spacings(turns), expected, rtol=1e-14)
