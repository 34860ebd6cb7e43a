"""What the Series tab knows, without a browser."""

from dataclasses import replace

import numpy as np

from hlr_explorer.data.source import Source
from hlr_explorer.series.variogram import variogram_in_time
from hlr_explorer.ui.series.days import days_of
from hlr_explorer.ui.serving.paths import Paths
from hlr_explorer.ui.session.several import series_around
from tests.series.made import write_daily_files


def test_one_day_of_a_folder_is_fitted_as_any_map_and_the_series_stays(state, settle, tmp_path):
    cube, days = write_daily_files(tmp_path / "daily"), days_of(state)
    state.open(Source(str(tmp_path / "daily")))
    settle(state, lambda: days.series is not None)
    series = days.series
    lags, semivariances = variogram_in_time(series)
    assert lags[0] == 1
    np.testing.assert_allclose(semivariances[0], (cube.diff("time") ** 2).mean() / 2)

    days.go(-2)
    days.fit_day()
    settle(state, lambda: state.queue)
    assert state.queue[0].analysis.source.path.endswith("sm_2021-05-11.nc")
    assert (state.tab, days.series) == ("Explore", series)

    state.open(Source("sample:survey"))
    settle(state, lambda: days.source is None)
    assert days.series is None


def test_a_visitor_who_is_offered_one_file_gets_none_of_its_neighbours(tmp_path):
    write_daily_files(tmp_path / "daily")
    file = (tmp_path / "daily/sm_2021-05-02.nc").resolve()
    visitor = Paths(False, None, tmp_path / "uploads", file)
    assert series_around(Source(str(file)), None, visitor) is None
    whole = series_around(Source(str(file)), None, replace(visitor, local=True))
    assert len(whole.path.splitlines()) == 12


def test_a_survey_of_one_morning_is_no_series_unless_it_is_asked_for(tmp_path):
    file, paths = tmp_path / "survey.csv", Paths(True, None, tmp_path / "uploads")
    rows = (f"{i % 5},{i // 5},2021-05-01 09:{i:02},{i * 7 % 11}" for i in range(30))
    file.write_text("\n".join(["x,y,time,moisture", *rows]))
    source = Source(str(file))
    assert series_around(source, None, paths) is None
    asked = replace(source, all_times=True)
    assert series_around(source, asked, paths) == source


def test_the_series_opens_on_the_date_that_the_sidebar_selects(state, settle, tmp_path):
    write_daily_files(tmp_path / "daily").to_netcdf(cube := tmp_path / "cube.nc")
    days = days_of(state)
    state.open(Source.of(str(cube), select={"time": "2021-05-07"}))
    settle(state, lambda: days.source is not None)
    state.tab = "Series"
    settle(state, lambda: days.series is not None)
    assert days.step == 6
