import dataclasses
import re

import numpy as np
import pytest
from scipy import special, stats
from scipy.spatial.distance import cdist

from hlr_explorer.data.metric import Metric
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.two_scale import TwoScale
from hlr_explorer.saving.conventions import TOOLS, convention

CASES = {
    "plane": (Metric("plane", "m"), Matern(2.0, 3.0, 0.5, 0.3)),
    "very rough": (Metric("plane", "m"), Matern(0.7, 5.0, 0.12, 0.0)),
    "anisotropic": (Metric("plane", "m"), Matern(2.0, 6.0, 1.3, 0.1, azimuth=25, ratio=0.3)),
    "flat": (Metric("flat", "km", 38.0, -95.0), Matern(1.0, 500.0, 0.8, 0.2, 120, 0.5)),
    "sphere": (Metric("sphere", "km"), Matern(1.5, 700.0, 0.35, 0.05)),
}
SUMS = {
    "two scales": (Metric("plane", "m"), TwoScale(2.0, 1.0, 0.15, 0.6, 9.0, 0.3, 25, 0.4)),
    "two on the sphere": (Metric("sphere", "km"), TwoScale(2.0, 90.0, 1.8, 0.3, 900.0, 0.1)),
}
ALSO_SUMS = pytest.mark.parametrize("case", CASES | SUMS, indirect=True)


@pytest.fixture(params=CASES)
def case(request, survey_fit):
    """A fit, some places, and our own covariance matrix there."""
    metric, covariance = (CASES | SUMS)[request.param]
    x, y = np.random.default_rng(0).uniform([-100, 33], [-90, 43], (25, 2)).T
    fit = dataclasses.replace(survey_fit, metric=metric, covariance=covariance)
    return fit, x, y, covariance.matrix(metric.positions(x, y))


def run(fit, tool, x, y):
    names = {"x": x, "y": y}
    exec(convention(fit, tool), names)
    return names


def read_r(fit, tool, x, y):
    """The snippet's R is so plain that, with these names, it runs as Python."""
    code = convention(fit, tool).replace("<-", "=").replace("%*%", "@").replace("add.to", "add_to")
    names = {"x": x, "y": y, "pi": np.pi, "cos": np.cos, "sin": np.sin, "vgm": dict}
    names |= {"c": lambda *a, **named: a or named, "cbind": lambda *a: np.column_stack(a)}
    exec(re.sub(r"library\(\w+\)", "", code), names)
    return names


def bessel_correlation(scaled, nu):
    with np.errstate(invalid="ignore"):
        value = scaled**nu * special.kv(nu, scaled) * 2 ** (1 - nu) / special.gamma(nu)
    return np.where(scaled == 0, 1, value)


@ALSO_SUMS
def test_gstools_gives_our_covariance(case):
    fit, x, y, ours = case
    names = run(fit, "GSTools", x, y)
    model = names["model"]
    places = model.isometrize(np.array(names["pos"])).T
    np.testing.assert_allclose(model.cov_nugget(cdist(places, places)), ours, atol=1e-7)


@ALSO_SUMS
def test_scikit_learn_gives_our_covariance(case):
    fit, x, y, ours = case
    names = run(fit, "scikit-learn", x, y)
    np.testing.assert_allclose(names["kernel"](names["coords"]), ours, atol=1e-7)


def test_gpboost_gives_the_likelihood_of_our_covariance(case):
    fit, x, y, ours = case
    names = run(fit, "GPBoost", x, y)
    z = np.random.default_rng(1).normal(size=len(x))
    theirs = -names["model"].neg_log_likelihood(names["cov_pars"], z)
    assert theirs == pytest.approx(stats.multivariate_normal(cov=ours).logpdf(z), rel=1e-6)


def test_gpgp_numbers_give_our_covariance_by_its_documented_formula(case):
    fit, x, y, ours = case
    names = read_r(fit, "GpGp", x, y)
    variance, range_, smoothness, nugget = names["covparms"].values()
    scaled = cdist(names["coords"], names["coords"]) / range_
    theirs = variance * (bessel_correlation(scaled, smoothness) + nugget * np.eye(len(x)))
    np.testing.assert_allclose(theirs, ours, atol=1e-7)


@ALSO_SUMS
def test_gstat_numbers_give_our_covariance_by_its_documented_formula(case):
    fit, x, y, ours = case
    names = read_r(fit, "gstat", x, y)
    model, coords = names["model"], names["coords"]
    if "anis" in model:
        azimuth, ratio = model["anis"]
        turned = (coords[:, 1] + 1j * coords[:, 0]) * np.exp(-1j * np.radians(azimuth))
        coords = np.column_stack([turned.real, turned.imag / ratio])
    theirs = 0
    while model:
        correlation = bessel_correlation(cdist(coords, coords) / model["range"], model["kappa"])
        theirs += model["psill"] * correlation + model.get("nugget", 0) * np.eye(len(x))
        model = model.get("add_to")
    np.testing.assert_allclose(theirs, ours, atol=1e-7)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_unit_from_a_file_stays_within_its_comment(survey_fit, tool):
    fit = dataclasses.replace(
        survey_fit, metric=Metric("plane", "m\nstray()\rstray()\u2028stray()")
    )
    lines = [line for line in convention(fit, tool).splitlines() if "stray" in line]
    assert len(lines) == 1
    assert lines[0].startswith("#")


@pytest.mark.parametrize(
    ("tool", "covariance", "words"),
    [
        ("GpGp", SUMS["two scales"][1], "cannot express a sum"),
        ("GPBoost", SUMS["two scales"][1], "cannot express a sum"),
        ("GpGp", Matern(1.0, 1.0, 9.0), "above 8 as 8"),
    ],
)
def test_what_a_tool_cannot_express_is_said(survey_fit, tool, covariance, words):
    fit = dataclasses.replace(survey_fit, covariance=covariance, metric=Metric())
    assert words in convention(fit, tool)
    assert words not in convention(survey_fit, tool)
