import dataclasses

import numpy as np
import pytest
from scipy import ndimage, optimize

import hlr_explorer as hx
from hlr_explorer.data.grid import Grid
from hlr_explorer.estimation import search
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.checks import whitened_residuals
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.model.preparation import Preparation
from tests import dense

TRUTH = hx.Matern(2.0, 0.12, 0.8, 0.2)
FAST = hx.Approximation("nn", 15)


def simulated(n, truth=TRUTH, seed=0):
    rng = np.random.default_rng(seed)
    positions = rng.random((n, 2))
    return hx.Field.from_points(*positions.T, 5 + dense.simulate(positions, truth, rng))


def simulated_grid(side, truth, seed=0):
    """A field on a torus four times the grid's area, by its spectrum."""
    rng = np.random.default_rng(seed)
    lags = np.fft.fftfreq(2 * side, 0.5 / side)
    dx, dy = np.meshgrid(lags, lags)
    angle = np.radians(truth.azimuth)
    along, across = dx * np.sin(angle) + dy * np.cos(angle), dx * np.cos(angle) - dy * np.sin(angle)
    spectrum = np.fft.fft2(truth(np.hypot(along, across / truth.ratio))).real.clip(0)
    torus = np.fft.ifft2(np.sqrt(spectrum) * np.fft.fft2(rng.normal(size=spectrum.shape))).real
    values = torus[:side, :side].ravel() + np.sqrt(truth.nugget) * rng.normal(size=side * side)
    grid = Grid(0.0, 0.0, 1.0, 1.0, side, side)
    return hx.Field(*grid.centres(*np.divmod(np.arange(side * side), side)), values, grid=grid)


@pytest.mark.parametrize("ml", [False, True])
@pytest.mark.parametrize(
    "fix",
    [
        {},
        {"nugget": 0.0},
        {"nugget": 0.1},
        {"sill": 2.0},
        {"range": 0.1},
        {"sill": 2, "nugget": 0.2},
    ],
)
def test_estimates_and_errors_are_those_of_a_dense_optimiser(fix, ml):
    rng = np.random.default_rng(0)
    # Sites come in close pairs, which keep the best nugget away from its bound.
    pairs = np.repeat(rng.random((60, 2)), 2, axis=0) + 0.003 * rng.random((120, 2))
    field = hx.Field.from_points(*pairs.T, dense.simulate(pairs, TRUTH, rng))
    design = np.column_stack([np.ones(field.n), field.x, field.y])
    known = {"smoothness": 0.5} | fix
    names = [name for name in ("sill", "range", "nugget") if name not in known]

    def exact(logs):
        covariance = hx.Matern(**known, **dict(zip(names, np.exp(logs), strict=True)))
        return dense.profile(field.positions(), field.values, design, covariance, not ml)

    start = np.log([getattr(TRUTH, name) for name in names])
    best = optimize.minimize(lambda logs: -exact(logs)[0], start, method="BFGS").x
    steps = 1e-3 * np.eye(len(names))
    hessian = [
        [
            sum(a * b * exact(best + a * i + b * j)[0] for a in (1, -1) for b in (1, -1))
            for i in steps
        ]
        for j in steps
    ]
    errors = np.exp(best) * np.sqrt(np.linalg.inv(-np.array(hessian) / 4e-6).diagonal())

    model = hx.fit(
        field, "exponential", hx.Approximation("nn", 120), trend="linear", fix=fix, ml=ml
    )
    assert model.converged
    for name, estimate, error in zip(names, np.exp(best), errors, strict=True):
        assert getattr(model.covariance, name) == pytest.approx(estimate, abs=0.01 * error)
        assert model.standard_errors[name] == pytest.approx(error, rel=0.03)
    for name, value in known.items():
        assert (getattr(model.covariance, name), model.standard_errors[name]) == (value, None)
    plain, gamma, gamma_errors = dense.profile(
        field.positions(), field.values, design, model.covariance, False
    )
    assert model.loglik == pytest.approx(plain, rel=1e-10)
    slopes = np.array(list(model.coefficients.values()))[1:]
    np.testing.assert_allclose(slopes, np.column_stack([gamma, gamma_errors])[1:], rtol=1e-6)


