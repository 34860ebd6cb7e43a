import json

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import hlr_explorer as hx
from hlr_explorer.cluster import large_grid, tile_kriging, tiled_map
from hlr_explorer.cluster.tile_kriging import Commission, TileTask, krige_tile
from hlr_explorer.cluster.tiles import TiledGrid
from hlr_explorer.data import opening
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.data.source import Source
from hlr_explorer.likelihood.order import cell_levels
from hlr_explorer.prediction.limits import Limits
from hlr_explorer.saving.files import load_fit
from tests.cli.test_predict import fitted, in_scratch_folder, run  # noqa: F401


@pytest.fixture
def tiled(small_tiles, processes, monkeypatch):
    """Runs a command on the cluster, while this process can read no field."""
    monkeypatch.setattr(tiled_map, "SIDE", 180)
    monkeypatch.setattr(large_grid, "SIDE", 32)

    def on_cluster(*arguments, status=0):
        with monkeypatch.context() as patch:
            patch.setattr(opening, "_as_stored", None)
            patch.setattr(GridFile, "_assembled", None)
            return run(*arguments, "--scheduler", processes.address, status=status)

    return on_cluster


def assert_same_map(ours, local, scatter):
    """The lake of `grid_files` lies across the edges of four tiles."""
    xr.align(ours, local, join="exact")
    np.testing.assert_array_equal(ours["filled"], local["filled"])
    assert {name: ours[name].attrs for name in ours} == {name: local[name].attrs for name in local}
    filled = local["filled"].to_numpy() == 1
    np.testing.assert_array_equal(
        ours["mean"].to_numpy()[~filled], local["mean"].to_numpy()[~filled]
    )
    errors = ((ours["mean"] - local["mean"]) / local["sd"]).to_numpy()
    assert np.sqrt(np.mean(errors[filled] ** 2)) < 0.05
    ratios = np.log(ours["sd"].to_numpy()[filled] / local["sd"].to_numpy()[filled])
    assert abs(np.median(ratios)) < 0.02
    assert ratios.std() < scatter
    lake = ndimage.binary_erosion(filled, iterations=3)
    for image, within in ((errors, lake), (errors.T, lake.T)):
        steps = np.ma.array(np.diff(image) ** 2, mask=~(within[:, 1:] & within[:, :-1])).mean(
            axis=0
        )
        assert steps[179] <= 4 * np.ma.median(steps)


def test_predict_fills_a_grid_tile_by_tile_as_it_does_in_memory(tiled, grid_files):
    options = "--variable", "moisture", "--covariates", "clay", "--rank", 8
    command = "predict", fitted(grid_files / "grid.nc", "m.json", *options), "--fill", "--json"
    local = json.loads(run(*command, "--approximate", "--out", "local.zarr").stdout)
    ours = json.loads(tiled(*command, "--out", "ours.nc").stdout)
    assert (set(ours), ours["n"], ours["predicted"]) == (set(local), local["n"], local["n"])
    stored = xr.load_dataset("local.zarr", engine="zarr", consolidated=False)
    assert_same_map(xr.load_dataset("ours.nc"), stored, scatter=0.01)
    xr.load_dataset(grid_files / "grid.nc").isel(lat=slice(9, None)).to_netcdf("other.nc")
    assert "have changed" in tiled(*command, "--data", "other.nc", "--out", "o.nc", status=2).output


def test_fill_chooses_on_windows_and_its_model_gives_the_same_map(tiled, grid_files):
    held = "--variable", "moisture", "--family", "exponential", "--trend", "constant"
    command = "fill", grid_files / "grid.zarr", *held, "--transform", "none", "--mask", "holes"
    assert "tile by tile" in tiled(*command, "--out", "ours.zarr", "--model", "m.json").output
    run("predict", "m.json", "--mask", "holes", "--approximate", "--out", "local.nc")
    stored = xr.load_dataset("ours.zarr", engine="zarr", consolidated=False)
    # In memory too, a varying spread scatters by some 4% with the order of the readings.
    assert_same_map(stored, xr.load_dataset("local.nc"), scatter=0.07)
    refusal = tiled(*command, "--out", grid_files / "grid.zarr", "--overwrite", status=2)
    assert "one of the inputs" in refusal.output


def test_a_window_without_readings_knows_which_side_of_a_mask_is_water():
    row, column = np.indices((40, 50))
    land = column < 30
    values = np.where(land & (row > 9), row + 0.1 * column, np.nan)
    axes = {"lat": 50 - row[:, 0] / 10, "lon": column[0] / 10}
    xr.Dataset({"sm": (list(axes), values), "lsm": (list(axes), 1.0 * land)}, axes).to_netcdf(
        "a.nc"
    )
    file = GridFile(Source("a.nc", variable="sm"))
    assert file.marked(slice(0, 40), slice(35, 50), file.marks()).all()
    assert not file.marked(slice(32, 40), slice(0, 20), file.marks()).any()


def test_a_tile_at_the_date_line_sees_across_it_and_beyond_its_margin(monkeypatch):
    monkeypatch.setattr(tile_kriging, "HALO", 4)
    monkeypatch.setattr(tile_kriging, "MARGIN", 16)
    axes = {"lat": np.arange(-39.0, 40, 2), "lon": np.arange(-179.0, 180, 2)}
    noise = np.random.default_rng(0).normal(size=(2, 40, 180))
    values = 30 * ndimage.gaussian_filter(noise[0], 4, mode="wrap") + 0.3 * noise[1]
    values[10:30, :12] = np.nan
    xr.DataArray(values, axes, name="sm").to_netcdf("a.nc")
    fit, field = load_fit(fitted("a.nc", "m.json", "--rank", 8)), hx.open_field("a.nc")
    coarse = field.take(cell_levels(*field.grid.cells(field.x, field.y)) >= 2)
    commission = Commission(TiledGrid.of(GridFile(Source("a.nc")), ()), fit, Limits(), coarse)
    window = slice(10, 30), slice(0, 12)
    task = TileTask(window, window, np.ones((20, 12), bool))
    mean, sd, _, _ = krige_tile(task, commission)[1]
    local = hx.load_model("m.json").predict(
        *np.meshgrid(axes["lon"][:12], axes["lat"][10:30]), exact=False
    )
    assert np.sqrt(np.mean(((mean - local["mean"]) / local["sd"]) ** 2)) < 0.1
    np.testing.assert_allclose(sd, local["sd"], rtol=0.05)
