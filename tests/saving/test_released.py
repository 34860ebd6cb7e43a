"""Files that release 0.1.0 wrote, with the numbers that it gave for them."""

import shutil
from pathlib import Path

import pytest

import hlr_explorer as hx
from hlr_explorer.ui.session.workspace import fit_key, open_workspace, workspaces_folder

SAMPLES = Path(__file__).parent / "saved"


def test_a_released_model_predicts_what_it_did():
    model = hx.load_model(SAMPLES / "anisotropic-model-1.json")
    x, y = [-97.499011, -97.498542, -97.498431], [38.501051, 38.501016, 38.500991]
    table = model.predict(x, y, covariates={"clay": [20, 25, 30]})
    assert list(table["mean"]) == pytest.approx([23.74850975, 25.13633850, 26.52218749])
    assert list(table["sd"]) == pytest.approx([1.45977414, 1.63528990, 1.75896565])


def test_a_released_workspace_keeps_its_scores_when_opened_and_written_again(tmp_path, monkeypatch):
    monkeypatch.setenv("HLR_EXPLORER_STATE", str(tmp_path))
    workspaces_folder().mkdir()
    path = shutil.copy(SAMPLES / "workspace-1.json", workspaces_folder() / f"{'1' * 24}.json")
    workspace = open_workspace(path.stem, local=True)
    workspace.update()
    again = open_workspace(shutil.copy(path, path.with_stem("2" * 24)).stem, local=True)
    for contents in (workspace.contents, again.contents):
        errors = [contents.scores[fit_key(fit)]["rmse"] for fit in contents.fits]
        assert errors == pytest.approx([1.97169984, 2.03497084])
        assert contents.selected == contents.fits[1]
