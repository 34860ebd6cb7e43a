import json
import time
from dataclasses import asdict, astuple, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from hlr_explorer.cli.fit import fit
from hlr_explorer.cli.predict import predict
from hlr_explorer.cluster import connection, fitting
from hlr_explorer.cluster.fitting import fit_on_cluster
from hlr_explorer.cluster.prediction import chunk_map
from hlr_explorer.data.opening import open_field, read_field
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.saving.files import save_fit
from tests.cluster.processes import Processes, free_address

SURVEY = Analysis(
    Source("sample:survey"), family="exponential", approximation=Approximation("hlr", 8)
)


@pytest.fixture(scope="module")
def local():
    return fit_field(open_field("sample:survey"), SURVEY)


def assert_equal_fits(ours, local):
    assert (ours.analysis, ours.fingerprint) == (local.analysis, local.fingerprint)
    assert (ours.n, ours.bounds, ours.metric) == (local.n, local.bounds, local.metric)
    assert ours.converged
    assert (ours.loglik, ours.aic) == pytest.approx((local.loglik, local.aic), rel=1e-6)
    assert asdict(ours.covariance) == pytest.approx(asdict(local.covariance), rel=1e-6)
    errors = (np.array(list(fit.standard_errors.values()), float) for fit in (ours, local))
    np.testing.assert_allclose(*errors, rtol=1e-6)
    for term, theirs in zip(ours.coefficients, local.coefficients, strict=True):
        assert term.name == theirs.name
        assert astuple(term)[1:] == pytest.approx(astuple(theirs)[1:], rel=1e-6)


def killing(processes):
    """A report that kills a worker at the first step on all the points."""

    def report(progress):
        if progress.step and not progress.step.subset and len(processes.workers) == 2:
            processes.kill_a_worker()

    return report


def test_a_fit_equals_the_local_one_and_no_share_moves_or_stays_behind(processes, local):
    client = processes.client

    def received():
        return client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total)

    before, homes = received(), set()

    def report(progress):
        if progress.step:
            held = client.who_has().items()
            homes.update((key, *where) for key, where in held if key.startswith("Held"))

    assert_equal_fits(fit_on_cluster(None, SURVEY, client, report), local)
    assert len(homes) == 4
    assert len({worker for _, worker in homes}) == 2
    assert received() == before
    deadline = time.monotonic() + 30
    while client.who_has():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_approximate_prediction_equals_the_local_one(processes, local, tmp_path):
    save_fit(local, tmp_path / "model.json")
    places = np.random.default_rng(0).uniform(local.bounds[:2], local.bounds[2:], (50, 2))
    np.savetxt(tmp_path / "at.csv", places, delimiter=",", header="lon,lat", comments="")
    tables = []
    for name, how in {
        "here": ["--approximate"],
        "there": ["--scheduler", processes.address],
    }.items():
        files = [
            tmp_path / "model.json",
            "--at",
            tmp_path / "at.csv",
            "--out",
            tmp_path / f"{name}.csv",
        ]
        result = CliRunner().invoke(predict, [*map(str, files), *how])
        assert result.exit_code == 0, (result.output, result.exception)
        tables.append(pd.read_csv(tmp_path / f"{name}.csv", comment="#")[["mean", "sd"]])
    np.testing.assert_allclose(*tables, rtol=1e-6)


def test_the_command_line_sends_a_fit_to_a_scheduler(processes, local):
    options = ["--family", "exponential", "--rank", "8", "--json", "--scheduler", processes.address]
    logged = processes.client.run(lambda dask_worker: dask_worker.state.executed_count)
    result = CliRunner().invoke(fit, ["sample:survey", *options])
    assert json.loads(result.stdout)["range"] == pytest.approx(local.covariance.range, rel=1e-6)
    executed = processes.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert all(executed[worker] > count for worker, count in logged.items())


def test_pieces_come_back_in_order_with_few_made_ahead_and_errors_as_they_were(processes):
    pieces = iter(["1", "2", "3", "x", *"456789"])
    with chunk_map(processes.client) as mapper:
        results = mapper(float, pieces)
        assert [next(results) for _ in range(3)] == [1, 2, 3]
        with pytest.raises(ValueError, match="convert string to float: 'x'"):
            next(results)
    assert list(pieces) == ["7", "8", "9"]


