from dataclasses import replace

import numpy as np
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.opening import open_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.quality.ranking import Standing, standings


def test_fits_are_ranked_by_aic_only_against_those_to_the_same_points(survey_fit):
    fits = [
        replace(survey_fit, aic=12.0),
        replace(survey_fit, aic=-50.0, fingerprint="another region"),
        replace(survey_fit, aic=10.0),
        replace(survey_fit, aic=None),
    ]
    assert standings(fits) == [Standing(0, 2, 2.0), Standing(1), Standing(0, 1, 0.0), Standing(0)]


def test_the_seed_parts_fits_only_if_it_chose_points_to_hold_out(survey_fit):
    settings = [(None, 0), (None, 1), (Holdout(20), 0), (Holdout(20), 1), (Holdout(20), 0)]
    fits = [replace(survey_fit, analysis=Analysis(holdout=held, seed=s)) for held, s in settings]
    assert [standing.group for standing in standings(fits)] == [0, 0, 1, 2, 1]


def test_a_covariate_leaves_a_fit_in_the_same_contest(survey_fit):
    field = open_field("sample:survey", covariates=("clay",))
    with_clay = fit_field(field, Analysis(preparation=Preparation(covariates=("clay",))))
    assert {standing.place for standing in standings([survey_fit, with_clay])} == {1, 2}


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_log_transform_wins_on_lognormal_data_in_any_units(scale):
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 200))
    field = Field.from_points(x, y, scale * np.exp(np.sin(6 * x) + rng.normal(0, 0.7, 200)))
    fits = [
        fit_field(field, Analysis(preparation=Preparation(transform=name), family="exponential"))
        for name in ("none", "log", "normal-score")
    ]
    assert [standing.place for standing in standings(fits)] == [2, 1, None]
