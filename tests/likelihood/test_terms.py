import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hlr_explorer as hx
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import Metric
from hlr_explorer.likelihood.approximation import METHODS, ORDERS
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.lookup import covariances
from hlr_explorer.likelihood.ranks import adapt_ranks, log_variances
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.threads import limited_to
from tests import dense

REFERENCE = Path(__file__).parents[1] / "reference"
ROUGH = hx.Matern(1.7, 0.2, 0.4, 0.05)


def scattered(n, seed=0):
    rng = np.random.default_rng(seed)
    return hx.Field.from_points(*rng.random((2, n)), rng.normal(size=n))


def holed_grid(kind, rows=26, columns=40, holes=0.004, step=(0.5, 0.5)):
    rng = np.random.default_rng(1)
    grid = Grid(-100.0, 40.0, *step, columns, rows)
    row, column = np.nonzero(rng.random((rows, columns)) > holes)
    x, y = grid.centres(row, column)
    return hx.Field(x, y, rng.normal(size=len(x)), Metric(kind).centred(x, y), grid=grid)


def twin(field, hierarchies, covariance):
    blocks = np.split(hierarchies.order, hierarchies.starts[1:-1])
    a = hierarchies.approximation
    return dense.whitener(
        field.positions(), blocks, covariance, a.method, hierarchies.ranks, a.epsilon
    )


