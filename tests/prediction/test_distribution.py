import numpy as np
import pytest
from scipy import integrate, stats

from hlr_explorer.data.field import Field
from hlr_explorer.data.samples.simulation import Truth, on_torus
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.model.transforms import TRANSFORMS, Identity, Log
from hlr_explorer.prediction.distribution import Distribution
from hlr_explorer.prediction.kriging import predict

CENTRE, SPREAD = np.array([0.3, -1.0, 2.0]), np.array([0.1, 0.6, 1.5])


def test_through_a_logarithm_the_summary_is_the_lognormal_s():
    summary = Distribution(CENTRE, SPREAD, Log(), np.zeros(3)).summary()
    known = stats.lognorm(SPREAD, scale=np.exp(CENTRE))
    expected = [known.mean(), known.std(), *known.interval(0.95)]
    np.testing.assert_allclose(list(summary.values()), expected, rtol=1e-9)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_summary_agrees_with_a_million_back_transformed_quantiles(name):
    values = 60 * np.random.default_rng(0).beta(6, 2, 2000)
    transform = TRANSFORMS[name].learn(values, "")
    z = transform.forward(values)
    centre, spread = np.quantile(z, [0.2]), np.array([0.6 * z.std()])
    summary = Distribution(centre, spread, transform, np.array([5.0])).summary()
    many = 5 + transform.inverse(stats.norm.ppf((np.arange(1e6) + 0.5) / 1e6, centre, spread))
    expected = [many.mean(), many.std(), *np.quantile(many, [0.025, 0.975])]
    np.testing.assert_allclose(np.ravel(list(summary.values())), expected, atol=0.01 * many.std())


def test_the_crps_is_the_gaussian_formula_and_the_defining_integral():
    truth = np.array([0.35, 1.0, 30.0])
    w = (truth - CENTRE) / SPREAD
    formula = SPREAD * (w * (2 * stats.norm.cdf(w) - 1) + 2 * stats.norm.pdf(w) - np.pi**-0.5)
    gaussian = Distribution(CENTRE, SPREAD, Identity(), np.zeros(3))
    np.testing.assert_allclose(gaussian.crps(truth), formula, rtol=5e-4)

    known = stats.lognorm(SPREAD[1], scale=np.exp(CENTRE[1]))
    area = integrate.quad(lambda v: known.cdf(v) ** 2, 0, 1)[0]
    area += integrate.quad(lambda v: known.sf(v) ** 2, 1, np.inf)[0]
    assert Distribution(CENTRE, SPREAD, Log(), np.zeros(3)).crps(truth)[1] == pytest.approx(
        area, 5e-4
    )


@pytest.mark.parametrize("transform", ["none", "log", "shifted-log"])
def test_intervals_from_a_real_fit_cover_95_in_100_scattered_readings(transform):
    rng = np.random.default_rng(1)
    image = on_torus(Truth(1.0, 12.0, 0.5, 0.1), (1200, 1200), (1.0, 1.0), rng)
    row, column = np.divmod(rng.choice(600**2, 40_000, replace=False), 600)
    x, y, z = column.astype(float), row.astype(float), image[row, column]
    values = {
        "none": 20 + 0.01 * x + z,
        "log": np.exp(1 + 0.001 * x + 0.6 * z),
        "shifted-log": 40 + 0.01 * x - 4 * np.exp(-0.4 * z),
    }[transform]
    field = Field(x[:20_000], y[:20_000], values[:20_000])
    settings = {"family": "exponential", "approximation": Approximation("nn", 15)}
    fit = fit_field(field, Analysis(preparation=Preparation("linear", transform), **settings))
    table, truth = predict(fit, field, x[20_000:], y[20_000:], exact=False), values[20_000:]
    assert 0.94 < np.mean((table["lower"] < truth) & (truth < table["upper"])) < 0.96
    assert abs(np.mean((truth - table["mean"]) / table["sd"])) < 0.03
