import numpy as np
import pytest

from hlr_explorer.quality.gap_study import GROUND, gap_study


def test_the_likeliest_model_of_a_blurred_map_forgets_too_soon_and_fills_wide_gaps_worse():
    study = gap_study(blur=0.7, width=24, seed=1)
    likeliest, weighted = study.fillings["points"], study.fillings["scales"]
    assert likeliest.covariance.practical_range < weighted.covariance.practical_range < GROUND.range
    assert likeliest.rmse > 1.03 * weighted.rmse
    errors = likeliest.image - study.image
    assert not errors[~study.hidden].any()
    assert likeliest.rmse == pytest.approx(np.sqrt(np.mean(errors[study.hidden] ** 2)))


def test_without_blur_the_model_is_right_and_the_weighting_makes_no_difference():
    study = gap_study(blur=0, width=24, seed=1)
    likeliest, weighted = study.fillings.values()
    assert likeliest.rmse == pytest.approx(weighted.rmse, rel=0.02)
    expected = GROUND.sill - GROUND.covariance(study.lags[:4])
    assert study.semivariance[:4] == pytest.approx(expected, rel=0.15)
