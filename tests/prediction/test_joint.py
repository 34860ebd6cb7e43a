import pickle

import numpy as np
import pytest
from scipy import sparse

from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.threads import limited_to
from hlr_explorer.model.matern import Matern
from hlr_explorer.prediction import joint, kernels
from hlr_explorer.prediction.pieces import JointOrder
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.problem import KrigingProblem
from hlr_explorer.progress import silent
from tests.prediction.cases import cloudy, known_fit, misses, rms, textbook

COVARIANCE = Matern(1.0, 12.0, 0.5, 0.15)


def posed(shape, cloud=0.35):
    field, x, y = cloudy(COVARIANCE, shape, cloud=cloud)
    fit = known_fit(field, COVARIANCE, "nn")
    return KrigingProblem.of(fit, field, Places(x, y)), fit, field


def errors(order, fit, field, mapper=map):
    mean, variance, _ = joint.solve(order, silent, mapper)
    sites = order.problem.targets
    table = {"mean": mean + sites.design @ fit.trend, "sd": np.sqrt(variance)}
    return misses(table, *textbook(COVARIANCE, field, sites.x, sites.y))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_exact_when_its_rank_covers_all_points(method):
    problem, fit, field = posed((5, 6))
    assert np.max(errors(JointOrder(problem, Approximation(method, 30)), fit, field)) < 1e-4


def test_each_method_uses_its_own_weights_and_only_independent_groups_lose_much():
    problem, fit, field = posed((32, 32))
    found = {m: rms(errors(JointOrder(problem, Approximation(m)), fit, field)[0]) for m in METHODS}
    assert len(set(found.values())) == len(METHODS)
    assert max(found[m] for m in METHODS if m != "ind") < 0.1 < found["ind"] < 0.4


def test_pieces_are_small_self_contained_and_seamless():
    problem, fit, field = posed((20, 150))
    order = JointOrder(problem, Approximation("nn"), tile=300)
    assert len(order.tiles) > 6
    assert max(len(piece.positions) for piece in order.pieces()) < 1500

    def elsewhere(function, pieces):
        return (function(pickle.loads(pickle.dumps(piece))) for piece in pieces)

    mean, sd = errors(order, fit, field, elsewhere)
    assert rms(mean) < 0.03
    assert sd.max() < 0.02


def test_the_thread_count_changes_nothing():
    problem, _, _ = posed((30, 30))
    results = []
    for threads in (1, 3):
        with limited_to(threads):
            results.append(joint.solve(JointOrder(problem, Approximation(), tile=300), silent)[:2])
    np.testing.assert_array_equal(*results)


def test_the_sweeps_equal_their_dense_twins():
    rng = np.random.default_rng(0)
    own = np.tril(rng.normal(0, 0.2, (12, 12)), -1) + np.diag(rng.uniform(1, 2, 12))
    others, right = rng.normal(0, 1, (5, 12)), rng.normal(0, 1, (12, 3))
    inverse = np.linalg.inv(own.T @ own + others.T @ others)
    rows = [(m.indptr.astype(int), m.indices, m.data) for m in map(sparse.csr_array, (own, others))]
    root = (*rows[0][:2], kernels.incomplete_cholesky(*rows))
    np.testing.assert_allclose(
        kernels.precondition(root, right[:, 0].copy()), inverse @ right[:, 0]
    )
    np.testing.assert_allclose(kernels.variances(root, np.ones(12), 16), np.diag(inverse), 1e-6)
    loadings = np.eye(12)
    kernels.substitute(root, loadings)
    np.testing.assert_allclose(loadings @ loadings.T, inverse)
