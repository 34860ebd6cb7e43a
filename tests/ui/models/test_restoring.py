import shutil
from dataclasses import replace

from hlr_explorer.saving.files import Entry, Project
from hlr_explorer.ui.models.restoring import Restorer


def project_of(fits):
    entries = tuple(Entry(fit, {"rmse": 1.0}) for fit in fits)
    return Project(fits[-1].analysis, entries, fits[-1].fingerprint)


def test_changed_data_are_reported_and_not_loaded_until_the_original_is_named(
    state, settle, fits, data_file
):
    original = shutil.copy(data_file, data_file.with_name("original.csv"))
    data_file.write_text(data_file.read_text(encoding="utf-8") + "0.2,0.2,21\n", encoding="utf-8")
    restorer = Restorer(state)
    restorer.open(project_of(fits))
    settle(state, lambda: restorer.lost)
    assert "have changed" in restorer.lost.message
    assert state.analysis.source.path == "sample:survey"
    assert list(state.fits) == fits

    restorer.point_to(str(data_file.with_name("absent.csv")))
    settle(state, lambda: "absent.csv" in restorer.lost.message)
    restorer.point_to(str(original))
    settle(state, lambda: state.field.fingerprint == fits[-1].fingerprint)
    assert restorer.lost is None
    assert [fit.analysis.source.path for fit in state.fits] == [str(original)] * 3
    assert state.selected == state.fits[-1]
    assert state.scores_of(state.fits[0]) == {"rmse": 1.0}


def test_a_saved_file_tells_a_visitor_nothing_of_paths_outside_the_shared_folder(
    state, settle, fits, data_file, tmp_path
):
    state.paths = replace(state.paths, local=False, root=tmp_path / "class")
    restorer, messages = Restorer(state), []
    for _ in ("present", "absent"):
        restorer.open(project_of(fits))
        settle(state, lambda: restorer.lost)
        messages.append(restorer.lost.message)
        data_file.unlink(missing_ok=True)
    assert messages[0] == messages[1]
    assert "outside the folder" in messages[0]


def test_opening_the_same_work_twice_adds_nothing(state, fits):
    restorer = Restorer(state)
    restorer.open(project_of(fits))
    restorer.open(project_of(fits))
    assert restorer.project().entries == project_of(fits).entries
