from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hlr_explorer.wording import date_text, labelled, length, number, unit_text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.22144, "0.2214"),
        (-178.21, "−178.2"),
        (9999.7, "10,000"),
        (123456.0, "123,456"),
        (5.1812e6, "5,181,200"),
        (2e-5, "0.00002"),
        (-0.0, "0"),
        (1e-12, "1×10⁻¹²"),
        (float("nan"), "–"),
    ],
)
def test_numbers_read_as_a_person_would_write_them(value, text):
    assert number(value) == text


@settings(derandomize=True)
@given(st.floats(1e-6, 1e11), st.integers(1, 6))
def test_a_written_number_is_right_to_its_digits(value, digits):
    assert float(number(value, digits).replace(",", "")) == pytest.approx(
        value, rel=0.51 * 10 ** (1 - digits)
    )


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(1.16e4, "km", "11,600 km"), (0.0021, "km", "2.1 m"), (25_040, "m", "25 km"), (0, "m", "0 m")],
)
def test_a_distance_takes_the_unit_that_suits_it(value, unit, text):
    assert length(value, unit) == text


@pytest.mark.parametrize("unit", ["m3 m-3", "m**3 m**-3", "m^3/m^3", "m3.m-3", "m³/m³", "m3/m3"])
def test_every_spelling_of_a_volume_fraction_reads_alike(unit):
    assert unit_text(unit) == "m³/m³"
    assert labelled("Sill", unit_text(unit, 2)) == "Sill [(m³/m³)²]"


@pytest.mark.parametrize("unit", ["percent of saturation", "0.01 m3", "<b>", "$$x$$", "vol. %"])
def test_a_unit_that_is_no_product_of_symbols_keeps_its_meaning(unit):
    assert unit_text(unit).replace(".", "") == unit.replace(".", "")


def test_no_unit_gets_no_brackets():
    assert {labelled("Residual", unit) for unit in ("", "1", "unitless")} == {"Residual"}


@pytest.mark.parametrize(
    "moment", ["2020-01-01", date(2020, 1, 1), np.datetime64("2020-01-01T00:00:00.000000000")]
)
def test_a_date_names_its_month(moment):
    assert date_text(moment) == "1 Jan 2020"


@pytest.mark.parametrize("text", ["20200101", "2020-02-30", "0.3"])
def test_what_is_no_date_is_left_alone(text):
    assert date_text(text) == text