def test_intervals_on_the_log_scale_cover_the_truth_95_times_in_100():
    truth, seeds = hx.Matern(1.0, 0.06, 0.5, 0.3), 150
    rng = np.random.default_rng(0)
    positions = rng.random((1500, 2))
    fields = np.linalg.cholesky(dense.sigma(positions, truth)) @ rng.normal(size=(1500, seeds))
    covered = []
    for values in fields.T:
        model = hx.fit(
            hx.Field.from_points(*positions.T, values), "exponential", hx.Approximation("nn", 20, 2)
        )
        assert model.converged
        for name in ("sill", "range", "nugget"):
            estimate = getattr(model.covariance, name)
            miss = abs(np.log(estimate / getattr(truth, name)))
            covered.append(miss < 1.96 * model.standard_errors[name] / estimate)
    coverage = np.reshape(covered, (seeds, 3)).mean(axis=0)
    assert coverage == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / seeds))
    assert 0.92 < coverage.mean() < 0.98


@pytest.mark.parametrize("method", ["ind", "nn", "nnsum", "hlr"])
def test_a_large_fit_recovers_the_truth_and_ends_on_every_point(method):
    truth = hx.Matern(3.0, 12.0, 0.7, 0.1)
    field = simulated_grid(310, truth)
    approximation = hx.Approximation(method, 48 if method == "ind" else 20)
    fit = fit_field(field, Analysis(approximation=approximation))
    assert fit.converged
    for name, error in fit.standard_errors.items():
        assert getattr(fit.covariance, name) == pytest.approx(getattr(truth, name), abs=4 * error)
    assert fit.trace[0].subset
    assert not fit.trace[-1].subset
    assert fit.loglik == pytest.approx(
        hx.Likelihood(field, approximation)(fit.covariance), rel=1e-12
    )


@pytest.mark.parametrize(("method", "seed"), [("nn", 0), ("hlr", 1), ("hlr", 2)])
def test_a_large_fit_has_the_top_and_the_errors_of_its_whole_likelihood(method, seed):
    field = simulated_grid(330, hx.Matern(3.0, 45.0, 0.5, 0.05), seed)
    approximation = hx.Approximation(method, 20)
    fit = fit_field(
        field, Analysis(None, approximation=approximation, family="exponential", ml=True)
    )
    likelihood = hx.Likelihood(field, approximation)

    def loglik(point):
        slope, length, nugget = np.exp(point)
        return likelihood(hx.Matern(slope * length, length, 0.5, nugget))

    found = fit.covariance
    top = np.log([found.sill / found.range, found.range, found.nugget])
    steps = np.diag([0.005, 0.1, 0.01])
    slope = np.array([loglik(top + a) - loglik(top - a) for a in steps]) / 2
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    curvature = [
        [-sum(i * j * loglik(top + (i * a + j * b) / 2) for i, j in corners) for b in steps]
        for a in steps
    ]
    inverse = np.linalg.inv(curvature)
    assert slope @ inverse @ slope / 2 < 0.05
    errors = np.sqrt(np.diag(steps @ inverse @ steps))
    assert fit.standard_errors["range"] == pytest.approx(errors[1] * found.range, rel=0.1)
    assert fit.standard_errors["nugget"] == pytest.approx(errors[2] * found.nugget, rel=0.1)


@pytest.mark.parametrize("azimuth", [2, 40, 90, 125, 200, 310])
def test_an_anisotropic_field_gives_back_its_azimuth(azimuth):
    field = simulated_grid(80, hx.Matern(1.0, 8.0, 0.5, 0.02, azimuth, 0.4), seed=azimuth)
    model = hx.fit(field, "exponential", FAST, anisotropic=True)
    miss = (model.covariance.azimuth - azimuth + 90) % 180 - 90
    assert model.converged
    assert abs(miss) < min(5, 4 * model.standard_errors["azimuth"])
    assert model.standard_errors["azimuth"] < 2
    assert model.covariance.ratio == pytest.approx(0.4, abs=4 * model.standard_errors["ratio"])


