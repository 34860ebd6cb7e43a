from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.window import window
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.comparison import compare, map_ranks
from hlr_explorer.quality.curves import kl_by_rank
from hlr_explorer.quality.designs import clustered_design, paper_design
from hlr_explorer.quality.kl import kl, measure_kl
from tests import dense

REFERENCE = Path(__file__).parents[1] / "reference"
NOISY = Matern(1.0, 0.1, 0.5, 0.15)

covariances = st.builds(
    Matern,
    sill=st.floats(0.01, 100),
    range=st.floats(0.05, 2),
    smoothness=st.floats(0.2, 2),
    nugget=st.floats(0.01, 1),
    azimuth=st.floats(0, 179),
    ratio=st.sampled_from([1.0, 0.4]),
)
approximations = st.builds(
    Approximation,
    method=st.sampled_from(list(METHODS)),
    rank=st.integers(1, 9),
    block=st.integers(1, 6),
    order=st.sampled_from(["given", "random", "maxmin", "levels"]),
)


def textbook_kl(field, covariance, approximation):
    """½ (tr QΣ − n − log|QΣ|), with the trace that the product never computes."""
    hierarchies, positions = build_hierarchies(field, approximation), field.positions()
    blocks = np.split(hierarchies.order, hierarchies.starts[1:-1])
    w = dense.whitener(positions, blocks, covariance, approximation.method, approximation.rank)
    product = w @ dense.sigma(positions, covariance) @ w.T
    return (np.trace(product) - field.n - np.linalg.slogdet(product)[1]) / 2


def test_kl_matches_the_reference_values():
    field = Field.from_points(*pd.read_csv(REFERENCE / "design900.csv").to_numpy().T)
    table = pd.read_csv(REFERENCE / "values900.csv").fillna({"epsilon": "optimal"})
    for row in table.query("rank == 2 or rank == 7").itertuples():
        covariance = Matern(row.sill, row.range, row.smoothness, row.nugget)
        approximation = Approximation(row.method, int(row.rank), 1, "given", row.epsilon)
        assert kl(field, covariance, approximation) == pytest.approx(row.kl, rel=1e-7)


@given(covariances, approximations, approximations)
def test_kl_and_its_differences_equal_the_textbook_formula(covariance, first, second):
    field = clustered_design(60)
    own, other = (textbook_kl(field, covariance, each) for each in (first, second))
    assert kl(field, covariance, first) == pytest.approx(own, rel=1e-7, abs=1e-8)
    difference = compare(field, covariance, first, second).difference
    assert difference == pytest.approx(own - other, abs=1e-7 * (1 + own + other))


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_lost_at_full_rank(method):
    assert 0 <= kl(paper_design(49), NOISY, Approximation(method, 49)) < 1e-10


@given(covariances, st.integers(1, 9), st.integers(1, 6))
def test_nn_at_twice_the_rank_never_has_more_kl_than_hlr(covariance, rank, block):
    pair = Approximation("hlr", rank, block), Approximation("nn", 2 * rank, block)
    assert compare(clustered_design(80), covariance, *pair).difference > -1e-9


def test_the_map_of_losses_is_each_points_log_ratio_of_variances():
    field = clustered_design(70)
    singles = np.arange(field.n)[:, None]
    low, high = (dense.whitener(field.positions(), singles, NOISY, "nn", r) for r in (2, 6))
    result = compare(field, NOISY, *(Approximation("nn", r, 1, "given") for r in (2, 6)))
    assert result.losses == pytest.approx(np.log(high.diagonal() / low.diagonal()), abs=1e-10)


def test_different_orders_get_a_difference_but_no_map():
    pair = (Approximation("nn", 3, 1, order) for order in ("given", "maxmin"))
    result = compare(paper_design(100), NOISY, *pair)
    assert result.losses is None
    assert result.difference != 0


def test_a_window_is_a_disc_of_points_in_their_own_order():
    field = clustered_design(2000)
    numbered = Field.from_points(field.x, field.y, np.arange(field.n))
    part = window(numbered, 300)
    rows = part.values.astype(int)
    assert part.n == 300
    assert (np.diff(rows) > 0).all()
    distances = np.hypot(field.x - part.x[:, None], field.y - part.y[:, None])
    outside = np.delete(distances, rows, axis=1)
    assert (distances[:, rows].max(axis=1) <= outside.min(axis=1)).any()


def test_all_points_count_up_to_5000_and_a_window_beyond():
    field, approximation = clustered_design(5001), Approximation("nn", 5)
    result = measure_kl(field, NOISY, approximation)
    assert result.n == 5000
    assert window(field.take(np.arange(5000)), 5000).n == 5000
    assert result.kl == pytest.approx(kl(window(field, 5000), NOISY, result.approximation))


def test_a_singular_covariance_gets_jitter_and_a_warning():
    with pytest.warns(UserWarning, match="jitter"):
        value = kl(paper_design(400), Matern(1.0, 5.0, 5.0), Approximation("nn", 10))
    assert 0 < value < np.inf


def test_differing_readings_at_one_place_refuse_a_zero_nugget():
    field = Field.from_points([0, 0, 1, 2], [0, 0, 1, 0], [1.0, 2.0, 3.0, 1.0])
    with pytest.raises(InputError, match="nugget cannot be zero"):
        kl(field, Matern(1.0, 1.0, 0.5))


@pytest.mark.parametrize("n", [3, 20, 1500])
def test_the_live_curves_are_the_kl_of_their_window(n):
    field = clustered_design(n)
    curves = kl_by_rank(field, Approximation("nn", order="random"), seed=3)(NOISY)
    assert list(curves.kl) == list(METHODS)
    for method, values in curves.kl.items():
        approximation = Approximation(method, curves.ranks[-1], 1, "random")
        expected = kl(window(field, curves.n), NOISY, approximation, seed=3)
        assert values[-1] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("method", ["nn", "hlr"])
@pytest.mark.parametrize("block", [1, 8])
def test_on_clustered_points_a_rank_per_hierarchy_beats_a_fixed_rank_of_the_same_mean(
    method, block
):
    field, approximation = (
        clustered_design(1000),
        Approximation(method, 30, block, rank_tolerance=1e-3),
    )
    result = map_ranks(field, NOISY, approximation)
    mean = result.ranks.mean()
    below, above, full = (
        kl(field, NOISY, Approximation(method, rank, block))
        for rank in (int(mean), int(mean) + 1, 30)
    )
    adapted = kl(field, NOISY, approximation)
    assert adapted < above < below
    assert result.excess == pytest.approx(adapted - full)
    assert result.fixed_excess == pytest.approx(below + (mean % 1) * (above - below) - full)
    scattered, clustered = np.split(result.ranks, [field.n // 4])
    assert clustered.mean() > scattered.mean()
