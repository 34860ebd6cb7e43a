import dataclasses

import numpy as np
import pytest

import hlr_explorer as hx
from hlr_explorer.estimation import sample
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.model.two_scale import TwoScale
from tests.estimation.test_fit import FAST, simulated_grid

BY_SCALE = Analysis(family="exponential", approximation=FAST, weighting="scales")


def assert_recovers(fit, truth):
    assert fit.converged
    for name, error in fit.standard_errors.items():
        if name not in fit.analysis.known:
            assert fit.covariance.values[name] == pytest.approx(truth.values[name], abs=3.5 * error)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_the_truth_and_reports_the_plain_likelihood(method):
    truth = hx.Matern(2.0, 6.0, 0.5, 0.2)
    field, approximation = simulated_grid(120, truth), hx.Approximation(method, 12)
    fit = fit_field(field, dataclasses.replace(BY_SCALE, approximation=approximation))
    assert_recovers(fit, truth)
    assert fit.loglik == pytest.approx(hx.Likelihood(field, approximation)(fit.covariance))


@pytest.mark.parametrize("weighting", ["points", "scales"])
def test_two_scales_are_recovered(weighting):
    truth = TwoScale(2.0, 1.5, 1.5, 0.6, 15.0, 0.02)
    analysis = Analysis(family="two-scale", approximation=FAST, weighting=weighting)
    fit = fit_field(simulated_grid(110, truth), analysis)
    assert_recovers(fit, truth)
    assert fit.standard_errors["range"] < 0.2


@pytest.mark.parametrize("fix", [{"range": 1.5}, {"far_range": 15.0, "far_share": 0.6}])
def test_either_scale_can_be_fixed(fix):
    truth = TwoScale(2.0, 1.5, 1.5, 0.6, 15.0, 0.02)
    fixed = (*fix.items(), ("smoothness", 1.5))
    analysis = Analysis(family="two-scale", fixed=fixed, approximation=FAST)
    fit = fit_field(simulated_grid(50, truth), analysis)
    assert_recovers(fit, truth)
    assert fit.covariance.values.items() >= fix.items()


def test_known_errors_are_told_from_the_nugget():
    truth, rng = hx.Matern(2.0, 6.0, 0.5, 0.2), np.random.default_rng(0)
    field, errors = simulated_grid(80, truth, seed=1), 1.5 * rng.random(6400)
    noisy = field.values + errors * rng.normal(size=6400)
    field = dataclasses.replace(field, values=noisy, noise_sd=errors)
    fit = fit_field(field, Analysis(family="exponential", approximation=FAST))
    assert_recovers(fit, truth)
    assert fit.standard_errors["nugget"] < 0.05


def test_sandwich_errors_match_the_spread_of_the_estimates(monkeypatch):
    # A small quota makes the weights so unequal that the curvature alone would be far off.
    monkeypatch.setattr(sample, "LEVEL_QUOTA", 60)
    truth, misses = hx.Matern(1.0, 2.5, 0.5, 0.0), []
    analysis = dataclasses.replace(BY_SCALE, fixed=(("nugget", 0.0),))
    for seed in range(40):
        fit = fit_field(simulated_grid(52, truth, seed), analysis)
        level = fit.coefficients[0]
        errors = [fit.standard_errors["sill"], fit.standard_errors["range"], level.standard_error]
        found = [fit.covariance.sill - 1, fit.covariance.range - 2.5, level.estimate]
        misses.append(np.divide(found, errors))
    assert np.sqrt(np.mean(np.square(misses), axis=0)) == pytest.approx(1, abs=0.3)


def test_a_lean_fit_has_the_same_top_and_no_errors():
    field = simulated_grid(120, hx.Matern(2.0, 6.0, 0.5, 0.2))
    whole, lean = (fit_field(field, BY_SCALE, lean=lean) for lean in (False, True))
    for name in ("sill", "range", "nugget"):
        error = whole.standard_errors[name]
        assert lean.covariance.values[name] == pytest.approx(
            whole.covariance.values[name], abs=0.4 * error
        )
    assert not any(lean.standard_errors.values())
