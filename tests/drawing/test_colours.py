import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hlr_explorer.drawing.colours import CHANCE, ColourScale


@pytest.mark.parametrize(
    ("extra", "ends"),
    [
        ([], ("0", "1")),
        ([-3], ("≤ 0", "1")),
        ([2, np.nan], ("0", "≥ 1")),
        ([-1, 9], ("≤ 0", "≥ 1")),
    ],
)
def test_a_bar_marks_just_the_ends_that_values_pass(extra, ends):
    labels = list(ColourScale.of(np.r_[0, 0.5, 1, extra], (0, 1)).ticks.values())
    assert (labels[0], labels[-1]) == ends


@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e6))
def test_every_label_is_the_value_at_its_tick(middle, spread):
    values = middle + spread * np.random.default_rng(0).standard_normal(2000)
    scale = ColourScale.of(values)
    assert np.mean((values < scale.low) | (values > scale.high)) < 0.012
    assert 2 <= len(scale.ticks) <= 7
    for tick, label in scale.ticks.items():
        written = float(label.lstrip("≤≥ ").replace(",", "").replace("−", "-"))
        assert written == pytest.approx(tick, abs=spread / 100)


@pytest.mark.parametrize("values", [[0.0, 0.0], [5e9, 5e9], [np.nan]])
def test_values_without_a_spread_still_get_a_bar(values):
    scale = ColourScale.of(np.array(values))
    assert scale.low < scale.high
    assert scale.ticks


def test_a_greater_chance_is_always_darker():
    lightness = [np.dot(list(bytes.fromhex(colour[1:7])), [0.3, 0.59, 0.11]) for colour in CHANCE]
    assert (np.diff(lightness) < -5).all()
