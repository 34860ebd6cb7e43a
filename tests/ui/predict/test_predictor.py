import dataclasses

import pytest

from hlr_explorer.data.holdout import Holdout
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.validation import validate
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.session.validations import validations_of


def fit_of(state, **changes):
    return fit_field(state.field, dataclasses.replace(state.analysis, **changes))


def test_a_prediction_is_only_ever_shown_with_its_own_fit(state, settle):
    first, second = (fit_of(state, family=name) for name in ("exponential", "whittle"))
    state.tab, predictor = "Predict", Predictor(state)
    state.select(first)
    settle(state, lambda: predictor.field)
    predictor.predict(Request(spacing=0.001))
    state.select(second)
    settle(state, lambda: not predictor.busy and predictor.field)
    state.poll()
    assert (predictor.job.status, predictor.product) == ("done", None)
    state.select(first)
    settle(state, lambda: predictor.field)
    assert predictor.product.fit == first


def test_held_out_scores_are_recorded_without_the_tab(state, settle):
    validations_of(state)
    fit = fit_of(state, family="exponential", holdout=Holdout(50))
    state.select(fit)
    settle(state, lambda: state.scores_of(fit))
    expected = validate(fit, state.field).scores["kriging"]
    assert state.scores_of(fit)["crps"] == pytest.approx(expected.crps)
