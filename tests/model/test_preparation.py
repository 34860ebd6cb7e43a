import dataclasses

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.model.preparation import Preparation, Preprocessor, prepare
from hlr_explorer.model.transforms import TRANSFORMS
from hlr_explorer.model.trend import TRENDS


@pytest.fixture
def field():
    rng = np.random.default_rng(0)
    x, y, clay = rng.uniform(0, 10, (3, 400))
    values = 30 + 0.5 * x - 0.2 * y + 0.7 * clay - rng.gamma(4, 0.5, 400)
    return Field(x, y, values, covariates={"clay": clay})


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("trend", TRENDS)
def test_a_saved_recipe_applies_to_points_it_never_saw(field, trend, transform):
    learnt = prepare(field.take(np.arange(200)), Preparation(trend, transform, ("clay",)))
    adapter = TypeAdapter(Preprocessor)
    recipe = adapter.validate_json(adapter.dump_json(learnt))
    assert recipe == learnt
    z = recipe.forward(field)
    np.testing.assert_allclose(recipe.forward(field.take(np.arange(390, 400))), z[390:])
    np.testing.assert_allclose(recipe.inverse(z, field.x, field.y, field.covariates), field.values)


def test_readable_coefficients_are_those_of_a_plain_regression(field):
    recipe = prepare(field, Preparation("quadratic", covariates=("clay",)))
    design = recipe.design(field.x, field.y, field.covariates)
    covariance = np.linalg.inv(design.T @ design)
    names, estimates, errors = zip(
        *recipe.readable(covariance @ design.T @ field.values, covariance), strict=True
    )
    u, v = field.x - 5, field.y - 5
    plain = np.column_stack([u**0, u, v, u * u, u * v, v * v, field.covariates["clay"]])
    assert (names[0], names[1], names[-1]) == ("constant", "(x - 5)", "clay")
    np.testing.assert_allclose(estimates, np.linalg.lstsq(plain, field.values, rcond=None)[0])
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(plain.T @ plain))))


def test_no_trend_has_no_columns(field):
    recipe = prepare(field, Preparation("none"))
    assert recipe.design(field.x, field.y).shape == (400, 0)
    assert recipe.readable(np.zeros(0), np.zeros((0, 0))) == []
    np.testing.assert_array_equal(recipe.residuals(field), field.values)


@pytest.mark.parametrize("move", ["offset", "date line", "prime meridian"])
def test_residuals_do_not_depend_on_where_the_field_lies(field, move):
    moved = {
        "offset": dataclasses.replace(field, x=field.x + 5e8, y=field.y + 4e6),
        "date line": Field.from_points((field.x + 355) % 360 - 180, field.y, field.values, 4326),
        "prime meridian": Field.from_points((field.x - 5) % 360, field.y, field.values, 4326),
    }[move]
    here, there = (prepare(f, Preparation("quadratic")).residuals(f) for f in (field, moved))
    np.testing.assert_allclose(there, here, atol=1e-6)


def test_shifted_log_freezes_the_trend_and_leaves_a_constant(field):
    recipe = prepare(field, Preparation("linear", "shifted-log", ("clay",)))
    plain = np.column_stack([field.x**0, field.x, field.y, field.covariates["clay"]])
    fitted = plain @ np.linalg.lstsq(plain, field.values, rcond=None)[0]
    np.testing.assert_allclose(recipe.trend_values(field), fitted)
    np.testing.assert_allclose(recipe.design(field.x, field.y), np.ones((400, 1)))
    assert stats.skew(recipe.residuals(field)) == pytest.approx(0, abs=1e-6)


def test_the_jacobian_turns_a_normal_density_into_a_lognormal_one(field):
    recipe = prepare(field, Preparation(transform="log"))
    density = stats.norm.logpdf(recipe.forward(field)).sum() + recipe.log_jacobian(field)
    assert density == pytest.approx(stats.lognorm.logpdf(field.values, 1).sum())
    assert prepare(field, Preparation(transform="normal-score")).log_jacobian(field) is None


@pytest.mark.parametrize("slope", [0, 0.37])
def test_a_transect_takes_a_trend_along_it_but_not_across(field, slope):
    line = Field(field.x, np.round(3 + slope * field.x, 3), field.x, covariates={"along": field.x})
    along = prepare(line, Preparation(covariates=("along",)))
    np.testing.assert_allclose(along.residuals(line), 0, atol=1e-10)
    with pytest.raises(InputError, match="along one line"):
        prepare(line, Preparation("linear"))


def test_what_the_points_cannot_identify_is_named(field):
    extra = {"flat": np.full(400, 0.1), "east": 3 * field.x + 1, "holes": np.full(400, np.nan)}
    field = dataclasses.replace(field, covariates=extra)
    for name, cause in [("flat", "constant"), ("east", "collinear"), ("holes", "missing")]:
        with pytest.raises(InputError, match=f"'{name}' is {cause}"):
            prepare(field, Preparation("linear", covariates=(name,)))
    with pytest.raises(InputError, match="needs the covariate 'sand'"):
        prepare(field, Preparation(covariates=("sand",)))
    with pytest.raises(InputError, match="Too few points"):
        prepare(field.take(np.arange(6)), Preparation("quadratic"))
    with pytest.raises(InputError, match="too few lines"):
        prepare(dataclasses.replace(field, y=1.0 * (field.y > 5)), Preparation("quadratic"))
