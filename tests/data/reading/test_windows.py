import pickle

import numpy as np
import pytest
from rasterio.transform import Affine

from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from tests.data.files import csv, dataset, geotiff, saved

VALUES = np.random.default_rng(0).random((18, 36))
VALUES[VALUES < 0.2] = -9999
REGIONS = [None, Region(-50, -30, 70, 60), Region.from_outline([[(100, -60), (300, 0), (90, 70)]])]


@pytest.fixture(params=["NetCDF", "GeoTIFF"])
def source(request, tmp_path):
    if request.param == "GeoTIFF":
        return Source(str(geotiff(tmp_path, [VALUES], Affine(10, 0, 0, 0, -10, 90))))
    data = dataset(VALUES, 355 - 10.0 * np.arange(36), 10.0 * np.arange(18) - 85)
    data.transpose().to_netcdf(tmp_path / "data")
    return Source(str(tmp_path / "data"))


@pytest.mark.parametrize("region", REGIONS)
def test_windows_hold_the_cells_of_the_whole_field(source, region):
    field, file = read_field(source, region), pickle.loads(pickle.dumps(GridFile(source, region)))
    image = np.full((field.grid.rows, field.grid.columns), np.nan)
    image[field.grid.cells(field.x, field.y)] = field.values
    assert (file.grid, file.metric) == (field.grid, field.metric)
    for window in (np.s_[:, :], np.s_[2:7, 3:9], np.s_[1::3, ::2], np.s_[4:5, 11:99], np.s_[:0, :]):
        np.testing.assert_array_equal(file.read(*window), image[window])


def test_an_overview_is_every_few_cells_at_their_true_places(source):
    whole, overview = read_field(source), GridFile(source).overview(80)
    row, column = whole.grid.cells(whole.x, whole.y)
    assert overview.fingerprint == whole.take((row % 3 == 0) & (column % 3 == 0)).fingerprint


def test_a_table_has_no_windows(tmp_path):
    with pytest.raises(InputError, match="not on a regular grid"):
        GridFile(Source(str(saved(tmp_path, csv()))))
