import numpy as np
import pytest

import hlr_explorer as hx
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.repeats import Repeats


def survey(rows, scatter, step, seed=0):
    """Sites in degrees, read once for each of `rows`, and recorded in steps."""
    rng = np.random.default_rng(seed)
    sites = rng.random((3, rows.max() + 1))[:, rows]
    values = 25 + 10 * sites[2] + scatter * rng.normal(size=len(rows))
    return 11 + sites[0] / 100, 48 + sites[1] / 100, np.round(values / step) * step


def copied(x, y, values):
    return np.flatnonzero(Repeats.of(hx.Field.from_points(x, y, values, "EPSG:4326")).copied)


@pytest.mark.parametrize("copies", [3, 30, 150])
@pytest.mark.parametrize("repeats", [0, 1, 40])
def test_copies_are_told_from_true_repeats(copies, repeats):
    columns = np.array(survey(np.r_[:150, :repeats], 1.0, 0.001))
    found = copied(*np.hstack([columns, columns[:, :copies]]))
    assert found.tolist() == list(range(150 + repeats, 150 + repeats + copies))


@pytest.mark.parametrize(("scatter", "step"), [(0.2, 1), (0.5, 1), (2, 1), (0.5, 0.1), (3, 2.5)])
@pytest.mark.parametrize("visits", [2, 3, 12])
def test_coarse_readings_that_happen_to_agree_are_no_copies(scatter, step, visits):
    rows = np.tile(np.arange(80), visits)
    assert not any(len(copied(*survey(rows, scatter, step, seed))) for seed in range(5))


def test_a_coarse_table_that_was_pasted_twice_is_noticed():
    columns = np.array(survey(np.r_[:150, :5], 2.0, 1))
    assert len(copied(*np.hstack([columns, columns]))) >= 155


@pytest.mark.parametrize("places", [150, 60_000])
@pytest.mark.parametrize("rounded", [lambda x: x.round(6), lambda x: x.round(7), np.float32])
def test_a_copy_is_found_when_its_coordinates_were_rounded(places, rounded):
    x, y, values = survey(np.arange(places), 1.0, 1e-6)
    found = copied(np.r_[x, rounded(x[:30])], np.r_[y, rounded(y[:30])], np.r_[values, values[:30]])
    assert found.tolist() == list(range(places, places + 30))


def test_equal_neighbours_on_a_lattice_are_different_places():
    x, y = np.indices((30, 30)).reshape(2, -1) / 4
    assert Repeats.of(hx.Field.from_points(x, y, np.round(x / 3))).first is None


@pytest.mark.parametrize("kind", ["random", "patches"])
def test_a_place_is_held_out_whole(kind):
    rows = np.r_[:100, :100, :30]
    held = Holdout(40, kind).mask(hx.Field.from_points(*survey(rows, 1.0, 0.01)), seed=0)
    assert not set(rows[held]) & set(rows[~held])
    assert 40 <= held.sum() <= 50
