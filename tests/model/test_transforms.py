import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hlr_explorer.errors import InputError
from hlr_explorer.model.transforms import MOST_KNOTS, TRANSFORMS


def moisture(seed=0, n=2000, left=True):
    return 60 * np.random.default_rng(seed).beta(*((6, 2) if left else (2, 9)), n)


def learn(name, values, units=""):
    return TRANSFORMS[name].learn(values, units)


@pytest.mark.parametrize("name", TRANSFORMS)
@given(seed=st.integers(0, 999), left=st.booleans())
def test_every_transform_rises_and_is_undone_also_beyond_its_data(name, seed, left):
    transform = learn(name, moisture(seed, 300, left))
    values = np.linspace(0.5, 70, 200)
    z = transform.forward(values)
    assert (np.diff(z) > 0).all()
    np.testing.assert_allclose(transform.inverse(z), values, rtol=1e-6)


@pytest.mark.parametrize("name", [name for name in TRANSFORMS if name != "normal-score"])
@pytest.mark.parametrize("left", [True, False])
def test_the_log_slope_is_that_of_a_finite_difference(name, left):
    transform, values = learn(name, moisture(left=left)), np.linspace(1, 99, 50)
    slope = (transform.forward(values + 1e-5) - transform.forward(values - 1e-5)) / 2e-5
    np.testing.assert_allclose(transform.log_slope(values), np.log(slope), atol=1e-5)


@pytest.mark.parametrize("name", TRANSFORMS)
@pytest.mark.parametrize("power", [-1, 1])
def test_every_inverse_is_finite_and_never_falls_far_into_the_tails(name, power):
    transform = learn(name, 10 * (moisture() / 60 + 0.2) ** power)
    values = transform.inverse(np.linspace(-30, 30, 601))
    assert np.isfinite(values).all()
    assert (np.diff(values) >= 0).all()


def test_box_cox_finds_the_power_that_scipy_finds_in_any_units():
    values = moisture(left=False)
    for unit in (1, 1e-8, 1e8):
        assert learn("box-cox", values * unit).power == pytest.approx(
            stats.boxcox(values)[1], abs=1e-3
        )


def test_logit_gives_the_same_for_fractions_and_percent():
    percent = moisture()
    expected = stats.logistic.ppf(percent / 100)
    for values in (percent, percent / 100):
        np.testing.assert_allclose(learn("logit", values).forward(values), expected, atol=1e-12)
    assert learn("logit", percent / 100, "%").full == 100


@pytest.mark.parametrize("left", [True, False])
def test_shifted_log_removes_the_skew_and_standardises(left):
    values = moisture(left=left)
    z = learn("shifted-log", values).forward(values)
    assert (z.mean(), z.std(), stats.skew(z)) == pytest.approx((0, 1, 0), abs=1e-6)


def test_shifted_log_leaves_symmetric_values_straight():
    values = np.linspace(-1, 1, 101)
    z = learn("shifted-log", values).forward(values)
    np.testing.assert_allclose(z, values / values.std(), atol=1e-3)


def test_normal_scores_follow_the_ranks_from_a_bounded_table():
    values = np.round(moisture(n=50_000), 2)
    transform = learn("normal-score", values)
    expected = stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))
    assert np.abs(transform.forward(values) - expected).mean() < 0.002
    assert len(transform.quantiles) <= MOST_KNOTS + 2


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("log", [0, 1, 2], "above zero, but 1 of 3"),
        ("box-cox", [-1, -2, 2], "above zero, but 2 of 3"),
        ("box-cox", [2, 2, 2], "values that differ"),
        ("logit", [0.2, 0.5, 1.0], "strictly between"),
        ("logit", [0.2, 0.5, 1.02], "strictly between"),
        ("logit", [20, 50, 130], "strictly between"),
        ("normal-score", [0, 0, 0, 0, 1, 2], "4 of 6 are 0"),
        ("shifted-log", [0] * 20 + [1, 2, 3], "heaped at one end"),
    ],
)
def test_unsuitable_data_are_refused_with_the_cause(name, values, message):
    with pytest.raises(InputError, match=message):
        learn(name, np.array(values, dtype=float))
