import numpy as np
import pytest
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.likelihood import Likelihood
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality import estimation_study as study
from hlr_explorer.quality.designs import paper_design, simulate
from hlr_explorer.quality.information import Information, variances
from hlr_explorer.quality.surfaces import ESTIMATED


def estimates(design, fields, estimator):
    return np.vstack([rows for _, rows in study.estimate(design, fields, estimator, rank=2)])


def direct_loglik(design, values, estimator):
    if estimator != "exact":
        field = Field.from_points(design.x, design.y, values)
        likelihood = Likelihood(field, Approximation(estimator, 2, 1, "given"), trend="none")
        return lambda sill, range, nugget: likelihood(Matern(sill, range, 0.5, nugget))
    lags = cdist(design.positions(), design.positions())

    def exact(sill, range, nugget):
        root = np.linalg.cholesky(sill * np.exp(-lags / range) + nugget * np.eye(design.n))
        whitened = linalg.solve_triangular(root, values, lower=True)
        return -np.log(root.diagonal()).sum() - whitened @ whitened / 2

    return exact


@pytest.mark.parametrize("estimator", study.ESTIMATORS)
def test_each_estimate_is_the_maximum_that_a_direct_search_finds(estimator):
    design = paper_design(225 if estimator == "exact" else 900)
    fields = simulate(design, study.TRUTH, 4)
    for values, found in zip(fields.T, estimates(design, fields, estimator), strict=True):
        loglik = direct_loglik(design, values, estimator)
        best = optimize.minimize(
            lambda roots, loglik=loglik: -loglik(*roots**2),
            np.sqrt([1.0, 0.1, 0.15]),
            method="Nelder-Mead",
            options={"xatol": 1e-5, "fatol": 1e-8},
        )
        assert loglik(*found) > -best.fun - 1e-3
        assert found == pytest.approx(best.x**2, rel=2e-3, abs=2e-4)


@pytest.mark.parametrize("method", ["nn", "hlr"])
def test_godambe_variances_agree_with_the_spread_of_simulated_estimates(method):
    design = paper_design(study.N)
    found = estimates(design, simulate(design, study.TRUTH, 400), method)
    terms = Terms(build_hierarchies(design, Approximation(method, 2, 1, "given")))
    information = Information(design, study.TRUTH, ESTIMATED)
    # Information is about logarithms. The nugget's estimates reach zero, so it is not logged.
    spread = [*np.log(found[:, :2]).std(axis=0), found[:, 2].std() / study.TRUTH.nugget]
    # A standard deviation from 400 fields is itself good to 3.5%.
    assert spread == pytest.approx(np.sqrt(variances(information.godambe(terms))), rel=0.1)
    assert spread != pytest.approx(np.sqrt(variances(information.fisher())), rel=0.1)


def test_mean_squared_errors_are_about_the_truth_and_edges_are_owned_up_to():
    found = {"nn": np.array([[1.2, 0.1, 0.15], [1.0, 1.0, 0.05]])}
    expected = {"sill": 0.02, "range": 0.405, "nugget": 0.005}
    assert study.mean_squared_errors(found)["nn"] == pytest.approx(expected)
    assert "1 by nn" in study.limit_notice(found)
    assert study.limit_notice({"nn": found["nn"][:1]}) == ""