@pytest.mark.parametrize("fix", [{"azimuth": 130.0}, {"ratio": 0.4}])
def test_either_part_of_the_anisotropy_can_be_fixed(fix):
    field = simulated_grid(60, hx.Matern(1.0, 6.0, 0.5, 0.02, 130, 0.4))
    covariance = hx.fit(field, "exponential", FAST, anisotropic=True, fix=fix).covariance
    assert (covariance.azimuth, covariance.ratio) == pytest.approx((130, 0.4), rel=0.1)
    assert all(getattr(covariance, name) == value for name, value in fix.items())


@pytest.mark.parametrize(("length", "value"), [(1e6, 1e-7), (1e-5, 1e9)])
def test_units_change_nothing_but_the_units(length, value):
    field = simulated(400)
    plain = hx.fit(field, approximation=FAST).covariance
    scaled = hx.Field.from_points(field.x * length, field.y * length, field.values * value)
    found = dataclasses.astuple(hx.fit(scaled, approximation=FAST).covariance)
    units = [value**2, length, 1, value**2, 1, 1]
    np.testing.assert_allclose(np.divide(found, units), dataclasses.astuple(plain), rtol=1e-4)


def test_the_fit_is_at_home_on_the_ridge_and_the_bound():
    field = simulated_grid(100, hx.Matern(1.0, 100.0, 0.2))
    # A little blur, as from resampling, makes the best nugget negative.
    blurred = ndimage.gaussian_filter(field.values.reshape(100, 100), 0.45)
    field = dataclasses.replace(field, values=blurred.ravel())
    model = hx.fit(field, approximation=FAST, ml=True)
    likelihood = hx.Likelihood(field, FAST)
    best = optimize.minimize(
        lambda logs: -likelihood(hx.Matern(*np.exp(logs))),
        np.log([2, 100, 0.2]),
        method="Nelder-Mead",
    )
    assert model.converged
    assert model.loglik == pytest.approx(-best.fun, abs=0.01)
    assert model.covariance.smoothness == pytest.approx(np.exp(best.x[2]), abs=0.001)
    assert (model.covariance.nugget, model.standard_errors["nugget"]) == (0, None)
    assert "nugget is on its bound" in " ".join(model.warnings)


def test_a_range_beyond_the_region_is_pointed_out():
    warnings = " ".join(hx.fit(simulated(400, hx.Matern(1, 5, 0.7)), "exponential", FAST).warnings)
    assert "beyond the region's size" in warnings
    assert "not separately identifiable" in warnings


def test_white_noise_is_called_that():
    grid = Grid(0.0, 0.0, 1.0, 1.0, 40, 40)
    x, y = grid.centres(*np.divmod(np.arange(1600), 40))
    model = hx.fit(
        hx.Field(x, y, np.random.default_rng(0).normal(size=1600), grid=grid), "exponential"
    )
    assert model.covariance.sill + model.covariance.nugget == pytest.approx(1, abs=0.1)
    assert "next to no spatial dependence" in " ".join(model.warnings)


def test_a_perfectly_smooth_field_reports_its_jitter():
    x, y = np.random.default_rng(0).random((2, 400))
    fit = fit_field(hx.Field.from_points(x, y, np.sin(2 * x) + y * y), Analysis(approximation=FAST))
    assert np.isfinite(fit.loglik)
    assert fit.jitter > 0
    assert "jitter" in " ".join(fit.warnings)


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(search, "MOST_ITERATIONS", 1)
    model = hx.fit(simulated(300), approximation=FAST)
    assert not model.converged
    assert "still rising" in model.warnings[-1]


def test_copied_rows_do_not_change_the_estimates():
    field = simulated(300)
    doubled = hx.fit(field.take(np.r_[:300, :100]), approximation=FAST)
    assert doubled.covariance == hx.fit(field, approximation=FAST).covariance
    assert "100 readings only repeat" in doubled.warnings[0]


@pytest.mark.parametrize("apart", [0.0, 1e-8])
def test_repeated_readings_measure_the_nugget(apart):
    sites = simulated(150, dataclasses.replace(TRUTH, nugget=0)).take(np.arange(600) % 150)
    rng = np.random.default_rng(1)
    noisy = sites.values + 0.3 * rng.normal(size=600)
    field = hx.Field.from_points(sites.x + apart * rng.random(600), sites.y, noisy)
    model = hx.fit(field, "whittle")
    assert model.converged
    assert model.covariance.nugget == pytest.approx(0.09, rel=0.2)
    if not apart:
        with pytest.raises(hx.InputError, match="nugget cannot be zero"):
            hx.fit(field, fix={"nugget": 0})


