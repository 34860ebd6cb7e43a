import numpy as np
import pytest

import hlr_explorer as hx
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.model.two_scale import TwoScale
from tests.estimation.test_fit import FAST, simulated, simulated_grid

MISFIT, INEXACT = "does not describe the data", "not good enough"


def remedy_for(fit, words):
    return next((each for each in fit.remedies if words in each.warning), None)


def test_a_right_model_and_an_ample_rank_draw_a_warning_less_than_one_time_in_twenty():
    analysis = Analysis(family="exponential", approximation=hx.Approximation("nn", 30))
    fields = [simulated(200, hx.Matern(1, 0.1, 0.5, 0.1), seed) for seed in range(24)]
    fields += [simulated_grid(52, hx.Matern(1, 8, 0.5, 0.1), seed) for seed in range(16)]
    assert sum(bool(fit_field(field, analysis).remedies) for field in fields) < 2


@pytest.mark.parametrize("approximation", [FAST, hx.Approximation("nn", 15, order="raster")])
def test_a_second_scale_is_noticed_and_the_remedies_end_the_warning(approximation):
    field = simulated_grid(140, TwoScale(4.0, 1.5, 2.5, 0.85, 150.0, 0.001))
    fit = fit_field(field, Analysis(approximation=approximation))
    remedy = remedy_for(fit, MISFIT)
    assert remedy.warning in fit.warnings
    assert remedy.weighting == "scales"
    assert [each.gap for each in fit.scale_check][:3] == pytest.approx([1, 2, 4], rel=0.45)
    assert any(not each.low < each.ratio < each.high for each in fit.scale_check)
    mended = remedy.applied(fit.analysis).with_family("two-scale")
    assert remedy_for(fit_field(field, mended), MISFIT) is None


def test_esa_cci_is_said_to_be_too_rough_across_wide_gaps(public_data):
    (path,) = (public_data / "formats").glob("ESACCI-SOILMOISTURE-L3S-SSMV-PASSIVE*")
    fit = fit_field(hx.open_field(path, region=(112, -44, 154, -10)), Analysis())
    assert "too rough across gaps" in remedy_for(fit, MISFIT).warning


@pytest.mark.parametrize(("method", "rank"), [("nn", 1), ("ind", 4), ("sum", 1), ("hlr", 1)])
def test_too_low_a_rank_is_pointed_out_with_a_setting_that_does(method, rank):
    field = simulated(600, hx.Matern(1, 0.1, 1.5, 0.05))
    analysis = Analysis(family="matern32", approximation=hx.Approximation(method, rank))
    fit = fit_field(field, analysis)
    exact_kl = hx.kl(field, fit.covariance, analysis.approximation)
    assert fit.approximation_loss * field.n == pytest.approx(exact_kl, rel=0.01)
    better = fit_field(field, remedy_for(fit, INEXACT).applied(analysis))
    exact = hx.fit(field, "matern32", hx.Approximation(block=600))
    assert remedy_for(better, INEXACT) is None
    for name in ("sill", "range", "nugget"):
        miss = better.covariance.values[name] - exact.covariance.values[name]
        assert np.abs(miss) < exact.standard_errors[name]
