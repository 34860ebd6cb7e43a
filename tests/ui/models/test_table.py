import csv
import re
from dataclasses import replace

import pytest

from hlr_explorer.data.source import Source
from hlr_explorer.model.two_scale import TwoScale
from hlr_explorer.saving.files import Entry
from hlr_explorer.ui.models.report import report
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


def of_file(fit, path):
    return replace(fit, analysis=replace(fit.analysis, source=Source(path)), fingerprint=path)


def test_the_table_and_the_reports_title_tell_files_apart(fits):
    paths = ("/june/sm.csv", "/july/sm.csv", "/july/probes.csv")
    entries = [Entry(of_file(fits[0], path)) for path in paths]
    names = re.findall(r'class="data">([^<]*)', fits_table(entries, None))
    assert names == ["june/sm.csv", "july/sm.csv", "probes.csv"]
    page = report(entries, entries[2].fit, None, None)
    assert "<h1>Models of 3 sets of data</h1>" in page
    assert "<h2>Fit 3: probes.csv" in page


def test_a_second_kind_of_covariance_brings_its_own_columns(fits):
    covariance = TwoScale(2.0, 0.1, 1.0, far_share=0.75, far_range=11_600.0)
    two = replace(
        fits[1], analysis=fits[1].analysis.with_family("two-scale"), covariance=covariance
    )
    alone, both = (
        fits_table([Entry(fit) for fit in some], None) for some in (fits, [fits[0], two])
    )
    assert "Far range" not in alone
    assert re.search("Smoothness.*Far share.*Far range.*Nugget.*11,600", both)
    assert "unknown" not in both
