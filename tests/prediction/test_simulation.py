import dataclasses

import numpy as np
import pytest
from scipy import stats

from hlr_explorer.data.region import Region
from hlr_explorer.errors import InputError
from hlr_explorer.model.matern import Matern
from hlr_explorer.prediction.kriging import krige, predict
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws, simulate
from hlr_explorer.prediction.summaries import Question, summarise
from tests.prediction.cases import cloudy, known_fit, textbook

COVARIANCE = Matern(2.0, 12.0, 0.5, 0.1)


@pytest.fixture(scope="module")
def case():
    field, x, y = cloudy(COVARIANCE, (24, 30))
    return known_fit(field, COVARIANCE, trend="linear"), field, x, y


@pytest.mark.filterwarnings("ignore:.*far outside")
def test_simulations_have_the_joint_distribution_of_exact_kriging(case):
    fit, field, x, y = case
    x, y = np.r_[x, 600, 610], np.r_[y, 40, -60]
    mean, errors = textbook(COVARIANCE, field, x, y, "linear")
    draws, sd = simulate(fit, field, x, y, count=4000), np.sqrt(np.diag(errors))
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 0.07
    assert np.abs((np.cov(draws.T) - errors) / np.outer(sd, sd)).max() < 0.1


def test_the_seed_alone_decides_and_the_data_are_honoured_in_their_units(case):
    _, field, x, y = case
    fit = known_fit(field, Matern(0.01, 12, 0.5), transform="log")
    x, y = np.r_[field.x[:5], x], np.r_[field.y[:5], y]
    first, same, other = (simulate(fit, field, x, y, count=500, seed=s) for s in (1, 1, 2))
    np.testing.assert_array_equal(first, same)
    assert (first[:, 5:] != other[:, 5:]).all()
    np.testing.assert_allclose(first[:, :5], np.tile(field.values[:5], (500, 1)))
    np.testing.assert_allclose(first.mean(axis=0), predict(fit, field, x, y)["mean"], rtol=0.02)


@pytest.mark.parametrize("area", [None, Region(500, -20, 514.5, 0)])
def test_the_average_and_the_chance_of_being_dry_match_their_formulas(case, area):
    fit, field, x, y = case
    prediction = krige(fit, field, Request(outside=True).places(fit, field))
    found = summarise(fit, field, prediction, Question(Draws(3000), 19.5, area))
    mean, errors = textbook(COVARIANCE, field, x, y, "linear")
    box = area or Region(0, -99, 999, 99)
    seen, gap = box.contains(field.x, field.y), box.contains(x, y)
    n = seen.sum() + gap.sum()
    centre, sd = (field.values @ seen + mean @ gap) / n, np.sqrt(gap @ errors @ gap) / n
    expected = centre, sd, centre - 1.96 * sd, centre + 1.96 * sd, n
    assert dataclasses.astuple(found.average)[:5] == pytest.approx(expected, abs=0.15 * sd)
    chance = stats.norm.cdf(19.5, mean, np.sqrt(np.diag(errors)))
    np.testing.assert_allclose(found.chance, chance, atol=0.04)


def test_questions_that_cannot_be_answered_are_refused(case):
    fit, field, _, _ = case
    prediction = krige(fit, field, Request().places(fit, field))
    with pytest.raises(InputError, match="no part of the map"):
        summarise(fit, field, prediction, Question(Draws(), area=Region(0, 0, 1, 1)))
    with pytest.raises(InputError, match="too few for an interval"):
        Question(Draws(5))
    with pytest.raises(InputError, match="finite"):
        Question(Draws(), np.nan)
