import numpy as np
import pytest

from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.quality import paper
from hlr_explorer.quality.curves import Ladder
from hlr_explorer.quality.designs import paper_design, simulate
from hlr_explorer.quality.kl import kl
from tests import dense


def test_the_design_has_one_point_in_each_cell_with_y_running_fastest():
    design = paper_design(900, seed=4)
    offsets = design.positions() * 30 - 0.5 - [(i, j) for i in range(30) for j in range(30)]
    assert 0.39 < np.abs(offsets).max() <= 0.4
    assert not np.array_equal(design.x, paper_design(900, seed=5).x)


def test_a_design_that_is_not_square_is_refused():
    with pytest.raises(InputError, match="square"):
        paper_design(1000)


def test_simulated_fields_have_the_covariance_asked_for():
    design, covariance = paper_design(16), paper.PANELS[1].covariance
    fields = simulate(design, covariance, 40_000)
    assert np.cov(fields) == pytest.approx(dense.sigma(design.positions(), covariance), abs=0.03)
    assert simulate(design, covariance, 3) == pytest.approx(fields[:, :3])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_hlr_has_the_least_kl_in_all_42_cases_on_a_fresh_design(seed):
    ladder = Ladder(paper_design(900, seed), paper.PAPER_RANKS, paper.CELL_BY_CELL)
    tables = np.array([list(ladder(case.covariance).kl.values()) for case in paper.PANELS])
    assert tables.shape == (6, 5, 7)
    assert (tables.argmin(axis=1) == list(ladder.terms).index("hlr")).all()


def test_at_high_rank_with_no_nugget_hlr_levels_off_and_nn_does_not():
    curves = paper.HIGH_RANK.curves()
    assert curves.kl["hlr"][-1] > curves.kl["hlr"][-2] / 2
    assert curves.kl["nn"][-1] < curves.kl["nn"][-2] / 3
    assert paper.hlr_wins(curves) == 4


def test_one_more_column_is_nn_against_singles_and_one_pair():
    design, covariance = paper_design(100), paper.ONE_MORE_COLUMN.covariance
    # At ranks 2 and 3, nnsum is exactly that: all singles but for a last pair.
    for rank in (2, 3):
        result = paper.one_more_column(design, covariance, rank)
        nn, nnsum = (Approximation(method, rank, 1, "given") for method in ("nn", "nnsum"))
        assert result.single == pytest.approx(kl(design, covariance, nn))
        assert result.pair == pytest.approx(kl(design, covariance, nnsum))
