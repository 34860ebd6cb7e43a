import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hlr_explorer.data.opening import open_field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.checks import whitened_residuals
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.model.transforms import TRANSFORMS
from hlr_explorer.saving.files import (
    VERSION,
    DataMismatch,
    Entry,
    Project,
    field_of,
    load_fit,
    model_text,
    parse_project,
    project_text,
    save_fit,
)

SAMPLES = Path(__file__).parent / "saved"


@pytest.fixture
def saved(tmp_path):
    """A folder with data.csv, and model.json fitted to it."""
    folder = tmp_path / "work"
    folder.mkdir()
    x, y, noise = np.random.default_rng(0).random((3, 80))
    table = pd.DataFrame({"x": x, "y": y, "moisture": np.sin(4 * x) + noise})
    table.to_csv(folder / "data.csv", index=False)
    field = open_field(folder / "data.csv")
    save_fit(fit_field(field, Analysis(field.source, family="exponential")), folder / "model.json")
    return folder


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_model_comes_back_exactly_and_is_small(transform, tmp_path):
    field = open_field("sample:survey", covariates=("clay",))
    preparation = Preparation("linear", transform, ("clay",))
    fit = fit_field(field, Analysis(field.source, None, preparation, "exponential"))
    save_fit(fit, tmp_path / "model.json")
    assert load_fit(tmp_path / "model.json") == fit
    assert (tmp_path / "model.json").stat().st_size < 20_000


def test_an_analysis_comes_back_exactly_but_is_not_taken_for_one_model(survey_fit, tmp_path):
    entries = Entry(survey_fit, {"rmse": 0.1}), Entry(replace(survey_fit, aic=None, units="m³/m³"))
    project = Project(Analysis(ml=True), entries, "abc")
    path = tmp_path / "analysis.json"
    path.write_text(project_text(project), encoding="utf-16")
    assert parse_project(path.read_bytes(), path.name) == project
    with pytest.raises(InputError, match="whole analysis with 2 fits"):
        load_fit(path)


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_files_of_every_format_version_still_open_and_describe_their_data(version):
    fit = load_fit(SAMPLES / f"model-{version}.json")
    project = parse_project((SAMPLES / f"analysis-{version}.json").read_bytes(), "analysis")
    assert project.entries[0].fit.covariance == fit.covariance
    assert project.entries[1].scores["rmse"] > 0
    assert whitened_residuals(fit, field_of(fit)).std() == pytest.approx(1, abs=0.05)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(saved, survey_fit, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = {path: path.read_bytes() for path in saved.iterdir()}
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save_fit(survey_fit, saved / "model.json")
    assert {path: path.read_bytes() for path in saved.iterdir()} == before


def test_data_that_moved_are_reported_and_can_be_pointed_to(saved):
    moved = (saved / "data.csv").rename(saved / "renamed.csv")
    fit = load_fit(saved / "model.json")
    with pytest.raises(DataMismatch, match=r"data\.csv: they have moved"):
        field_of(fit)
    assert field_of(fit, moved).n == 80


def test_data_that_moved_along_with_the_model_are_found(saved, tmp_path):
    elsewhere = Path(shutil.move(saved, tmp_path / "colleague"))
    assert field_of(load_fit(elsewhere / "model.json")).n == 80


@pytest.mark.parametrize("column", ["x", "moisture"])
def test_one_changed_number_is_noticed(saved, column):
    table = pd.read_csv(saved / "data.csv", dtype=str)
    table.to_csv(saved / "data.csv", index=False, lineterminator="\r\n")
    fit = load_fit(saved / "model.json")
    assert field_of(fit).n == 80
    table.loc[40, column] = str(float(table.loc[40, column]) + 1e-6)
    table.to_csv(saved / "data.csv", index=False)
    with pytest.raises(DataMismatch, match="have changed"):
        field_of(fit)


def test_a_model_of_data_in_memory_asks_for_a_file(survey_fit):
    fit = replace(survey_fit, analysis=Analysis())
    with pytest.raises(DataMismatch, match="in memory"):
        field_of(fit)
    assert field_of(fit, "sample:survey").n == fit.n


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": VERSION + 1}, "newer HLR Explorer.*Upgrade"),
        ({"version": "1"}, "damaged: it has no format version"),
        ({"format": "other"}, "not a saved model"),
        ({"covariance": {"sill": -1, "range": 1, "smoothness": 1}}, "covariance: The sill must"),
        ({"covariance": {"sill": 1, "range": 1, "smoothness": 1, "nuget": 1}}, "covariance.nuget"),
        ({"covariance": None}, "damaged: covariance"),
        ({"analysis": {"family": "cubic"}}, "damaged: analysis: Unknown family"),
        ({"loglik": float("nan")}, "damaged: loglik"),
        ({"trend": []}, "trend terms"),
    ],
)
def test_a_damaged_or_newer_model_is_refused_with_its_cause(survey_fit, change, message):
    content = json.dumps(json.loads(model_text(survey_fit)) | change).encode()
    with pytest.raises(InputError, match=message):
        parse_project(content, "model.json")


def test_other_files_are_told_from_a_model_cut_short(survey_fit, tmp_path):
    with pytest.raises(InputError, match="cut short"):
        parse_project(model_text(survey_fit)[:500].encode(), "model.json")
    for content in (b"x,y,z\n1,2,3\n", b"\x89HDF\r\n\xff", b"[1]", b"[" * 100_000):
        with pytest.raises(InputError, match="not a saved model"):
            parse_project(content, "model.json")
    with pytest.raises(InputError, match="Cannot read"):
        load_fit(tmp_path / "absent.json")