def test_a_transect_is_fitted_but_has_no_anisotropy():
    along = np.linspace(0, 1, 400)
    positions = np.column_stack([0.6 * along, 0.8 * along])
    truth = hx.Matern(1, 0.02, 0.5, 0.05)
    field = hx.Field.from_points(
        *positions.T, dense.simulate(positions, truth, np.random.default_rng(0))
    )
    model = hx.fit(field, "exponential", FAST)
    assert model.covariance.range == pytest.approx(0.02, abs=3 * model.standard_errors["range"])
    with pytest.raises(hx.InputError, match="along one line"):
        hx.fit(field, anisotropic=True)


@pytest.mark.parametrize(
    ("points", "settings", "cause"),
    [
        (([0, 1, 2, 3], [0, 1, 0, 1], [1, 2, 4, 3]), {}, "Too few points"),
        ((range(20), range(20), [1] * 20), {}, "constant"),
        (([1] * 20, [2] * 20, range(20)), {}, "at one place"),
        ((range(20), [0, 1] * 10, range(20)), {"trend": "linear"}, "explains the values exactly"),
        ((range(20), range(20), range(20)), {"fix": {"shape": 1}}, "Unknown parameter"),
        ((range(20), range(20), range(20)), {"fix": {"ratio": 0.5}}, "only in an anisotropic"),
        (
            (range(20), range(20), range(20)),
            {"family": "whittle", "fix": {"smoothness": 2}},
            "family matern",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(points, settings, cause):
    with pytest.raises(hx.InputError, match=cause):
        hx.fit(hx.Field.from_points(*points), **settings)


def test_with_everything_fixed_a_fit_is_one_evaluation():
    field = simulated(200)
    model = hx.fit(field, approximation=FAST, fix=dict(list(vars(TRUTH).items())[:4]))
    assert (model.covariance, model.converged) == (TRUTH, True)
    assert model.loglik == pytest.approx(hx.Likelihood(field, FAST)(TRUTH), rel=1e-12)


def test_aic_includes_the_jacobian_so_that_transforms_compare():
    field = simulated(200)
    lognormal = dataclasses.replace(field, values=np.exp(field.values))
    plain = hx.fit(field, "exponential", FAST)
    logged = hx.fit(lognormal, "exponential", FAST, transform="log")
    assert plain.aic == pytest.approx(2 * 4 - 2 * plain.loglik)
    assert logged.aic == pytest.approx(plain.aic + 2 * field.values.sum())
    assert hx.fit(lognormal, "exponential", FAST, transform="normal-score").aic is None


@pytest.mark.parametrize("tolerance", [None, 1e-3])
def test_whitened_residuals_are_white_and_carry_the_fits_sum_of_squares(tolerance):
    field = simulated(1000)
    approximation = hx.Approximation("hlr", 12, 4, rank_tolerance=tolerance)
    analysis = Analysis(preparation=Preparation("linear"), ml=True, approximation=approximation)
    fit = fit_field(field, analysis)
    residuals = whitened_residuals(fit, field)
    assert np.mean(residuals**2) == pytest.approx(1, rel=1e-6)
    assert abs(np.corrcoef(residuals, field.x)[0, 1]) < 0.1
    assert fit.mean_rank is None if tolerance is None else 1 < fit.mean_rank < 12


@pytest.mark.parametrize(
    ("family", "per_point", "smoothness"),
    [("exponential", -0.2565, 0.5), ("whittle", -0.2780, 1.0), ("matern", -0.2505, 0.341)],
)
def test_the_mississippi_fits_agree_with_other_tools(public_data, family, per_point, smoothness):
    field = hx.open_field(public_data / "fields" / "mississippi.csv", distance="flat")
    model = hx.fit(field, family, hx.Approximation("hlr", 30), trend="none")
    assert model.converged
    assert model.loglik / model.n == pytest.approx(per_point, abs=0.003)
    assert model.covariance.smoothness == pytest.approx(smoothness, abs=0.03)
