import dataclasses

import numpy as np
import pytest
from scipy.spatial import KDTree

from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import HOLDOUT_KINDS, Holdout
from hlr_explorer.errors import InputError


@pytest.fixture
def field():
    y, x = np.indices((100, 100), dtype=float).reshape(2, -1)
    return Field(x, y, x + y)


@pytest.mark.parametrize("kind", HOLDOUT_KINDS)
def test_the_count_is_exact_and_only_the_seed_changes_the_choice(field, kind):
    holdout = Holdout(777, kind)
    mask = holdout.mask(field, 3)
    assert mask.sum() == 777
    assert (holdout.mask(dataclasses.replace(field, values=-field.values), 3) == mask).all()
    assert (holdout.mask(field, 4) != mask).any()


def test_patches_lie_farther_from_the_kept_points_than_random_points_do(field):
    def gap(kind):
        mask, positions = Holdout(1000, kind).mask(field, 0), field.positions()
        return KDTree(positions[~mask]).query(positions[mask])[0].mean()

    assert gap("random") < 1.01
    assert gap("patches") > 2


def test_a_holdout_must_leave_points_to_fit(field):
    with pytest.raises(InputError, match="leaves too few"):
        Holdout(10_000).mask(field, 0)
    with pytest.raises(InputError, match="from 1 up"):
        Holdout(0)
