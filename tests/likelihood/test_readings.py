import numpy as np
import pytest

import hlr_explorer as hx
from hlr_explorer.data.grid import Grid
from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.readings import known_variances, pool
from hlr_explorer.model.preparation import Preparation, prepare
from hlr_explorer.model.two_scale import TwoScale
from tests import dense

COVARIANCES = [hx.Matern(2, 3, 0.8, 0.1), TwoScale(2, 1.2, 1.7, 0.6, 40, 0.05, 30, 0.5)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("gridded", [False, True])
@pytest.mark.parametrize("noisy", [False, True])
def test_every_method_equals_its_dense_twin(method, covariance, gridded, noisy):
    rng = np.random.default_rng(0)
    grid = Grid(0.0, 0.0, 1.0, 1.0, 11, 11) if gridded else None
    x, y = grid.centres(*np.divmod(np.arange(121), 11)) if gridded else 11 * rng.random((2, 121))
    errors = rng.random(121) if noisy else None
    field = hx.Field(x, y, rng.normal(size=121), grid=grid, noise_sd=errors)
    approximation = hx.Approximation(method, 6, 3)
    hierarchies = build_hierarchies(field, approximation)
    blocks = np.split(hierarchies.order, hierarchies.starts[1:-1])
    known = errors**2 if noisy else 0.0
    twin = dense.whitener(field.positions(), blocks, covariance, method, 6, known=known)
    found = hx.Likelihood(field, approximation, trend="none")(covariance)
    assert found == pytest.approx(dense.loglik(twin, field.values), abs=1e-8)


def revisited(places, noisy):
    rng = np.random.default_rng(1)
    rows = rng.permutation(np.r_[:places, rng.integers(places // 3, size=places)])
    x, y = 11 * rng.random((2, places))[:, rows]
    errors = rng.random(len(x)) * (rng.random(len(x)) < 0.8) if noisy else None
    values, depth = rng.normal(size=(2, len(x)))
    return hx.Field.from_points(x, y, values, covariates={"depth": depth}, noise_sd=errors)


@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("places", [40, 220])
def test_repeats_reduce_exactly_even_if_their_errors_and_covariates_differ(
    covariance, noisy, places
):
    field = revisited(places, noisy)
    design = np.column_stack([np.ones(field.n), field.covariates["depth"]])
    known = field.noise_sd**2 if noisy else 0.0
    exact = dense.profile(field.positions(), field.values, design, covariance, False, known)[0]
    found = hx.Likelihood(field, hx.Approximation(block=places))(covariance)
    assert found == pytest.approx(exact, abs=1e-8)


def test_pooling_gives_precision_weighted_means_and_counts_a_copy_once():
    values, errors = [1.0, 5.0, 3.0, 5.0, 2.517], [1.0, 0.0, 0.0, 0.0, 2.0]
    field = hx.Field.from_points([0, 1, 0, 1, 2], [0] * 5, values, noise_sd=errors)
    recipe = prepare(field, Preparation())
    rows, means, noise = pool(field, recipe, np.array(values)[:, None], nugget=1.0)
    assert rows.tolist() == [0, 1, 4]
    assert means[:, 0] == pytest.approx([7 / 3, 5, 2.517])
    assert noise == pytest.approx([2 / 3, 1, 5])


@pytest.mark.parametrize("transform", ["log", "logit", "box-cox", "shifted-log", "normal-score"])
def test_known_errors_go_through_a_transform_by_its_slope(transform):
    x, y, z = np.random.default_rng(0).normal(size=(3, 4000))
    values = 0.2 * np.exp(0.3 * z)
    field = hx.Field.from_points(x, y, values, noise_sd=np.full(4000, 0.01))
    recipe = prepare(field, Preparation(transform=transform))
    up, down = (recipe.forward(hx.Field(x, y, values + step)) for step in (0.01, -0.01))
    ratios = np.sqrt(known_variances(field, recipe)) / ((up - down) / 2)
    assert np.quantile(ratios, [0.1, 0.9]) == pytest.approx(1, abs=0.1)
