import dataclasses

import numpy as np
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.opening import open_field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.prediction.scores import Scores
from hlr_explorer.prediction.validation import baselines, validate
from tests.prediction.cases import cloudy, known_fit, rms, textbook

COVARIANCE = Matern(2.0, 12.0, 0.5, 0.1)


@pytest.fixture(scope="module")
def field():
    return cloudy(COVARIANCE, (24, 30))[0]


def test_scores_are_those_worked_out_by_hand():
    truth, mean = np.array([0.0, 0.0, 4.0]), np.array([1.0, 0.0, 1.0])
    scores = Scores.of(truth, mean).with_intervals(truth, mean - 1, mean + 1, np.arange(3.0))
    expected = 3, 10 / 3, (10 / 3) ** 0.5, 4 / 3, 1.0, 2 + 40 * 2 / 3, 2 / 3
    assert dataclasses.astuple(scores)[:7] == pytest.approx(expected)


def test_baselines_are_those_worked_out_by_hand():
    line = Field(np.array([0.0, 3.0, 3.0]), np.zeros(3), np.array([10.0, 20.0, 40.0]))
    found = baselines(line, np.array([1.0, 3.0]), np.zeros(2))
    assert found["nearest"][0] == 10
    np.testing.assert_allclose(found["inverse_distance"], [(10 + 60 / 4) / 1.5, 30])


def test_held_out_readings_are_kriged_from_the_others_alone(field):
    holdout = Holdout(60, "patches")
    held = holdout.mask(field, 0)
    scores = validate(known_fit(field, COVARIANCE, holdout=holdout), field).scores["kriging"]
    mean, _ = textbook(COVARIANCE, field.take(~held), field.x[held], field.y[held])
    assert (scores.n, scores.rmse) == pytest.approx((60, rms(mean - field.values[held])))


@pytest.mark.parametrize("transform", ["shifted-log", "box-cox", "normal-score"])
def test_no_held_out_value_reaches_the_trend_the_transform_or_the_fit(field, transform):
    analysis = Analysis(preparation=Preparation("linear", transform), holdout=Holdout(50))
    held = analysis.holdout.mask(field, analysis.seed)
    spoilt = dataclasses.replace(field, values=np.where(held, -1e6, field.values))
    honest, other = (validate(fit_field(f, analysis), f).prediction for f in (field, spoilt))
    np.testing.assert_equal(other.columns, honest.columns)


def test_a_model_that_a_baseline_beats_is_pointed_out(field):
    def notices(covariance):
        fit = known_fit(field, covariance, holdout=Holdout(100))
        return " ".join(validate(fit, field).prediction.notices)

    assert notices(COVARIANCE) == ""
    assert "without a model did better" in notices(Matern(2.0, 0.1, 0.5))


def test_a_fit_to_everything_cannot_be_validated(field):
    with pytest.raises(InputError, match="fitted to every reading"):
        validate(known_fit(field, COVARIANCE), field)


def test_gaps_cut_into_the_copernicus_field_are_filled_better_than_by_both_baselines(public_data):
    (path,) = (public_data / "fields").glob("c_gls_SWI1km*.nc")
    field = open_field(path, variable="SWI_005")
    analysis = Analysis(family="exponential", holdout=Holdout(3000, "patches"))
    scores = validate(fit_field(field, analysis), field).scores
    for baseline in ("nearest", "inverse_distance"):
        assert scores["kriging"].rmse < scores[baseline].rmse
        assert scores["kriging"].mae < scores[baseline].mae
