import csv
from dataclasses import replace

import pytest

from hlr_explorer.saving.files import Entry
from hlr_explorer.ui.models.table import fits_csv, fits_table


def test_the_export_keeps_every_digit_and_lets_no_name_be_a_formula(fits):
    named = replace(fits[0], variable="=1+1", units="m;@SUM(A1)", aic=-3.5)
    text = fits_csv([Entry(named), Entry(fits[1], {"rmse": 0.25})]).removeprefix("\ufeff")
    first, second = csv.DictReader(text.splitlines())
    assert (first["variable"], first["units"], first["aic"]) == ("'=1+1", "m;'@SUM(A1)", "-3.5")
    assert float(second["range"]) == fits[1].covariance.range
    assert (first["rmse"], second["rmse"]) == ("", "0.25")


@pytest.mark.parametrize("text", ["RMSE", "0.125", "CRPS 0.5", "94.0%"])
def test_hold_out_scores_get_columns_once_a_fit_has_them(fits, text):
    scores = {"rmse": 0.125, "crps": 0.5, "coverage": 0.94}
    assert f">{text}<" in fits_table([Entry(fits[0]), Entry(fits[1], scores)], None)
    assert f">{text}<" not in fits_table([Entry(fits[0])], None)
