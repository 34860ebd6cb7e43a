import numpy as np
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.estimation.sample import LEVEL_QUOTA, Sample, subset_chances
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import Ordering, build_hierarchies
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern

Y, X = np.indices((200, 200), dtype=float).reshape(2, -1)
APPROXIMATION, COVARIANCE = Approximation("nn", 4, 1, "levels"), Matern(1, 30, 0.5)
pytestmark = pytest.mark.parametrize("grid", [Grid(0, 0, 1, 1, 200, 200), None])


def test_a_subset_is_small_even_and_stands_for_all_the_points(grid):
    terms = Terms(build_hierarchies(Field(X, Y, X, grid=grid), APPROXIMATION))
    subset, other = (
        whole.thinned(subset_chances(whole.sizes, 4000))
        for whole in (Sample.whole(terms, seed) for seed in (0, 1))
    )
    drawn = subset.terms.hierarchies.order
    assert len(drawn) == pytest.approx(4000, rel=0.1)
    np.testing.assert_allclose(np.histogram2d(X[drawn], Y[drawn], 2)[0], len(drawn) / 4, rtol=0.15)
    ours, everything = subset.sums(COVARIANCE), terms.sums(COVARIANCE)
    assert ours.n == pytest.approx(len(X))
    assert ours.log_determinant == pytest.approx(everything.log_determinant, rel=0.01)
    assert np.isin(other.terms.hierarchies.order, drawn).mean() < 0.3


def test_fine_levels_have_an_equal_say_whether_or_not_the_rest_is_built(grid):
    field, readings = Field(X, Y, X, grid=grid), Readings(np.sin(X + Y)[:, None])
    whole = Sample.whole(Terms(build_hierarchies(field, APPROXIMATION), readings), 0).by_scale()
    ordering = Ordering.of(field, APPROXIMATION)
    kept = Sample.across_scales(ordering, APPROXIMATION, readings, 0).by_scale()
    says = np.bincount(kept.levels[kept.terms.row_turns], kept.weights)
    np.testing.assert_allclose(says[:3], LEVEL_QUOTA)
    assert kept.n < 6000
    assert kept.sums(COVARIANCE).loglik() == pytest.approx(whole.sums(COVARIANCE).loglik())
