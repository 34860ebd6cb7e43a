import dataclasses

import numpy as np
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.model.matern import Matern
from hlr_explorer.prediction import cross_validation
from hlr_explorer.prediction.cross_validation import cross_validate
from hlr_explorer.prediction.scores import Scores
from hlr_explorer.prediction.validation import baselines
from tests.prediction.cases import draw, known_fit, rms, textbook

COVARIANCE = Matern(2.0, 25.0, 1.5, 0.3)


def survey(n, repeats=0):
    rng = np.random.default_rng(n)
    places = rng.uniform(0, 100, (n, 2))
    places = np.vstack([places, places[:repeats]])
    return Field(*places.T, 10 + 0.05 * places[:, 0] + draw(COVARIANCE, places, rng))


def test_leaving_one_out_equals_kriging_each_place_from_the_others():
    field = survey(30, repeats=6)
    found = cross_validate(known_fit(field, COVARIANCE, trend="linear"), field)
    columns = found.prediction.columns
    for i in range(field.n):
        rest, at = field.take(field.x != field.x[i]), (field.x[i : i + 1], field.y[i : i + 1])
        mean, variance = textbook(COVARIANCE, rest, *at, "linear")
        assert columns["mean"][i] == pytest.approx(mean[0], abs=1e-8)
        assert columns["sd"][i] ** 2 == pytest.approx(variance[0, 0], abs=1e-8)
    assert found.scores["kriging"].n == field.n


def test_as_many_folds_as_places_is_leaving_one_out_for_every_method():
    field = survey(25)
    fit = known_fit(field, COVARIANCE)
    one, folds = (cross_validate(fit, field, folds).scores for folds in ("loo", 25))
    for name, scores in one.items():
        assert dataclasses.asdict(folds[name]) == pytest.approx(dataclasses.asdict(scores))
    guess = baselines(field.take(np.arange(1, 25)), field.x[:1], field.y[:1])["inverse_distance"]
    assert abs(guess[0] - field.values[0]) > 1e-3


def test_the_sparse_formula_is_near_the_dense_one(monkeypatch):
    field = survey(500)
    fit = known_fit(field, COVARIANCE)
    exact = cross_validate(fit, field).prediction.columns
    monkeypatch.setattr(cross_validation, "_EXACT_UP_TO", 100)
    sparse = cross_validate(fit, field).prediction
    assert sparse.solver == "approximate"
    assert rms((sparse.columns["mean"] - exact["mean"]) / exact["sd"]) < 0.03
    np.testing.assert_allclose(sparse.columns["sd"], exact["sd"], rtol=0.01)


def test_a_fold_of_patches_is_kriged_from_the_other_folds_and_is_harder():
    field = survey(500)
    fit = known_fit(field, COVARIANCE)
    single, patches = (cross_validate(fit, field, 5, kind) for kind in ("random", "patches"))
    assert patches.scores["kriging"].rmse > 1.15 * single.scores["kriging"].rmse
    own = cross_validation._folds(field, 5, "patches", 0) == 2
    mean, errors = textbook(COVARIANCE, field.take(~own), field.x[own], field.y[own])
    columns = patches.prediction.columns
    np.testing.assert_allclose(columns["mean"][own], mean, atol=1e-8)
    np.testing.assert_allclose(columns["sd"][own] ** 2, np.diag(errors), atol=1e-8)


@pytest.mark.parametrize("folds", [1, "two", 2.5, True, 26])
def test_impossible_folds_are_refused(folds):
    field = survey(25)
    with pytest.raises(InputError, match="folds"):
        cross_validate(known_fit(field, COVARIANCE), field, folds)


def test_bias_unbiased_rmse_and_correlation():
    scores = Scores.of(np.array([1.0, 2, 3, 4]), np.array([3.0, 3, 5, 5]))
    assert (scores.bias, scores.ubrmse) == (1.5, 0.5)
    assert scores.correlation == pytest.approx(2 / np.sqrt(5))
    assert Scores.of(np.arange(3.0), np.ones(3)).correlation is None
