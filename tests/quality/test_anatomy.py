import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.anatomy import dissect, spectrum
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.kl import kl
from tests import dense

COVARIANCE = Matern(2.0, 0.4, 0.8, 0.1)


@pytest.mark.parametrize("epsilon", ["optimal", "next"])
@pytest.mark.parametrize("point", [5, 7, 44])
def test_weights_and_variances_are_those_of_the_dense_formulas(point, epsilon):
    design = paper_design(100)
    anatomy = dissect(design, COVARIANCE, point, Approximation("hlr", 4, 1, "given", epsilon))
    sigma = dense.sigma(design.positions(), COVARIANCE)
    exact = 1 / np.linalg.inv(sigma[: point + 1, : point + 1])[-1, -1]
    for method, own in anatomy.predictors.items():
        near = own.neighbours
        m, cross = sigma[np.ix_(near, near)], sigma[near, point]
        x = dense.weights(m, cross[:, None], method, 4, epsilon)[:, 0]
        assert len(near) == (point % 4 if method == "ind" else min(point, dense.READS[method](4)))
        assert own.weights == pytest.approx(x)
        assert own.variance == pytest.approx(sigma[point, point] - 2 * x @ cross + x @ m @ x)
        assert own.exact == pytest.approx(exact)
        weight = dict(zip(near, own.weights, strict=True))
        assert len(own.pairs) == (len(near) - 4 if "sum" in method else 0)
        assert all(weight[a] == pytest.approx(weight[b]) for a, b in own.pairs)

    cut, own = anatomy.spectrum, anatomy.predictors["hlr"]
    divisors = np.where(np.arange(len(cut.values)) < 4, cut.values, cut.epsilon_squared)
    rebuilt = cut.vectors @ (sigma[own.neighbours, point] @ cut.vectors / divisors)
    assert rebuilt == pytest.approx(own.weights)


@pytest.mark.parametrize("order", ["random", "maxmin"])
def test_the_shares_of_all_hierarchies_add_up_to_the_kl(order):
    design, chosen = paper_design(25), Approximation("hlr", 3, 1, order)
    anatomies = [dissect(design, COVARIANCE, point, chosen) for point in range(design.n)]
    assert sum(anatomy.spectrum is None for anatomy in anatomies) == 4
    for method in METHODS:
        total = sum(anatomy.predictors[method].kl for anatomy in anatomies)
        assert total == pytest.approx(kl(design, COVARIANCE, Approximation(method, 3, 1, order)))


@settings(max_examples=200)
@given(
    st.integers(0, 10**6),
    st.integers(1, 12),
    st.builds(Matern, st.just(1.0), st.floats(0.02, 3), st.floats(0.2, 2.5), st.floats(0, 1)),
    st.sampled_from(["optimal", "next"]),
)
def test_theorem_1_hlr_is_as_close_as_nn_whenever_its_condition_holds(seed, rank, model, epsilon):
    joint = dense.sigma(np.random.default_rng(seed).uniform(size=(2 * rank + 1, 2)), model)
    m = joint[1:, 1:]
    cut = spectrum(m, joint[1:, 0], rank, epsilon)
    leading, identity = cut.vectors[:, :rank], np.eye(2 * rank)
    low_rank = leading * (cut.values[:rank] - cut.epsilon_squared) @ leading.T
    error = np.linalg.norm(low_rank + cut.epsilon_squared * identity - m)
    assert cut.hlr_error == pytest.approx(error, abs=1e-12)
    assume(cut.condition_holds)
    block_alone = np.linalg.norm(m - np.pad(m[:rank, :rank], (0, rank)))
    assert error <= cut.nn_error + 1e-12 <= block_alone + 2e-12


def test_the_condition_is_unmet_when_the_cut_falls_between_close_eigenvalues():
    cut = spectrum(np.diag([3.0, 2.0, 1.9, 0.1]), np.ones(4), rank=2, epsilon="next")
    assert (cut.epsilon_squared, cut.limit) == pytest.approx((1.9, 1.05))
    assert not cut.condition_holds
