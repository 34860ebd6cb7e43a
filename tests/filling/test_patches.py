import dataclasses

import numpy as np
import pytest
from scipy.spatial import KDTree

from hlr_explorer.data.field import Field
from hlr_explorer.filling.patches import patches_like
from hlr_explorer.filling.weights import shares
from hlr_explorer.prediction.places import Places
from tests.filling.fields import with_gaps


def depth(field, x, y):
    return KDTree(field.positions()).query(np.column_stack([x, y]))[0].mean()


@pytest.mark.parametrize("size", [25, 300])
def test_hidden_readings_lie_as_deep_in_their_patches_as_the_targets_in_their_gaps(size):
    y, x = np.indices((200, 200), dtype=float).reshape(2, -1)
    field, targets, _ = with_gaps(x, y, x, size, 2000 // size)
    lost = np.random.default_rng(0).random(field.n) < 0.02
    targets = Places(np.r_[targets.x, field.x[lost]], np.r_[targets.y, field.y[lost]])
    field = field.take(~lost)
    hidden = patches_like(field, targets, 0, field).fold == 1
    found = depth(field.take(~hidden), field.x[hidden], field.y[hidden])
    assert found == pytest.approx(depth(field, targets.x, targets.y), rel=0.25)


def test_a_survey_hides_single_places_whole_and_without_regard_to_their_values():
    rng = np.random.default_rng(0)
    x, y = np.tile(rng.uniform(0, 100, (2, 200)), 2)
    field, targets = Field(x, y, rng.normal(size=400)), Places(*rng.uniform(0, 100, (2, 3000)))
    patches = patches_like(field, targets, 0, field)
    assert patches.width == 0
    assert np.bincount(patches.fold).tolist() == [80] * 5
    np.testing.assert_array_equal(patches.fold[:200], patches.fold[200:])
    other = dataclasses.replace(field, values=rng.normal(size=400))
    np.testing.assert_array_equal(patches_like(other, targets, 0, other).fold, patches.fold)


def test_shares_lie_between_inverse_variance_and_even_and_a_poor_model_gets_none():
    errors = np.random.default_rng(0).normal(size=(3, 20_000)) * [[1], [2**0.5], [9]]
    found = shares(errors, np.arange(20_000) // 10, 0)
    np.testing.assert_allclose(found, [0.7 * 2 / 3 + 0.15, 0.7 / 3 + 0.15, 0], atol=0.02)
