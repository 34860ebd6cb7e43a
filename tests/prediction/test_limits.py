import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.transforms import Identity
from hlr_explorer.prediction.distribution import Distribution
from hlr_explorer.prediction.kriging import krige
from hlr_explorer.prediction.limits import Limits, limits_for
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.simulation import Draws, simulations
from tests.prediction.cases import cloudy, known_fit

INF = math.inf


@pytest.mark.parametrize(
    ("values", "units", "declared", "expected"),
    [
        ([0.1, 0.4], "m3 m-3", None, (0, 1)),
        ([0.1, 0.4], "cm**3/cm**3", None, (0, 1)),
        ([0.1, 0.4], "m³/m³", (0.02, 0.5), (0.02, 0.5)),
        ([10, 40], "%", None, (0, 100)),
        ([10, 140], "percent", None, (0, INF)),
        ([10, 40], "kg m-2", None, (0, INF)),
        ([0.1, 0.4], "m3 s-1", None, (0, INF)),
        ([-3, 40], "", None, (-INF, INF)),
        ([0.1, 0.6], "", (0.02, 0.5), (0.02, INF)),
    ],
)
def test_limits_come_from_the_units_the_declared_range_and_the_readings(
    values, units, declared, expected
):
    field = Field(np.arange(2.0), np.zeros(2), np.array(values), units=units, valid_range=declared)
    assert limits_for("auto", field) == Limits(*expected)


@pytest.mark.parametrize("choice", ["1,0", "0", "a,b", "0,1,2", "nan,1", 3])
def test_unreadable_limits_are_refused(choice):
    with pytest.raises(InputError, match="limit"):
        limits_for(choice, None)


def test_an_end_may_be_left_open():
    assert limits_for("0,", None) == limits_for((0, None), None) == Limits(0, INF)


def test_the_mean_and_sd_are_those_of_a_normal_that_stops_at_the_limit():
    centre = np.linspace(-2, 9, 12)
    found = Distribution(centre, np.ones(12), Identity(), np.zeros(12), Limits(0)).summary()
    mean = centre * stats.norm.cdf(centre) + stats.norm.pdf(centre)
    square = (centre**2 + 1) * stats.norm.cdf(centre) + centre * stats.norm.pdf(centre)
    np.testing.assert_allclose(found["mean"], mean, atol=0.005)
    np.testing.assert_allclose(found["sd"], np.sqrt(square - mean**2), atol=0.005)
    np.testing.assert_allclose(found["lower"], np.maximum(centre - 1.959964, 0), atol=1e-6)


def test_limits_hold_in_maps_and_simulations_and_their_absence_is_counted():
    covariance = Matern(1.0, 6.0, 0.5, 0.1)
    field, x, y = cloudy(covariance, (16, 18))
    field = dataclasses.replace(field, values=np.maximum(field.values - 19, 0))
    fit, places = known_fit(field, covariance), Places(x, y)
    plain, limited = (krige(fit, field, places, limits=limits) for limits in (None, "auto"))
    below = np.count_nonzero(plain.columns["lower"] < 0)
    assert below > 0
    assert f"{below} of the lower bounds" in " ".join(plain.notices)
    assert not limited.notices
    assert min(column.min() for column in limited.columns.values()) == 0
    draws = np.concatenate(list(simulations(fit, field, limited, Draws(2000))))
    assert draws.min() == 0
    np.testing.assert_allclose(draws.mean(axis=0), limited.columns["mean"], atol=0.1)
