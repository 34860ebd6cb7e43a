import numpy as np
import pytest
import xarray as xr

from hlr_explorer.cluster import tiles
from hlr_explorer.cluster.halo import tile_hierarchies
from hlr_explorer.cluster.survey import survey
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.scales import sample_rows
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies


class InProcess:
    def map(self, function, items, *common):
        return (function(item, *common) for item in items)


def links(hierarchies):
    """Each block's first cell, size and neighbours, as numbers of cells."""
    number = np.append(hierarchies.cells @ [1, 10_000], -1)
    first = number[hierarchies.members[hierarchies.starts[:-1]]]
    return np.column_stack([first, hierarchies.sizes, number[hierarchies.neighbours]])


def assert_tiles_make_up_the_whole(source, approximation):
    field = read_field(source)
    found = survey(InProcess(), tiles.TiledGrid.of(GridFile(source), ()), anisotropic=False)
    assert (found.n, found.tiled.metric) == (field.n, field.metric)
    assert found.tiled.fingerprint() == field.fingerprint
    np.testing.assert_array_equal(found.sample.values, field.values[sample_rows(field.n)])

    parts = [tile_hierarchies(t, found.tiled, found.boxes, approximation) for t in found.tiles]
    pieces = [build_hierarchies(found.coarse, approximation), *(part[0] for part in parts if part)]
    tiled = np.concatenate([links(piece) for piece in pieces])
    whole = links(build_hierarchies(field, approximation))
    np.testing.assert_array_equal(tiled[tiled[:, 0].argsort()], whole[whole[:, 0].argsort()])


@pytest.mark.parametrize(
    ("distance", "approximation"),
    [
        ("flat", Approximation("hlr", 30, 27, "levels")),
        ("sphere", Approximation("nn", 8, 1, "levels")),
    ],
)
def test_tiles_find_the_same_neighbours_as_the_whole_grid_even_across_the_sea(
    grid_files, small_tiles, distance, approximation
):
    source = Source(str(grid_files / "grid.nc"), "moisture", distance=distance)
    assert_tiles_make_up_the_whole(source, approximation)


def test_tiles_find_their_neighbours_across_the_date_line(tmp_path, small_tiles):
    coordinates = {"lat": np.arange(-54, 54, 0.6), "lon": np.arange(-180, 180, 0.6)}
    values = np.random.default_rng(0).random((180, 600))
    xr.Dataset({"moisture": (("lat", "lon"), values)}, coordinates).to_netcdf(tmp_path / "globe.nc")
    source = Source(str(tmp_path / "globe.nc"))
    assert_tiles_make_up_the_whole(source, Approximation("hlr", 6, 12, "levels"))
