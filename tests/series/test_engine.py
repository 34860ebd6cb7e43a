"""The compiled likelihood and kriging, against dense solves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hlr_explorer.series.archive import Archive, in_three_dimensions
from hlr_explorer.series.averages import variance_of_sum
from hlr_explorer.series.covariance import Activity, SpaceTime
from hlr_explorer.series.kriging import Kriging
from hlr_explorer.series.likelihood import Hierarchies
from hlr_explorer.series.result import SeriesFit
from hlr_explorer.series.timeline import Timeline
from tests.series.made import dense

EVERY_PART = SpaceTime(
    *(0.7, 0.4, 0.8, 0.1), *(1.2, 0.3, 1.3, 2.5, 1.4, 3.0, 0.6), *(0.3, 0.1, 5.0), *(0.4, 0.2, 0.05)
)
TIMES = np.array([0.0, 1, 2, 4, 4.5, 9])
RAINY = Activity(tuple(TIMES), (0.5, 0.2, 4.0, 0.3, 1.0, 0.6), 2.0)


def small(seed, places=14, errors=False):
    rng = np.random.default_rng(seed)
    step, place = np.nonzero(rng.random((len(TIMES), places)) < 0.7)
    known = rng.random(len(step)) / 5 if errors else None
    values = rng.standard_normal(len(step))
    archive = Archive.of(rng.random((places, 2)), TIMES, place, step, values, known)
    return archive, archive.times[archive.step]


@settings(max_examples=12, deadline=None)
@given(st.integers(0, 999), st.sampled_from([Activity(), RAINY]), st.booleans())
def test_with_all_neighbours_the_likelihood_is_the_dense_one(seed, activity, errors):
    archive, times = small(seed, errors=errors)
    n, turns = len(times), np.random.default_rng(seed).permutation(archive.days)
    matrix = dense(EVERY_PART, archive.positions, times, activity)
    matrix += np.diag(archive.errors) if errors else 0
    exact = stats.multivariate_normal(cov=matrix).logpdf(archive.values)
    hierarchies = Hierarchies.of(archive, np.arange(n), turns, n)
    assert hierarchies.loglik(EVERY_PART, activity) == pytest.approx(exact, rel=1e-6)


def conditional(archive, times, positions, when, activity):
    n = len(times)
    everywhere = np.vstack([archive.positions, positions])
    matrix = dense(EVERY_PART, everywhere, np.append(times, when), activity)
    weights = np.linalg.solve(matrix[:n, :n], matrix[:n, n:]).T
    return weights @ archive.values, matrix[n:, n:] - weights @ matrix[:n, n:]


@pytest.mark.parametrize("activity", [Activity(), RAINY])
def test_kriging_is_the_dense_one_at_old_and_new_places_and_times(activity):
    archive, times = small(1)
    new = in_three_dimensions(np.random.default_rng(0).random((5, 2)))
    positions, when = np.vstack([archive.sites[:5], new]), np.tile([-2, 2, 3, 4.5, 12.0], 2)
    chosen = archive.neighbours(positions, when, len(times))
    mean, variance = archive.condition(EVERY_PART, activity, positions, when, chosen)
    exact_mean, exact = conditional(archive, times, positions, when, activity)
    np.testing.assert_allclose(mean, exact_mean, atol=1e-6)
    np.testing.assert_allclose(variance, np.diag(exact), rtol=1e-6)


def test_the_variance_of_an_average_is_the_dense_one():
    archive, times = small(2, places=10)
    positions, when = in_three_dimensions(np.random.default_rng(0).random((9, 2))), np.full(9, 3.0)
    _, exact = conditional(archive, times, positions, when, RAINY)
    about = None, None, "", "z", "", Timeline(), len(times), 6, 0.0, None
    fit = SeriesFit(*about, EVERY_PART, RAINY, None, 0.0, True, 0.0)
    found = variance_of_sum(Kriging(fit, None, archive), positions, 3.0, np.sqrt(np.diag(exact)))
    assert found == pytest.approx(exact.sum(), rel=1e-5)
    assert found > 1.5 * np.trace(exact)


def test_activity_gives_the_covariance_of_an_autoregression_with_uneven_shocks():
    levels, kept = np.array([1.0, 0.1, 6.0, 0.2, 0.5]), 2 ** (-1 / 3)
    shocks = np.sqrt(levels * np.append(1, np.full(4, 1 - kept**2)))
    lags = np.subtract.outer(np.arange(5), np.arange(5))
    loadings = np.tril(kept ** np.abs(lags)) * shocks
    activity, times = Activity((0, 1, 2, 3, 4), tuple(levels), 3.0), np.arange(5.0)
    clock, sd = SpaceTime(sill=1.0).moments(activity, times).T[:2]
    found = np.outer(sd, sd) * 2 ** (-np.abs(np.subtract.outer(clock, clock)) / 3)
    np.testing.assert_allclose(found, loadings @ loadings.T)


def test_a_target_gets_its_day_near_and_far_and_its_place_before_and_after():
    sites = np.indices((30, 30)).reshape(2, -1).T.astype(float)
    step, place = np.divmod(np.delete(np.arange(9 * 900), 4 * 900 + 465), 900)
    archive = Archive.of(sites, np.arange(9.0), place, step, np.zeros(len(step)))
    (chosen,) = archive.neighbours(archive.sites[[465]], np.array([4.0]), 48)
    day = archive.step[chosen]
    away = np.linalg.norm(archive.positions[chosen] - archive.sites[465], axis=1)
    assert len(set(chosen)) == 48
    assert np.sum(away[day == 4] == 1) == 4
    assert away[day == 4].max() > 5
    assert {2, 3, 5, 6} <= set(day[away == 0])
    assert np.sum(away[day == 3] == 1) >= 3


def test_readings_that_share_no_time_are_still_conditioned_exactly():
    rng = np.random.default_rng(3)
    times, own = np.sort(10 * rng.random(60)), np.arange(60)
    archive = Archive.of(rng.random((60, 2)), times, own, own, rng.standard_normal(60))
    matrix = dense(EVERY_PART, archive.positions, times[archive.step])
    found = Hierarchies.of(archive, own, np.arange(archive.days), 60).loglik(EVERY_PART, Activity())
    assert 1 < archive.days < 10
    assert found == pytest.approx(stats.multivariate_normal(cov=matrix).logpdf(archive.values))