TILED = {
    "grid.zarr": Analysis(
        preparation=Preparation("linear", "shifted-log"),
        family="exponential",
        approximation=Approximation("hlr", 10),
    ),
    "grid.nc": Analysis(
        region=Region.from_outline([[(10.05, 51), (15, 51), (15, 55), (10.2, 55)]]),
        preparation=Preparation("constant", "box-cox", ("clay",)),
        family="whittle",
        fixed=(("ratio", 0.8), ("azimuth", 30.0)),
        anisotropic=True,
        approximation=Approximation("nn", 6, 3),
    ),
}


@pytest.mark.parametrize("name", TILED)
def test_a_grid_that_nobody_holds_gets_the_local_fit_though_a_worker_is_killed(
    processes, grid_files, small_tiles, monkeypatch, name
):
    analysis = replace(TILED[name], source=Source(str(grid_files / name), "moisture"))
    field = read_field(analysis.source, analysis.region, analysis.preparation.covariates)
    local = fit_field(field, replace(analysis, source=field.source, region=field.region))
    monkeypatch.delattr(fitting, "read_field")
    ours = fit_on_cluster(None, analysis, processes.address, killing(processes))
    assert len(processes.workers) == 1
    assert_equal_fits(ours, local)
    np.testing.assert_allclose(ours.recipe.forward(field), local.recipe.forward(field), atol=1e-7)


def test_a_killed_worker_takes_nothing_from_the_fit_of_a_field_in_memory(processes, local):
    field = open_field("sample:survey")
    assert_equal_fits(fit_on_cluster(field, SURVEY, processes.address, killing(processes)), local)
    assert len(processes.workers) == 1


def test_a_fill_value_that_covers_whole_tiles_is_never_taken_for_data(
    running, small_tiles, tmp_path
):
    running.scale(max(1, len(running.workers)))
    values = np.random.default_rng(0).random((320, 480))
    values[:, :200] = -500
    grid = {"y": np.arange(320.0), "x": np.arange(480.0)}
    xr.Dataset({"moisture": (("y", "x"), values)}, grid).to_netcdf(tmp_path / "sea.nc")
    with pytest.raises(InputError, match="--nodata -500"):
        fit_on_cluster(None, Analysis(Source(str(tmp_path / "sea.nc"))), running.client)


@pytest.mark.parametrize("address", [free_address, lambda: "tcp://127.0.0.1:port"])
def test_an_unreachable_scheduler_is_refused_before_any_work(address, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    monkeypatch.delattr(fitting, "read_field")
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler at 'tcp:"):
        fit_on_cluster(None, SURVEY, address())


def test_a_scheduler_that_has_no_workers_or_that_dies_is_reported(tmp_path, monkeypatch):
    with Processes(tmp_path) as own:
        own.client.close()
        monkeypatch.setattr(connection, "PATIENCE_SECONDS", 0.2)
        with pytest.raises(InputError, match="has no workers"):
            fit_on_cluster(None, SURVEY, own.address)
        monkeypatch.setattr(connection, "PATIENCE_SECONDS", 60)
        with pytest.raises(InputError, match="scheduler has gone"):
            fit_on_cluster(None, SURVEY, own.address, lambda progress: own.scheduler.kill())


def test_an_adaptive_cluster_with_no_workers_yet_is_asked_for_some(local):
    from distributed import Client, LocalCluster

    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, **loopback) as cluster,
        Client(cluster) as client,
    ):
        cluster.adapt(minimum=0, maximum=2, interval="100ms")
        assert_equal_fits(fit_on_cluster(None, SURVEY, client), local)


def test_tiles_carry_known_errors_and_are_weighted_as_the_whole_grid(
    processes, grid_files, small_tiles, tmp_path
):
    with xr.open_dataset(grid_files / "grid.nc") as data:
        data.assign(error=abs(data.clay)).to_netcdf(tmp_path / "errors.nc")
    source = Source(str(tmp_path / "errors.nc"), "moisture", noise_sd="error")
    approximation = Approximation("nn", 8)
    analysis = Analysis(source, family="two-scale", approximation=approximation, weighting="scales")
    tiled = fit_on_cluster(None, analysis, processes.client)
    local = fit_field(read_field(source, None, ()), tiled.analysis)
    assert tiled.covariance.values == pytest.approx(local.covariance.values, rel=1e-4)
    assert tiled.loglik == pytest.approx(local.loglik, rel=1e-6)
    assert [each.n for each in tiled.scale_check] == [each.n for each in local.scale_check]
