import pickle

import numpy as np

from hlr_explorer.likelihood.threads import limited_to
from hlr_explorer.model.matern import Matern
from hlr_explorer.prediction import joint
from hlr_explorer.prediction.conditional import Conditional
from hlr_explorer.prediction.pieces import JointOrder
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.problem import KrigingProblem
from hlr_explorer.progress import silent
from tests.prediction.cases import cloudy, known_fit, misses, rms, textbook

COVARIANCE = Matern(1.0, 12.0, 0.5, 0.15)


def posed(shape, cloud=0.35, rank=None):
    field, x, y = cloudy(COVARIANCE, shape, cloud=cloud)
    fit = known_fit(field, COVARIANCE, "nn", rank=rank)
    return KrigingProblem.of(fit, field, Places(x, y)), fit, field


def errors(order, fit, field, mapper=map):
    mean, variance, _ = joint.solve(order, silent, mapper)
    sites = order.problem.targets
    table = {"mean": mean + sites.design @ fit.trend, "sd": np.sqrt(variance)}
    return misses(table, *textbook(COVARIANCE, field, sites.x, sites.y))


def test_a_lone_target_in_a_wide_gap_hears_from_the_far_rim():
    problem, fit, field = posed((24, 30))
    sites = problem.targets
    deepest = np.argsort(-problem.nearest(sites.positions)[0][:, 0])[:120:4]
    alone = (KrigingProblem.of(fit, field, Places(sites.x[[i]], sites.y[[i]])) for i in deepest)
    mean, sd = np.hstack([errors(JointOrder(one), fit, field) for one in alone])
    assert rms(mean) < 0.05
    assert sd.max() < 0.02


def test_it_is_exact_when_the_rank_covers_all_points():
    problem, fit, field = posed((9, 10), rank=90)
    assert np.max(errors(JointOrder(problem, 90), fit, field)) < 1e-4


def test_little_is_lost_in_wide_gaps_and_less_at_a_higher_rank(many_targets):
    problem, fit, field = posed((32, 32), rank=150)
    usual, higher = (rms(errors(JointOrder(problem, r), fit, field)[0]) for r in (None, 150))
    assert higher < usual < 0.05


def test_pieces_are_small_self_contained_and_seamless(many_targets):
    problem, fit, field = posed((20, 150))
    order = JointOrder(problem, tile=300)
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
            results.append(joint.solve(JointOrder(problem, tile=300), silent)[:2])
    np.testing.assert_array_equal(*results)


def test_draws_have_the_covariance_of_the_dense_errors():
    problem, _, field = posed((9, 10))
    (piece,) = JointOrder(problem, 90).pieces()
    draws = Conditional(piece).errors(40_000, np.random.default_rng(0))[np.argsort(piece.rows)]
    _, expected = textbook(COVARIANCE, field, problem.targets.x, problem.targets.y, "none")
    np.testing.assert_allclose(np.cov(draws), expected, atol=0.03 * expected.max())
