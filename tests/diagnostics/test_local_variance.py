import numpy as np
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.local_variance import local_variance


def test_a_noisy_corner_shows_in_its_own_place_and_a_gap_stays_empty():
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 40_000)) * [[2], [1]]
    x, y = x[(x > 0.5) | (y > 0.5)], y[(x > 0.5) | (y > 0.5)]
    whitened = rng.normal(size=len(x)) * np.where((x < 1) & (y > 0.5), 2, 1)
    found = local_variance(Field(x, y, whitened), whitened)
    rows, columns = found.variance.shape
    assert found.counts.sum() == len(x)
    assert found.variance[rows // 2 + 1 :, : columns // 2].mean() == pytest.approx(4, rel=0.05)
    assert found.variance[:, columns // 2 + 1 :].mean() == pytest.approx(1, rel=0.05)
    assert np.isnan(found.variance[0, 0])


def test_a_transect_gets_one_row_of_tiles():
    x = np.arange(200.0)
    found = local_variance(Field(x, 0 * x, x), np.full(200, 3.0))
    np.testing.assert_allclose(found.variance, np.full((1, 10), 9.0))
    assert found.bounds[1] < 0 < found.bounds[3]
