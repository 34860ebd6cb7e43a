import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from hlr_explorer.cluster import fitting, tiles
from tests.cluster.processes import Processes


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("dask")) as processes:
        yield processes


@pytest.fixture
def processes(running):
    running.scale(2)
    return running


@pytest.fixture
def small_tiles(monkeypatch):
    """Makes a grid that a test can afford count as large, with many tiles."""
    monkeypatch.setattr(fitting, "TILED_FROM_CELLS", 0)
    monkeypatch.setattr(tiles, "PATCH", 16)
    monkeypatch.setattr(tiles, "TILE", 160)


@pytest.fixture(scope="package")
def grid_files(tmp_path_factory):
    """A simulated grid with a coast, a far island, a lake and stray holes, north row first."""
    rng = np.random.default_rng(0)
    shape = 390, 470
    row, column = np.indices(shape)
    smooth = sum(s * ndimage.gaussian_filter(rng.normal(size=shape), s) for s in (1, 3, 9))
    clay = ndimage.gaussian_filter(rng.normal(size=shape), 2)
    moisture = 40 - 8 * np.exp(0.4 * smooth + rng.normal(0, 0.03, shape)) + column / 90 + 3 * clay
    sea = (column > 340 + 20 * np.sin(row / 30)) & ~(np.hypot(row - 75, column - 455) < 4)
    moisture[sea | (np.hypot(row - 200, column - 150) < 45) | (rng.random(shape) < 0.02)] = np.nan
    moisture[:3] = np.nan
    data = xr.Dataset(
        {"moisture": (("lat", "lon"), moisture + 40), "clay": (("lat", "lon"), clay)},
        {"lat": 55 - np.arange(shape[0]) / 100, "lon": 10 + np.arange(shape[1]) / 100},
    )
    folder = tmp_path_factory.mktemp("grids")
    data.to_netcdf(
        folder / "grid.nc", engine="netcdf4", encoding={"moisture": {"chunksizes": (100, 100)}}
    )
    encoding = {"moisture": {"chunks": (200, 200)}}
    data.to_zarr(folder / "grid.zarr", encoding=encoding, consolidated=False)
    return folder
