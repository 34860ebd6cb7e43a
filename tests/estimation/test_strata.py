import numpy as np
import pytest

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.estimation import strata
from hlr_explorer.estimation.objective import Subset
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern


@pytest.mark.parametrize("grid", [Grid(0, 0, 1, 1, 200, 200), None])
def test_a_subset_is_small_even_and_stands_for_all_the_points(grid, monkeypatch):
    monkeypatch.setattr(strata, "SUBSET", 4000)
    y, x = np.indices((200, 200), dtype=float).reshape(2, -1)
    field = Field(x, y, x, grid=grid)
    terms = Terms(build_hierarchies(field, Approximation("nn", 4, 1, "levels")))
    subset, covariance = Subset.of(terms, seed=0), Matern(1, 30, 0.5)
    drawn = np.concatenate([sample.hierarchies.order for sample, _ in subset.strata])
    assert len(drawn) == pytest.approx(4000, rel=0.1)
    np.testing.assert_allclose(np.histogram2d(x[drawn], y[drawn], 2)[0], len(drawn) / 4, rtol=0.15)
    ours, everything = subset.sums(covariance), terms.sums(covariance)
    assert ours.n == pytest.approx(field.n)
    assert ours.log_determinant == pytest.approx(everything.log_determinant, rel=0.01)
    other = Subset.of(terms, seed=1).strata[-1][0].hierarchies.order
    assert np.isin(other, drawn).mean() < 0.2