def test_the_reference_log_likelihoods_and_kl_are_matched():
    design = pd.read_csv(REFERENCE / "design900.csv")
    field = hx.Field.from_points(design.x, design.y, design.z)
    table = pd.read_csv(REFERENCE / "values900.csv").fillna({"epsilon": "optimal", "rank": 900})
    for parameters, rows in table.groupby(["sill", "range", "smoothness", "nugget"]):
        covariance = hx.Matern(*parameters)
        log_determinant = np.linalg.slogdet(dense.sigma(field.positions(), covariance))[1]
        for row in rows.itertuples():
            method = row.method.replace("exact", "hlr")
            approximation = hx.Approximation(method, int(row.rank), 1, "given", row.epsilon)
            sums = Terms(build_hierarchies(field, approximation), field.values).sums(covariance)
            assert sums.loglik() == pytest.approx(row.loglik, rel=1e-9)
            kl = (sums.log_determinant - log_determinant) / 2
            assert kl == pytest.approx(row.kl, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("block", [1, 7])
def test_a_rank_that_covers_all_points_gives_the_exact_likelihood(method, order, block):
    field = scattered(60)
    likelihood = hx.Likelihood(field, hx.Approximation(method, 60, block, order), trend="none")
    exact = dense.exact_loglik(field.positions(), field.values, ROUGH)
    assert likelihood(ROUGH) == pytest.approx(exact, rel=1e-11)


@settings(max_examples=150)
@given(
    method=st.sampled_from([*METHODS, "hlr", "hlr"]),
    rank=st.integers(1, 40),
    block=st.sampled_from([1, 2, 5, 16, 33]),
    order=st.sampled_from(list(ORDERS)),
    epsilon=st.sampled_from(["optimal", "next"]),
    smoothness=st.floats(0.05, 5),
    log_range=st.floats(-2.1, 2),
    log_nugget=st.floats(-4, 1),
    ratio=st.sampled_from([1.0, 1.0, 0.3]),
    seed=st.integers(0, 1000),
)
def test_every_fast_path_equals_its_dense_twin(
    method, rank, block, order, epsilon, smoothness, log_range, log_nugget, ratio, seed
):
    field = scattered(130, seed)
    covariance = hx.Matern(2.0, 10**log_range, smoothness, 2 * 10**log_nugget, seed, ratio)
    hierarchies = build_hierarchies(field, hx.Approximation(method, rank, block, order, epsilon))
    expected = dense.loglik(twin(field, hierarchies, covariance), field.values)
    assert Terms(hierarchies, field.values).sums(covariance).loglik() == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize("method", ["nn", "sum", "nnsum", "hlr"])
def test_rank_100_equals_its_dense_twin(method):
    field = scattered(420)
    hierarchies = build_hierarchies(field, hx.Approximation(method, 100, 40))
    expected = dense.loglik(twin(field, hierarchies, ROUGH), field.values)
    assert Terms(hierarchies, field.values).sums(ROUGH).loglik() == pytest.approx(
        expected, rel=1e-10
    )


@pytest.mark.parametrize("kind", ["plane", "flat", "sphere"])
@pytest.mark.parametrize(
    ("method", "rank", "block"),
    [("hlr", 6, 1), ("hlr", 10, 12), ("nn", 9, 3), ("sum", 4, 2), ("nnsum", 7, 6)],
)
def test_shared_stencils_equal_the_scattered_path_and_the_dense_twin(kind, method, rank, block):
    field = holed_grid(kind)
    covariance = hx.Matern(1.3, 3.0 if kind == "plane" else 300.0, 0.7, 1e-3)
    hierarchies = build_hierarchies(field, hx.Approximation(method, rank, block, "levels"))
    columns = np.column_stack([field.values, np.ones(field.n)])
    shared = Terms(hierarchies, columns)
    apart = Terms(dataclasses.replace(hierarchies, cells=None), columns)
    assert shared.plan.stencils
    assert not apart.plan.stencils
    whitened = shared.whiten(covariance)[0]
    np.testing.assert_allclose(whitened, apart.whiten(covariance)[0], atol=1e-9)
    np.testing.assert_allclose(whitened, twin(field, hierarchies, covariance) @ columns, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("block", [1, 6])
def test_the_sparse_factor_and_the_variances_equal_the_dense_twins(method, block):
    field = scattered(90)
    hierarchies = build_hierarchies(field, hx.Approximation(method, 5, block))
    expected = twin(field, hierarchies, ROUGH)
    np.testing.assert_allclose(Terms(hierarchies).factor(ROUGH).toarray(), expected, atol=1e-10)
    np.testing.assert_allclose(Terms(hierarchies).whiten(ROUGH)[1], expected.diagonal() ** -2)


@pytest.mark.parametrize(
    "field", [scattered(40_000), holed_grid("sphere", 90, 200, step=(0.1, 0.1))]
)
def test_results_do_not_depend_on_the_number_of_threads(field):
    results = set()
    for threads in (1, 2, 5):
        with limited_to(threads):
            results.add(hx.Likelihood(field, hx.Approximation(rank=8, order="levels"))(ROUGH))
    assert len(results) == 1


def test_pickled_shares_add_up_to_the_whole():
    field = holed_grid("plane")
    terms = Terms(build_hierarchies(field, hx.Approximation(rank=8, block=3)), field.values)
    ids = np.random.default_rng(0).permutation(len(terms.hierarchies))
    first, second = (pickle.loads(pickle.dumps(terms.take(i))) for i in np.array_split(ids, 2))
    total = first.sums(ROUGH) + second.sums(ROUGH)
    assert total.loglik() == pytest.approx(terms.sums(ROUGH).loglik(), rel=1e-12)


def test_cut_hierarchies_equal_ones_built_at_that_rank():
    field, lower = scattered(200), hx.Approximation("nnsum", 5, 4)
    cut = build_hierarchies(field, hx.Approximation("hlr", 12, 4)).cut(lower)
    built = hx.Likelihood(field, lower, trend="none")(ROUGH)
    assert Terms(cut, field.values).sums(ROUGH).loglik() == pytest.approx(built, rel=1e-12)


@pytest.mark.parametrize("method", ["nn", "hlr"])
def test_each_hierarchy_takes_a_rank_that_just_keeps_the_tolerance(method):
    field, tolerance = scattered(300), 2e-3
    full = build_hierarchies(field, hx.Approximation(method, 16, 3, rank_tolerance=tolerance))
    adapted = adapt_ranks(full, ROUGH)
    lower = dataclasses.replace(adapted, ranks=np.maximum(adapted.ranks - 1, 1))

    def loss(hierarchies):
        return (log_variances(hierarchies, ROUGH) - log_variances(full, ROUGH)) / 2 / full.sizes

    assert len(set(adapted.ranks)) > 4
    assert (loss(adapted) <= tolerance + 1e-12).all()
    assert (loss(lower)[adapted.ranks > 1] > tolerance).all()
    likelihood = hx.Likelihood(field, full.approximation, trend="none")
    expected = dense.loglik(twin(field, adapted, ROUGH), field.values)
    assert likelihood(ROUGH) == pytest.approx(expected, rel=1e-10)


@given(st.floats(0.05, 15))
def test_the_table_gives_the_matern_to_rounding_error(smoothness):
    covariance = hx.Matern(1.0, 1.0, smoothness)
    distances = np.append(0, np.geomspace(1e-12, 1e3, 3001))
    np.testing.assert_allclose(
        covariances(covariance, distances), covariance(distances), rtol=0, atol=5e-13
    )
