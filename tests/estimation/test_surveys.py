"""Simulated surveys of the kinds that once went wrong. "Dense" values are of exact REML fits."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist

import hlr_explorer as hx
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.prediction.validation import validate
from tests import dense

CASES = Path(__file__).parent / "cases"


def fitted(name, **options):
    return hx.fit(hx.open_field(CASES / f"{name}.csv", **options), "exponential")


def shortfall(field, covariance):
    """How far below the top of the exact REML of an exponential, found on a fine grid."""
    distances, n = cdist(field.positions(), field.positions()), field.n
    columns = np.column_stack([field.values - field.values.mean(), np.ones(n)])

    def profile(length, shares):
        values, vectors = np.linalg.eigh(np.exp(-distances / length))
        z, one = (vectors.T @ columns).T
        inverse = 1 / (values.clip(0) + np.reshape(shares, (-1, 1)))
        squares = inverse @ z**2 - (inverse @ (z * one)) ** 2 / (inverse @ one**2)
        total = (n - 1) * np.log(squares) - np.log(inverse).sum(axis=1) + np.log(inverse @ one**2)
        return -total.min() / 2

    lengths = np.geomspace(np.quantile(distances[distances > 0], 1e-3), 10 * distances.max(), 24)
    top = max(profile(length, np.geomspace(1e-8, 1e3, 300)) for length in lengths)
    return top - profile(covariance.range, covariance.nugget / covariance.sill + 1e-9)


@pytest.mark.parametrize(("name", "exact"), [("precise_repeats", 73.5), ("triplicates", 76.8)])
def test_repeats_leave_the_range_where_a_dense_fit_has_it(name, exact):
    model = fitted(name)
    assert model.covariance.range == pytest.approx(exact, rel=0.04)
    assert "read more than once" in model.warnings[0]


@pytest.mark.parametrize(("name", "copies"), [("copies30_and_one", 30), ("copies_and_one", 150)])
def test_copies_count_once_beside_a_true_repeat(name, copies):
    model = fitted(name)
    assert model.covariance.range == pytest.approx(145.6, rel=0.05)
    assert model.covariance.nugget > 1.5
    assert model.warnings[0].startswith(f"{copies} readings only repeat")
    likelihood = hx.Likelihood(hx.open_field(CASES / f"{name}.csv"))
    assert likelihood(model.covariance) == pytest.approx(model.loglik)


def test_copies_with_rounded_degrees_change_nothing():
    covariance = fitted("rounded_copies").covariance
    assert covariance.values == pytest.approx(fitted("lonlat").covariance.values, rel=1e-3)
    assert (covariance.nugget, covariance.range) == pytest.approx((1.90, 0.144), rel=0.005)


def test_a_held_out_row_takes_its_twin_along():
    field = hx.open_field(CASES / "doubled.csv")
    fit = fit_field(field, Analysis(family="exponential", holdout=Holdout(40)))
    assert fit.n == 260
    assert 1.7 < next(iter(validate(fit, field).scores.values())).rmse < 3


def test_revisited_sites_reach_the_top_at_a_long_range():
    model = fitted("revisits")
    assert model.covariance.range > 1000
    assert model.loglik == pytest.approx(-3144.42, abs=0.1)
    assert "fitted exactly" in " ".join(model.warnings)


def test_the_cropex_survey_has_its_dense_range_and_a_warning_of_its_dates(public_data):
    model = hx.fit(public_data / "series" / "cropex14_soil_moisture_v1.csv", "exponential")
    assert model.covariance.range == pytest.approx(0.284, rel=0.02)
    assert "pooled" in " ".join(model.warnings)


def test_known_errors_give_the_estimates_of_a_dense_fit():
    field = hx.open_field(CASES / "errors.csv", noise_sd="vwc_sd")
    model, ones = hx.fit(field, "exponential"), np.ones((field.n, 1))

    def loss(logs):
        sill, length, nugget = np.exp(logs)
        covariance, known = hx.Matern(sill, length, 0.5, nugget), field.noise_sd**2
        return -dense.profile(field.positions(), field.values, ones, covariance, True, known)[0]

    best = np.exp(optimize.minimize(loss, np.log([7, 140, 1])).x)
    for name, exact in zip(("sill", "range", "nugget"), best, strict=True):
        error = model.standard_errors[name]
        assert model.covariance.values[name] == pytest.approx(exact, abs=0.25 * error)


def design(kind, rng):
    if kind == "clusters":
        return np.repeat(rng.random((8, 2)), 15, axis=0) + 0.01 * rng.normal(size=(120, 2))
    if kind == "transects":
        return np.column_stack([rng.random(120), np.repeat(rng.random(3), 40)])
    if kind == "revisits":
        return np.repeat(rng.random((15, 2)), 8, axis=0) + 1e-3 * rng.normal(size=(120, 2))
    return rng.random((120, 2))


def simulated_survey(kind, seed):
    rng = np.random.default_rng(seed)
    positions = design(kind, rng)
    nugget = 8.0 if kind == "weak" else 10 ** rng.uniform(-2, 1)
    truth = hx.Matern(1.0, 10 ** rng.uniform(-2, 0), 0.5, nugget)
    return hx.Field.from_points(*positions.T, dense.simulate(positions, truth, rng))


@pytest.mark.parametrize("kind", ["clusters", "transects", "revisits", "weak"])
def test_small_surveys_reach_the_dense_top(kind):
    for seed in range(8):
        field = simulated_survey(kind, seed)
        assert shortfall(field, hx.fit(field, "exponential").covariance) < 0.5, seed


def test_the_trace_rises_to_what_was_maximised(public_data):
    field = hx.open_field(public_data / "formats" / "kona_15_jul_2019.csv")
    values = [step.loglik_per_point for step in fit_field(field, Analysis()).trace]
    assert len(values) > 2
    assert values == sorted(values)
