import dataclasses

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.model.two_scale import TwoScale
from hlr_explorer.prediction import gradients, solvers
from hlr_explorer.prediction.kriging import krige, predict
from hlr_explorer.prediction.places import Places
from tests.prediction.cases import cloudy, draw, known_fit, misses, rms, textbook

ROUGH = Matern(2.0, 12.0, 0.5, 0.1)
COVARIANCES = {
    "rough": ROUGH,
    "the paper's": Matern(1.05, 100.0, 0.22),
    "anisotropic": Matern(1.0, 20.0, 0.5, 0.01, azimuth=125, ratio=0.3),
    "smooth": Matern(1e-4, 10.0, 1.5),
}


@pytest.fixture
def no_dense(monkeypatch, many_targets):
    """Makes small data take the paths of large data."""
    monkeypatch.setattr(solvers, "AFFORDABLE_OPERATIONS", 0)


@pytest.fixture(scope="module")
def rough():
    field, x, y = cloudy(ROUGH, (24, 30))
    return known_fit(field, ROUGH, trend="linear"), field, x, y


@pytest.fixture(scope="module", params=COVARIANCES)
def case(request):
    covariance = COVARIANCES[request.param]
    field, x, y = cloudy(covariance)
    fit = known_fit(field, covariance, trend="linear")
    return (fit, field, x, y), textbook(covariance, field, x, y, "linear")


def test_the_dense_solve_is_universal_kriging(case):
    table = predict(*case[0])
    assert "dense" in table.attrs["method"]
    assert np.max(misses(table, *case[1])) < 1e-6


def test_the_fft_mean_is_exact_and_its_standard_deviations_are_close(case, no_dense):
    table = predict(*case[0])
    assert "FFT. Standard deviations are approximate" in table.attrs["method"]
    mean, sd = misses(table, *case[1])
    assert mean.max() < 1e-4
    assert sd.mean() < 0.01


def test_approximate_kriging_is_close_even_in_wide_gaps(case, many_targets):
    table = predict(*case[0], exact=False)
    assert table.attrs["method"].startswith("Approximate")
    mean, sd = misses(table, *case[1])
    assert rms(mean) < 0.1
    assert sd.mean() < 0.05
    deepest = np.argsort(table["sd"])[-30:]
    assert sd[deepest].mean() < 0.05


