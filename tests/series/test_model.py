"""Fits and predictions of series, against known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import hlr_explorer as hx
from hlr_explorer.data.samples.season import season
from hlr_explorer.series.covariance import SpaceTime
from hlr_explorer.series.model import SeriesModel
from hlr_explorer.series.python import open_field
from tests.series.made import simulated, small_cube

TRUTH = SpaceTime(sill=2.0, range=0.2, smoothness=1.0, duration=1.5, tail=10, nugget=0.1)


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


@pytest.fixture(scope="module")
def competition():
    """Scattered sites at numbered times, with new sites and the last times hidden."""
    table, matrix = simulated(TRUTH, places=80, times=30)
    kinds = {"new sites": table.index % 80 < 10, "the future": (table.t > 28).to_numpy()}
    known = ~np.any(list(kinds.values()), axis=0)
    model = SeriesModel.fitted(open_field(table[known], all_times=True))
    return table, matrix, kinds, known, model


def test_a_fit_recovers_the_truth(competition):
    model = competition[-1]
    found, lags = SpaceTime(**model.parameters), np.array([1.0, 2, 4])
    assert found.variance == pytest.approx(TRUTH.variance, rel=0.2)
    assert found.range == pytest.approx(TRUTH.range, rel=0.25)
    assert found.duration == pytest.approx(TRUTH.duration, rel=0.3)
    assert found.semivariance_in_time(lags) == pytest.approx(TRUTH.semivariance_in_time(lags), 0.15)
    assert "Anomalies last about 1." in " ".join(model.summary)


@pytest.mark.parametrize("kind", ["new sites", "the future"])
def test_predictions_are_nearly_those_of_the_true_model(competition, kind):
    table, matrix, kinds, known, model = competition
    wanted, factor = table[kinds[kind]], linalg.cho_factor(matrix[np.ix_(known, known)])
    best = matrix[np.ix_(kinds[kind], known)] @ linalg.cho_solve(factor, table.z[known])
    got, truth = model.predict(wanted.x, wanted.y, time=wanted.t), wanted.z.to_numpy()
    assert rmse(got["mean"] - truth) < 1.04 * rmse(best - truth)
    assert 0.9 <= np.mean((got.lower <= truth) & (truth <= got.upper)) <= 0.99


def test_a_target_without_a_place_or_a_time_gets_no_value(competition):
    model = competition[-1]
    got = model.predict([0.5, np.nan, 0.5], 0.5, time=[3, 3, np.nan])
    assert got["mean"].notna().tolist() == [True, False, False]
    with pytest.raises(hx.InputError, match="Say when"):
        model.predict(0.5, 0.5)
    with pytest.raises(hx.InputError, match="plain number"):
        model.predict(0.5, 0.5, time="2020-01-01")


def test_the_gaps_of_a_season_are_filled_within_their_intervals():
    cube, truth = small_cube(40), season()[0][:40, :12, :40:2]
    model = SeriesModel.fitted(open_field(cube, all_times=True))
    filled, gaps = model.fill(average_over=(-101, 37, -97, 40)).sortby("lat"), cube.isnull().values
    between_days = cube.interpolate_na("time", fill_value="extrapolate").values
    assert rmse((filled["mean"].values - truth)[gaps]) < 0.85 * rmse((between_days - truth)[gaps])
    assert 0.9 <= ((filled.lower <= truth) & (truth <= filled.upper)).values[gaps].mean() <= 0.99
    average = truth.mean(axis=(1, 2))
    assert ((filled.average_lower <= average) & (average <= filled.average_upper)).mean() >= 0.85


def test_outages_at_cook_farm_are_filled_better_than_by_each_station_alone(public_data):
    table = pd.read_csv(public_data / "series/cookfarm_readings.csv", parse_dates=["Date"])
    table = table.dropna(subset="Port1VW")[["Easting", "Northing", "Date", "Port1VW"]]
    station, month = table.groupby("Easting").ngroup(), table.Date.dt.month
    hidden = station % 12 + 1 == month
    known, wanted = table[~hidden], table[hidden]
    alone = [
        np.interp(
            own.Date.astype(int),
            *known[known.Easting == x].iloc[:, 2:].astype({"Date": int}).T.values,
        )
        for x, own in wanted.groupby("Easting", sort=False)
    ]
    model = SeriesModel.fitted(open_field(known, all_times=True))
    got, truth = (
        model.predict(wanted.Easting, wanted.Northing, time=wanted.Date),
        wanted.Port1VW.values,
    )
    assert rmse(got["mean"] - truth) < 0.85 * rmse(np.concatenate(alone) - truth)
    assert 0.9 <= np.mean((got.lower <= truth) & (truth <= got.upper)) <= 0.98


def test_fixed_parameters_are_held_and_impossible_ones_refused():
    series = open_field(simulated(TRUTH, 12, 6)[0], all_times=True)
    found = SeriesModel.fitted(series, {"nugget": 0.25, "local_sill": 0}).parameters
    assert (found["nugget"], found["local_sill"]) == (0.25, 0)
    with pytest.raises(hx.InputError, match="time_power cannot be 3"):
        SeriesModel.fitted(series, {"time_power": 3})


def test_the_smallest_series_gives_finite_answers_and_a_still_one_is_refused():
    table = simulated(TRUTH, 3, 2)[0]
    got = hx.fill(table.drop(index=4), all_times=True, limits="none")
    assert np.isfinite(got["mean"]).all()
    assert got.sd.values[got["filled"] == 1] > 0
    with pytest.raises(hx.InputError, match="change over time"):
        hx.fill(table.assign(z=table.x))
