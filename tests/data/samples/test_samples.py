from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import KDTree

from hlr_explorer.data.opening import open_field
from hlr_explorer.data.samples import catalogue as samples
from hlr_explorer.data.samples import simulation
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preparation, prepare

BASINS = ["sample:basin", "sample:basin-points"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_is_called_simulated_and_shows_its_truth(name):
    field, sample = open_field(name), SAMPLES[name]
    assert all("simulated" in text.lower() for text in (field.variable, sample.label))
    assert f"range {sample.truth.range:g} km" in field.notices[0]
    assert 0 < field.values.min() < field.values.max() < 50


def test_the_basin_is_the_papers_grid_with_its_flat_distances():
    field = open_field("sample:basin")
    assert (field.n, field.grid.columns, field.grid.rows) == (2_153_888, 1830, 1329)
    east, north = np.ptp(field.metric.positions(np.array([-99.0, -98]), np.array([35.0, 36])), 0)
    assert (east, north) == (pytest.approx(87.5, abs=0.1), 111)
    assert open_field("sample:basin", distance="sphere").metric.kind == "sphere"
    assert open_field("sample:basin-points").n == 2_000_000


def test_a_large_sample_is_shared_and_read_only():
    assert open_field("sample:basin").values is open_field("sample:basin").values
    assert not open_field("sample:basin").values.flags.writeable


@pytest.mark.parametrize("name", BASINS)
def test_a_large_sample_takes_the_options_of_a_file(name):
    region = (-100, 35, -99, 36)
    part = open_field(name, region=region)
    wet = open_field(name, region=region, where="simulated soil moisture > 30")
    np.testing.assert_array_equal(wet.values, part.values[part.values > 30])
    assert wet.metric.kind == "flat"


@pytest.mark.parametrize("name", BASINS)
def test_the_papers_preparation_gives_back_the_true_variogram(name):
    field, sample = open_field(name), SAMPLES[name]
    assert stats.skew(prepare(field, Preparation("linear")).residuals(field)) < -0.5
    gaussian = prepare(field, Preparation(sample.trend, sample.transform)).forward(field)
    part = slice(900_000, 1_100_000)
    positions, gaussian = field.positions()[part], gaussian[part]
    distances, neighbours = KDTree(positions).query(positions, [2, 8, 30])
    found = 0.5 * ((gaussian[neighbours] - gaussian[:, None]) ** 2).mean(axis=0)
    expected = Matern(**vars(sample.truth)).semivariance(distances).mean(axis=0)
    np.testing.assert_allclose(found, expected, rtol=0.02)


def test_circulant_embedding_has_the_exact_covariance():
    class Impulse:
        """White noise with one unit in it shows a row of the covariance's square root."""

        def standard_normal(self, shape):
            return np.eye(1, np.prod(shape)).reshape(shape)

    truth = simulation.Truth(2.0, 3.0, 0.22, 0.1)
    root = simulation.on_torus(truth, (40, 60), (1.0, 0.7), Impulse())
    for north, east in [(0, 0), (1, 0), (0, 1), (7, 5), (20, 30)]:
        expected = Matern(2.0, 3.0, 0.22)(np.hypot(north, 0.7 * east)) + 0.1 * (north == east == 0)
        assert (root * np.roll(root, (north, east), (0, 1))).sum() == pytest.approx(expected)


def test_the_survey_in_the_repository_is_what_its_recipe_makes():
    kept = pd.read_csv(Path(__file__).parents[3] / "sample_data" / "survey.csv")
    field = open_field("sample:survey", covariates=["elevation", "clay"])
    np.testing.assert_array_equal(
        kept.T, [field.x, field.y, field.values, *field.covariates.values()]
    )


def test_the_cache_is_made_once_and_again_if_damaged_and_is_not_needed(tmp_path):
    made = []

    def make():
        made.append(np.arange(500.0))
        return made[-1]

    path = tmp_path / "cache" / "sample.npy"
    for spoil, times in [(None, 1), (None, 1), (200, 2), (None, 2)]:
        if spoil:
            path.write_bytes(path.read_bytes()[:spoil])
        np.testing.assert_array_equal(samples.cached(path, make), np.arange(500))
        assert len(made) == times
    np.testing.assert_array_equal(samples.cached(path / "not a folder", make), np.arange(500))


def test_the_scattered_basin_is_the_same_on_every_processor():
    # Also found with numpy, OpenBLAS and the C library held to instructions without AVX or FMA.
    assert open_field("sample:basin-points").fingerprint == "3496f6c324c98c10a0b4024a8e2ca33d"
