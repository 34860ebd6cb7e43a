import pytest

from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.designs import clustered_design
from hlr_explorer.quality.kl import kl
from hlr_explorer.quality.suggestion import Trial, cheapest, try_approximations

COVARIANCE = Matern(1.0, 0.2, 0.5, 0.1)


@pytest.mark.parametrize("n", [8, 200])
def test_every_method_is_tried_and_its_kl_is_that_of_the_settings_it_names(n):
    field, news = clustered_design(n), []
    trials = try_approximations(field, COVARIANCE, Approximation(order="random"), 2, news.append)
    assert {trial.approximation.method for trial in trials} == set(METHODS)
    assert [trial for each in news for trial in each.step] == trials
    assert news[-1].fraction == 1
    for trial in trials[::5]:
        expected = kl(field, COVARIANCE, trial.approximation, seed=2) / n
        assert trial.kl_per_point == pytest.approx(expected, abs=1e-12)


def test_the_quickest_trial_within_the_tolerance_wins_whatever_its_method():
    trials = [
        Trial(Approximation("hlr", 10), kl_per_point=1e-4, seconds=3.0),
        Trial(Approximation("nn", 15), kl_per_point=9e-4, seconds=1.0),
        Trial(Approximation("ind", 15), kl_per_point=1e-1, seconds=0.1),
    ]
    assert [cheapest(trials, limit) for limit in (1e-4, 1e-3, 1.0, 1e-5)] == [*trials, None]
