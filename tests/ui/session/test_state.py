import gc
import os
import threading
import weakref
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.drawing.raster import Raster, View
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.ui.serving.site import Site
from hlr_explorer.ui.session.workspace import sweep_uploads

SURVEY = Site(Source("sample:survey"))


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "plots.csv"
    rows = np.random.default_rng(0).random((50, 3))
    np.savetxt(path, rows, delimiter=",", header="x,y,moisture", comments="")
    return path


def western_half(field):
    west, south, east, north = field.bounds
    return Region(west, south, (west + east) / 2, north)


def test_a_slow_old_computation_never_overwrites_a_newer_one(state, settle):
    release, answers = threading.Event(), []
    state.compute("key", lambda: release.wait(60) and "old", answers.append)
    state.compute("key", lambda: "skipped", answers.append)
    state.compute("key", lambda: "new", answers.append)
    release.set()
    settle(state, lambda: not state.background.busy("key"))
    assert answers == ["new"]


def test_settings_and_data_change_together_and_edits_made_meanwhile_are_kept(state, settle):
    seen, region = [], western_half(state.field)
    state.watch(lambda: seen.append((state.analysis.region, state.field.region)), "analysis")
    state.edit(region=region)
    state.edit(family="whittle")
    settle(state, lambda: not state.loading)
    assert seen == [(None, None), (region, region)]
    assert state.analysis.family == "whittle"


def test_bad_input_is_explained_and_changes_nothing(state, settle, tmp_path):
    before = state.analysis, state.field
    for attempt, cause in (
        (lambda: state.open(Source(str(tmp_path / "missing.csv"))), "missing.csv"),
        (lambda: state.edit(region=Region(0, 0, 1, 1)), "empty"),
        (lambda: state.edit(fixed=(("sill", -1),)), "above zero"),
    ):
        attempt()
        settle(state, lambda: not state.loading)
        assert cause in state.error
        assert (state.analysis, state.field) == before
        assert state.wanted == state.analysis


def test_queued_fits_keep_the_settings_they_were_asked_with(state, settle):
    field, first = state.field, replace(state.analysis, family="exponential")
    state.apply(first)
    state.fit()
    state.edit(family="whittle")
    state.fit()
    state.edit(family="matern52", region=western_half(field))
    settle(state, lambda: len(state.fits) == 2)
    assert [(fit.covariance.smoothness, fit.n) for fit in state.fits] == [(0.5, 400), (1.0, 400)]
    assert state.fits[0].covariance == fit_field(field, first).covariance

    state.select(state.fits[0])
    settle(state, lambda: not state.loading)
    assert (state.analysis.family, state.field.n) == ("exponential", 400)


def test_twenty_tabs_share_one_copy_of_a_file_until_the_last_closes(state, settle, table):
    tabs = [Site(Source(str(table))).visit("", local=True) for _ in range(20)]
    for tab in tabs:
        settle(tab, lambda tab=tab: tab.field is not None)
    assert len({id(tab.field) for tab in tabs}) == 1
    assert len({tab.workspace.name for tab in tabs}) == 20
    values = weakref.ref(tabs[0].field.values)
    for tab in tabs:
        assert values() is not None
        tab.close()
    gc.collect()
    assert values() is None


def test_a_file_that_changed_is_read_again_and_no_longer_serves_its_fit(state, settle, table):
    state.open(Source(str(table)))
    settle(state, lambda: not state.loading)
    fit = fit_field(state.field, state.analysis)
    assert state.field_of(fit) is state.field
    table.write_text(table.read_text(encoding="utf-8") + "2,2,2\n", encoding="utf-8")
    state.open(Source(str(table)))
    settle(state, lambda: not state.loading)
    assert state.field.n == 51
    with pytest.raises(InputError, match="have changed"):
        state.field_of(fit)


def test_a_new_local_tab_takes_up_the_fits_left_behind_and_a_visitor_does_not(state):
    fit = fit_field(state.field, state.analysis)
    state.select(fit)
    state.record_scores(fit, {"rmse": 1.5})
    assert SURVEY.visit("", local=False).fits == ()
    heir = SURVEY.visit("", local=True)
    assert (heir.fits, heir.selected, heir.scores_of(fit)) == ((fit,), None, {"rmse": 1.5})
    assert SURVEY.visit(state.workspace.name, local=True).selected == fit
    heir.remove(fit)
    assert SURVEY.visit("", local=True).fits == ()


def test_a_damaged_workspace_is_set_aside_and_not_overwritten(state, tmp_path):
    name = "0123456789abcdef01234567"
    path = tmp_path / "state" / "workspaces" / f"{name}.json"
    path.parent.mkdir(parents=True)
    path.write_text("{", encoding="utf-8")
    assert SURVEY.visit(name, local=True).fits == ()
    assert path.with_suffix(".unreadable").read_text(encoding="utf-8") == "{"


def test_old_uploads_are_deleted_unless_a_fit_may_need_them(state):
    state.select(fit_field(state.field, state.analysis))
    needed = state.paths.uploads
    forgotten, recent = (
        needed.with_name("uploads-" + "a" * 24),
        needed.with_name("uploads-" + "b" * 24),
    )
    for folder in (needed, forgotten, recent):
        folder.mkdir()
    for folder in (needed, forgotten):
        os.utime(folder, (0, 0))
    sweep_uploads()
    assert [folder.exists() for folder in (needed, forgotten, recent)] == [True, False, True]


def test_a_visitor_from_another_machine_names_no_file_and_no_scheduler(state, settle, table):
    visitor = SURVEY.visit("", local=False)
    settle(visitor, lambda: visitor.field is not None)
    visitor.open(Source(str(table)))
    settle(visitor, lambda: not visitor.loading)
    assert "shares no folder" in visitor.error
    assert visitor.field.n == 400
    with pytest.raises(InputError, match="own machine"):
        visitor.use_scheduler("tcp://127.0.0.1:1")
    assert visitor.scheduler == ""


def test_a_grid_too_large_to_hold_is_shown_thinned_and_fitted_only_by_region(
    state, settle, tmp_path, monkeypatch
):
    monkeypatch.setattr("hlr_explorer.data.reading.limits.MAX_CELLS", 2000)
    monkeypatch.setattr("hlr_explorer.ui.session.loading.OVERVIEW_CELLS", 400)
    values = np.random.default_rng(0).random((100, 100))
    axis, path = np.arange(100.0), tmp_path / "large.nc"
    xr.DataArray(values, {"y": axis, "x": axis}, name="moisture").to_netcdf(path)
    state.open(Source(str(path)))
    settle(state, lambda: not state.loading)
    assert state.field.n == 400
    zoomed = Raster(state.whole, state.loaded.file).draw(View((9.6, 19.6, 29.4, 29.4), 40, 20))
    np.testing.assert_allclose(zoomed.image, values[20:30, 10:30], rtol=1e-6)
    state.fit()
    assert (state.queue, "scheduler" in state.error) == ([], True)

    state.edit(region=Region(10, 20, 29, 29))
    settle(state, lambda: not state.loading)
    np.testing.assert_array_equal(
        state.data_of(state.analysis).values, values[20:30, 10:30].ravel()
    )
