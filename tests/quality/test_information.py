import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.efficiency import efficiencies
from hlr_explorer.quality.information import Information
from hlr_explorer.quality.paper import CELL_BY_CELL, Case

ALL = ("sill", "range", "smoothness", "nugget")


def test_fisher_information_is_that_of_the_exponential_models_own_derivatives():
    design = paper_design(64)
    lags = cdist(design.positions(), design.positions()) / 0.3
    slopes = [2 * np.exp(-lags), 2 * np.exp(-lags) * lags, 0.2 * np.eye(64)]
    products = [np.linalg.solve(slopes[0] + slopes[2], slope) for slope in slopes]
    expected = [[np.trace(a @ b) / 2 for b in products] for a in products]
    information = Information(design, Matern(2.0, 0.3, 0.5, 0.2), ("sill", "range", "nugget"))
    assert information.fisher() == pytest.approx(np.array(expected), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_godambe_information_equals_fisher_information_at_full_rank(method):
    design = paper_design(64)
    information = Information(design, Matern(2.0, 0.3, 0.8, 0.2), ALL)
    terms = Terms(build_hierarchies(design, Approximation(method, 64)))
    assert information.godambe(terms) == pytest.approx(information.fisher(), rel=1e-4)


def test_unbiased_methods_are_never_more_efficient_than_exact_and_nn_gains_with_rank():
    results = efficiencies(Case(225, Matern(1.0, 0.3, 0.5, 0.1), (2, 6, 40)), ALL, CELL_BY_CELL)
    for result in results.values():
        unbiased = [ratios for method, ratios in result.ratios.items() if method != "hlr"]
        assert 0 < np.min(unbiased) < np.max(unbiased) < 1.001
        low, middle, high = result.ratios["nn"]
        assert low < middle < 0.95 < high


def test_independent_single_points_know_nothing_of_the_range():
    case = Case(100, Matern(1.0, 0.3, 0.5), (1,))
    assert efficiencies(case, ("sill", "range"), CELL_BY_CELL)["range"].ratios["ind"] == (0.0,)


@pytest.mark.parametrize(
    ("covariance", "words"),
    [(Matern(1.0, 0.02, 0.5, 0.5), "cannot pin down"), (Matern(1.0, 0.3, 0.5), "on its bound")],
)
def test_a_case_with_no_meaningful_efficiency_is_refused(covariance, words):
    with pytest.raises(InputError, match=words):
        efficiencies(Case(100, covariance), ALL, CELL_BY_CELL)