def test_simple_kriging_matches_scikit_learn():
    rng = np.random.default_rng(0)
    points, targets = rng.random((150, 2)), rng.random((40, 2))
    covariance = Matern(1.3, 0.2, 0.8, 0.05)
    field = Field(*points.T, draw(covariance, points, rng))
    kernel = 1.3 * kernels.Matern(0.2, nu=0.8) + kernels.WhiteKernel(0.05)
    other = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(points, field.values)
    mean, sd = other.predict(targets, return_std=True)
    table = predict(known_fit(field, covariance, trend="none"), field, *targets.T)
    expected = np.column_stack([mean, sd, mean - 1.959964 * sd, mean + 1.959964 * sd])
    assert list(table) == ["mean", "sd", "lower", "upper"]
    np.testing.assert_allclose(table, expected, atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*far outside")
@pytest.mark.parametrize("trend", ["none", "constant"])
def test_the_fft_serves_targets_between_and_beyond_the_cells(rough, no_dense, trend):
    _, field, _, _ = rough
    east, north = np.meshgrid(np.arange(498, 531, 1.5), np.arange(-21.25, 10, 0.625))
    rng = np.random.default_rng(0)
    x, y = np.r_[east.ravel(), rng.uniform(500, 529, 9)], np.r_[north.ravel(), rng.random(9)]
    table = predict(known_fit(field, ROUGH, trend=trend), field, x, y)
    assert "FFT" in table.attrs["method"]
    assert misses(table, *textbook(ROUGH, field, x, y, trend))[0].max() < 1e-4


def test_a_rounded_table_of_degrees_is_a_lattice_under_flat_distances_only(rough, no_dense):
    _, grid, x, y = rough

    def degrees(x, y):
        return np.round((x - 515) / 120 + 180, 6), np.round(y / 150 + 40, 6)

    lon, lat = degrees(x, y)
    flat = Field.from_points(*degrees(grid.x, grid.y), grid.values, 4326, distance="flat")
    table = predict(known_fit(flat, ROUGH), flat, (lon + 180) % 360 - 180, lat)
    assert "FFT" in table.attrs["method"]
    assert misses(table, *textbook(ROUGH, flat, lon, lat))[0].max() < 1e-3

    sphere = Field.from_points(flat.x, flat.y, flat.values, 4326)
    table = predict(known_fit(sphere, ROUGH), sphere, lon, lat)
    assert table.attrs["method"].startswith("Approximate")
    assert rms(misses(table, *textbook(ROUGH, sphere, lon, lat))[0]) < 0.1


def test_insisting_on_exact_is_obeyed_or_refused(rough, no_dense, monkeypatch):
    _, grid, x, y = rough
    field = Field.from_points(grid.x / 100, grid.y / 100, grid.values, 4326)
    arguments = known_fit(field, ROUGH), field, x / 100, y / 100
    assert "dense" in predict(*arguments, exact=True).attrs["method"]
    monkeypatch.setattr(solvers, "MOST_DENSE_POINTS", 100)
    with pytest.raises(InputError, match="fit again with flat distances"):
        predict(*arguments, exact=True)


def test_iterations_that_run_out_are_never_passed_off_as_exact(rough, no_dense, monkeypatch):
    monkeypatch.setattr(gradients, "MOST_ITERATIONS", 2)
    assert "dense" in predict(*rough, exact=True).attrs["method"]
    monkeypatch.setattr(solvers, "MOST_DENSE_POINTS", 100)
    with pytest.raises(InputError, match="nearly singular"):
        predict(*rough, exact=True)


@pytest.mark.parametrize("transform", ["none", "log", "shifted-log"])
@pytest.mark.parametrize("exact", [True, False])
def test_with_no_nugget_the_data_come_back_at_the_data(rough, transform, exact):
    _, field, x, y = rough
    fit = known_fit(field, Matern(1, 12, 0.5), trend="linear", transform=transform)
    table = predict(fit, field, np.r_[field.x, x], np.r_[field.y, y], exact=exact)
    for name in ("mean", "lower", "upper"):
        np.testing.assert_allclose(table[name][: field.n], field.values, rtol=1e-12)
    assert (table["sd"][: field.n] == 0).all()
    assert (table["sd"][field.n :] > 0).all()


@pytest.mark.parametrize("exact", [True, False])
def test_with_a_nugget_repeated_readings_are_smoothed(rough, no_dense, exact):
    _, once, _, _ = rough
    again = once.values[:99] + np.random.default_rng(1).normal(0, 0.4, 99)
    field = Field(np.r_[once.x, once.x[:99]], np.r_[once.y, once.y[:99]], np.r_[once.values, again])
    table = predict(known_fit(field, ROUGH), field, once.x, once.y, exact=exact)
    mean, sd = misses(table, *textbook(ROUGH, field, once.x, once.y))
    assert rms(mean) < (1e-4 if exact else 0.1)
    assert sd.mean() < 0.01


@pytest.mark.parametrize("exact", [True, False])
def test_a_nearly_singular_model_reports_its_jitter(exact):
    x = np.linspace(0, 1, 200)
    field = Field(x, 0 * x, np.sin(3 * x))
    fit = dataclasses.replace(known_fit(field, Matern(1, 5, 2.5)), jitter=0.0)
    with pytest.warns(UserWarning, match="jitter"):
        table = predict(fit, field, x[1:] - 0.002, 0, exact=exact)
    np.testing.assert_allclose(table["mean"], np.sin(3 * (x[1:] - 0.002)), atol=1e-3)


@pytest.mark.parametrize("exact", [True, False])
def test_far_outside_the_trend_s_uncertainty_counts_and_there_is_a_warning(rough, exact):
    fit, field, _, _ = rough
    x, y = np.array([515.0, 700.0]), np.array([0.0, 90.0])
    with pytest.warns(UserWarning, match="1 target lies far outside"):
        table = predict(fit, field, x, y, exact=exact)
    assert table["sd"][1] > 3 * np.sqrt(ROUGH.sill)
    assert np.max(misses(table, *textbook(ROUGH, field, x, y, "linear"))) < 0.1


@pytest.mark.parametrize("exact", [True, False])
def test_covariates_join_the_trend_and_a_target_without_one_gets_no_value(rough, no_dense, exact):
    _, field, x, y = rough
    clay = np.random.default_rng(2).uniform(10, 40, field.n + len(x))
    own, wanted = np.split(clay, [field.n])
    field = dataclasses.replace(field, values=field.values + 0.3 * own, covariates={"clay": own})
    expected = textbook(ROUGH, field, x, y, extra=[clay])
    fit = known_fit(field, ROUGH, covariates=("clay",))
    wanted[3] = np.nan
    with pytest.warns(UserWarning, match="1 target lacks the covariate 'clay'"):
        table = predict(fit, field, x, y, covariates={"clay": wanted}, exact=exact)
    assert np.flatnonzero(table.isna().all(axis=1)).tolist() == [3]
    mean, sd = np.delete(misses(table, *expected), 3, axis=1)
    assert rms(mean) < (1e-4 if exact else 0.1)
    assert sd.mean() < 0.01
    with pytest.raises(InputError, match="no target has it"):
        predict(fit, field, x, y)


@settings(max_examples=8)
@example(rows=[53], exact=False)
@given(rows=st.lists(st.integers(0, 99), max_size=30), exact=st.booleans())
def test_targets_keep_their_order_and_may_repeat(rough, rows, exact):
    fit, field, x, y = rough
    everywhere = predict(fit, field, x[:100], y[:100]).to_numpy()
    table = predict(fit, field, x[rows], y[rows], exact=exact)
    np.testing.assert_allclose(table, everywhere[rows], atol=1e-9 if exact else 0.4)


def test_bad_targets_are_named(rough):
    fit, field, x, y = rough
    with pytest.warns(UserWarning, match="2 targets lack a position"):
        table = predict(fit, field, [np.nan, 510, 511], [0, 0, np.inf])
    assert table["mean"].isna().tolist() == [True, False, True]
    with pytest.raises(InputError, match="shapes differ"):
        predict(fit, field, x, y[:-1])
    with pytest.raises(InputError, match="real numbers"):
        predict(fit, field, ["north"], [1])


@pytest.mark.parametrize("solver", ["dense", "lattice", "approximate"])
def test_two_scales_and_known_errors_reach_every_solver(solver, monkeypatch):
    covariance = TwoScale(2.0, 2.0, 1.5, 0.6, 20.0, 0.05)
    field, x, y = cloudy(covariance, (18, 20))
    errors = np.random.default_rng(1).uniform(0, 1, field.n)
    field = dataclasses.replace(field, noise_sd=errors)
    fixed = tuple(pair for pair in covariance.values.items() if pair[0] not in ("azimuth", "ratio"))
    none = Preparation("none")
    fit = fit_field(field, Analysis(preparation=none, family="two-scale", fixed=fixed))
    if solver == "lattice":
        monkeypatch.setattr(solvers, "AFFORDABLE_OPERATIONS", 0)
    field = dataclasses.replace(field, values=field.values - 20)
    found = krige(fit, field, Places(x, y), exact=solver != "approximate")

    towards = covariance.between(field.positions(), np.column_stack([x, y]))
    weights = np.linalg.solve(covariance.matrix(field.positions()) + np.diag(errors**2), towards)
    sd = np.sqrt(covariance.sill + covariance.nugget - np.sum(weights * towards, axis=0))
    assert found.solver == solver
    missed = rms((found.columns["mean"] - weights.T @ field.values) / sd)
    assert missed < (0.05 if solver == "approximate" else 1e-7)
    np.testing.assert_allclose(found.columns["sd"], sd, rtol=1e-8 if solver == "dense" else 0.03)
