import numpy as np
import pytest
from scipy import stats

from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.distribution import histogram, normal_quantiles, transform_skews
from hlr_explorer.errors import InputError
from hlr_explorer.model.preparation import Preparation


def test_a_histogram_has_unit_area_and_scipys_moments():
    values = -np.random.default_rng(0).gamma(4, size=5000)
    found = histogram(values)
    assert found.density @ np.diff(found.edges) == pytest.approx(1)
    assert found.skew == pytest.approx(stats.skew(values))
    x, density = found.normal_curve()
    np.testing.assert_allclose(density, stats.norm(*stats.norm.fit(values)).pdf(x))


def test_rounded_values_draw_no_comb():
    found = histogram(np.repeat(np.arange(150) * 0.5, 100))
    np.testing.assert_allclose(found.density, 1 / 75)


def test_values_all_alike_have_no_histogram():
    with pytest.raises(InputError, match="alike"):
        histogram(np.ones(9))


@pytest.mark.parametrize("n", [40, 100_000])
def test_normal_values_lie_on_the_line_from_end_to_end(n):
    values = 3 + 2 * stats.norm.ppf((np.random.default_rng(0).permutation(n) + 0.5) / n)
    normal, observed = normal_quantiles(values)
    np.testing.assert_allclose(observed, 3 + 2 * normal, atol=1e-9)
    assert (observed[0], observed[-1]) == (values.min(), values.max())
    assert len(normal) <= 300


def test_each_transform_reports_the_skew_of_all_points_or_that_it_does_not_suit():
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 200_000))
    values = rng.gamma(5, size=len(x))
    skews = transform_skews(Field(x, y, values), Preparation())
    assert skews["none"] == pytest.approx(stats.skew(values), abs=0.01)
    assert skews["log"] == pytest.approx(stats.skew(np.log(values)), abs=0.01)
    values[7] = -1
    assert transform_skews(Field(x, y, values), Preparation())["log"] is None
