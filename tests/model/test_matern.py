import numpy as np
import pytest
from sklearn.gaussian_process import kernels

from hlr_explorer import Matern


@pytest.mark.parametrize("smoothness", [0.05, 0.5, 1.0, 1.5, 2.5, 5.0])
def test_the_covariance_is_scikit_learns(smoothness):
    positions = np.random.default_rng(0).random((30, 2))
    expected = 2 * kernels.Matern(0.3, nu=smoothness)(positions) + 0.1 * np.eye(30)
    np.testing.assert_allclose(Matern(2, 0.3, smoothness, 0.1).matrix(positions), expected)


def test_the_practical_range_of_the_exponential_is_log_20_ranges():
    assert Matern(2, 10, 0.5).practical_range == pytest.approx(10 * np.log(20))


def test_the_long_axis_lies_clockwise_from_north():
    covariance = Matern(1, 10, 0.5, azimuth=30, ratio=0.25)
    along, across = [5, 5 * np.sqrt(3)], [1.25 * np.sqrt(3), -1.25]
    between = covariance.between(np.zeros((1, 2)), np.array([along, across]))
    np.testing.assert_allclose(between, np.exp(-1))
    np.testing.assert_allclose(covariance.semivariance([10, 2.5], [210, 120]), 1 - np.exp(-1))
