"""Each warning's button mends what it warns of."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

from hlr_explorer.data.source import Source
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.ui.session.advice import advice_for


def opened(state, settle, path, **options):
    state.open(Source.of(str(path), **options))
    settle(state, lambda: not state.loading)
    return advice_for(state)


def test_pooled_dates_are_warned_of_until_one_is_taken(state, settle, tmp_path):
    x, y, values = np.random.default_rng(0).random((3, 40))
    dates = np.repeat(["2020-05-01", "2020-06-01"], 20)
    pd.DataFrame({"date": dates, "x": x, "y": y, "sm": values}).to_csv(
        tmp_path / "a.csv", index=False
    )
    (advice,) = opened(state, settle, tmp_path / "a.csv")
    assert "pooled" in advice.text
    advice.actions["Take 1 May 2020 alone"]()
    settle(state, lambda: not state.loading)
    np.testing.assert_allclose(state.field.values, values[:20])
    assert advice_for(state) == []


def test_readings_at_sea_are_swapped_onto_land(state, settle, tmp_path):
    east, north, values = np.random.default_rng(0).random((3, 40))
    # 61°E 16°N is in the Arabian Sea, and 16°E 61°N in Sweden.
    table = pd.DataFrame({"a b": 61 + north, "c": 15 + east, "sm": values})
    table.to_csv(tmp_path / "a.csv", index=False)
    (advice,) = opened(state, settle, tmp_path / "a.csv", x="a b", y="c", crs="EPSG:4326")
    advice.actions["Swap them"]()
    settle(state, lambda: not state.loading)
    np.testing.assert_allclose(state.field.x, table["c"])
    assert advice_for(state) == []


def test_a_model_that_misses_the_wide_scales_is_refitted_as_its_warning_says(
    state, settle, tmp_path
):
    noise = np.random.default_rng(0).normal(size=(2, 96, 96))
    fine, wide = (gaussian_filter(each, width) for each, width in zip(noise, (1, 8), strict=True))
    axes = {"y": np.arange(96.0), "x": np.arange(96.0)}
    values = fine / fine.std() + 3 * wide / wide.std()
    xr.DataArray(values, axes, name="sm").to_netcdf(tmp_path / "a.nc")
    opened(state, settle, tmp_path / "a.nc")
    state.edit(approximation=Approximation("nn", 12))
    state.fit()
    settle(state, lambda: state.selected)
    (mend,) = (a for advice in advice_for(state) for k, a in advice.actions.items() if "scale" in k)
    mend()
    assert advice_for(state) == []
    settle(state, lambda: len(state.fits) == 2)
    assert (state.selected.analysis.weighting, state.stale) == ("scales", "")
