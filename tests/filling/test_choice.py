import dataclasses

import numpy as np
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.filling import trials
from hlr_explorer.filling.choice import choose
from hlr_explorer.filling.contest import Tried
from hlr_explorer.filling.patches import patches_like
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.prediction.cross_validation import cross_validate
from hlr_explorer.prediction.kriging import krige
from hlr_explorer.prediction.simulation import Draws, simulations
from hlr_explorer.saving.files import load_fit, save_fit
from tests.filling.fields import simulated, with_gaps
from tests.prediction.cases import draw, known_fit, rms

PLAIN = Matern(1.0, 8.0, 0.5, 0.05)
ONLY_PREPARATION = ("family", "anisotropic")


def covered(columns, truth):
    return (columns["lower"] <= truth) & (truth <= columns["upper"])


def survey(n, seed=0, covariance=PLAIN):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 40, (n, 2))
    return Field(*places.T, draw(covariance, places, rng))


@pytest.fixture(scope="module")
def uneven():
    """Smooth and streaked, and four times as variable in the east as in the west."""
    x, y, values = simulated(Matern(1.0, 6.0, 1.0, 0.01, 60.0, 0.35), 70, seed=1)
    field, targets, truth = with_gaps(x, y, values * 4 ** (x / 70), count=35)
    news = []
    fit = choose(field, Analysis(), targets, report=news.append)
    return field, targets, truth, fit, krige(fit, field, targets), news


def test_a_stationary_field_is_mapped_nearly_as_well_as_by_its_true_model():
    field, targets, truth = with_gaps(*simulated(PLAIN, 56), count=25)
    fit = choose(field, Analysis(), targets)
    chosen, true = (krige(f, field, targets, exact=False) for f in (fit, known_fit(field, PLAIN)))
    assert rms(chosen.columns["mean"] - truth) < 1.02 * rms(true.columns["mean"] - truth)
    assert np.mean(chosen.columns["sd"] / true.columns["sd"]) == pytest.approx(1, abs=0.08)
    assert fit.blend.expected.rmse == pytest.approx(rms(true.columns["sd"]), rel=0.2)


def test_a_direction_is_found_and_each_candidate_is_reported(uneven):
    *_, fit, _, news = uneven
    assert fit.analysis.anisotropic
    assert fit.covariance.azimuth == pytest.approx(60, abs=8)
    scores = {each.step.label: each.step.score for each in news if isinstance(each.step, Tried)}
    assert scores["anisotropic Matérn, weighted by scale"] < scores["Matérn, weighted by scale"] < 1


def test_intervals_hold_where_the_field_is_even_and_where_it_is_rough(uneven):
    _, targets, truth, fit, prediction, _ = uneven
    west, east, columns = targets.x < 23, targets.x > 47, prediction.columns
    assert fit.blend.spread.varies
    assert columns["sd"][east].mean() > 2 * columns["sd"][west].mean()
    for side in (west, east):
        assert 0.88 < covered(columns, truth)[side].mean() < 0.995


def test_simulations_have_the_varying_spread(uneven):
    field, _, _, fit, prediction, _ = uneven
    draws = np.concatenate(list(simulations(fit, field, prediction, Draws(1000))))
    assert rms(draws.std(axis=0) / prediction.columns["sd"] - 1) < 0.04


def test_leaving_one_out_uses_the_varying_spread(uneven):
    field, _, _, fit, _, _ = uneven
    sd = cross_validate(fit, field).prediction.columns["sd"]
    assert sd[field.x > 47].mean() > 2 * sd[field.x < 23].mean()


def test_a_saved_choice_gives_the_same_map(uneven, tmp_path):
    field, targets, _, fit, prediction, _ = uneven
    save_fit(fit, tmp_path / "model.json")
    again = krige(load_fit(tmp_path / "model.json"), field, targets)
    np.testing.assert_equal(again.columns, prediction.columns)


def test_no_fit_sees_the_readings_that_it_is_scored_on(monkeypatch):
    field, seen = survey(120), []
    kriged = trials.Trials.kriged

    def watched(self, fit, fold, report):
        assert fit.fingerprint == fold.fitted.fingerprint
        seen.append(np.isin(fold.hidden.values, np.r_[fold.fitted.values, fold.known.values]).sum())
        return kriged(self, fit, fold, report)

    monkeypatch.setattr(trials.Trials, "kriged", watched)
    choose(field, Analysis(), given=ONLY_PREPARATION)
    assert len(seen) >= 8
    assert not any(seen)


def test_the_readings_that_give_the_expected_error_play_no_part_in_the_choice():
    field, given = survey(120), (*ONLY_PREPARATION, "transform")
    spoilt = field.values + 3 * (patches_like(field, None, 0, field).fold == 0)
    first, second = (
        choose(dataclasses.replace(field, values=values), Analysis(), given=given).blend
        for values in (field.values, spoilt)
    )
    assert (first.reason, first.spread) == (second.reason, second.spread)
    assert second.expected.rmse > 2.5 > first.expected.rmse


def test_on_a_few_dozen_points_the_simplest_model_nearly_always_stays():
    fits = [choose(survey(40, seed), Analysis()) for seed in range(8)]
    plain = [f.analysis.preparation == Preparation() and not f.blend.others for f in fits]
    assert sum(plain) >= 7


def test_a_telling_covariate_is_kept_and_an_idle_one_is_not():
    field, rng = survey(150), np.random.default_rng(5)
    covariates = {"idle": rng.normal(size=150), "clay": rng.normal(size=150)}
    field = Field(field.x, field.y, field.values + covariates["clay"], covariates=covariates)
    analysis = Analysis(preparation=Preparation(covariates=("idle", "clay")))
    fit = choose(field, analysis, given=ONLY_PREPARATION, optional=("idle", "clay"))
    assert fit.analysis.preparation.covariates == ("clay",)


def test_lognormal_readings_are_transformed():
    field = survey(250, covariance=Matern(1.5, 8.0, 0.5, 0.05))
    field = dataclasses.replace(field, values=np.exp(field.values))
    assert choose(field, Analysis(), given=ONLY_PREPARATION).analysis.preparation.transform == "log"


def test_what_is_given_or_fixed_stays():
    asked = Analysis(
        preparation=Preparation("quadratic"), family="whittle", fixed=(("nugget", 0.1),)
    )
    fit = choose(survey(100), asked, given=("family", "trend"))
    assert (fit.analysis.family, fit.analysis.preparation.trend) == ("whittle", "quadratic")
    assert {fit.covariance.nugget, *(m.covariance.nugget for m in fit.blend.others)} == {0.1}


def test_too_few_readings_to_hide_any_still_get_a_model_and_no_promise():
    fit = choose(survey(12), Analysis())
    assert fit.blend.expected is None
    assert "too few" in fit.blend.reason
