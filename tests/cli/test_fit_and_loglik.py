import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import hlr_explorer as hx
from hlr_explorer.cli import main
from hlr_explorer.saving.checkpoint import Checkpoint

DESIGN = str(Path(__file__).parents[1] / "reference" / "design900.csv")
PARAMETERS = ["--sill", "1", "--range", "0.1", "--smoothness", "0.5", "--nugget", "0.15"]
QUICK = ["--family", "exponential", "--method", "nn", "--rank", "10"]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def answer(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_loglik_prints_the_reference_value_and_the_settings_used():
    settings = ["--rank", 2, "--block", 1, "--order", "given", "--trend", "none"]
    printed = answer("loglik", DESIGN, *PARAMETERS, *settings)
    assert printed["loglik"] == pytest.approx(-977.762751307, rel=1e-10)
    assert [printed[key] for key in ("n", "rank", "block", "order")] == [900, 2, 1, "given"]
    assert "-977.762751" in run("loglik", DESIGN, *PARAMETERS, *settings).stdout


def test_the_command_the_api_and_the_saved_model_agree(tmp_path):
    path = tmp_path / "model.json"
    printed = answer("fit", DESIGN, *QUICK, "--anisotropic", "--fix", "nugget=0.15", "--out", path)
    field, approximation = hx.open_field(DESIGN), hx.Approximation("nn", 10)
    model = hx.fit(field, "exponential", approximation, anisotropic=True, fix={"nugget": 0.15})
    assert {name: printed[name] for name in vars(model.covariance)} == vars(model.covariance)
    assert (printed["loglik"], printed["converged"]) == (model.loglik, True)
    assert printed["standard_errors"] == model.standard_errors
    assert hx.load_model(path).predict([0.5], [0.5]).equals(model.predict([0.5], [0.5]))
    assert list(tmp_path.iterdir()) == [path]


def test_held_out_points_are_left_out_and_scored():
    printed = answer("fit", DESIGN, *QUICK, "--holdout", 100)
    assert printed["n"] == 800
    assert printed["holdout"]["kriging"]["rmse"] < printed["holdout"]["nearest"]["rmse"]
    assert "held-out" in run("fit", DESIGN, *QUICK, "--holdout", 100).stdout


def test_a_killed_fit_goes_on_from_its_checkpoint(tmp_path):
    arguments = ["fit", DESIGN, *QUICK, "--out", str(tmp_path / "model.json")]
    dies_after_two_steps = """
import os, sys
from hlr_explorer.cli import main
from hlr_explorer.saving.checkpoint import Checkpoint
write, steps = Checkpoint.write, []
def write_and_die(self, step):
    write(self, step)
    steps.append(step)
    if len(steps) == 2:
        os._exit(9)
Checkpoint.write = write_and_die
main(sys.argv[1:])
"""
    assert subprocess.run([sys.executable, "-c", dies_after_two_steps, *arguments]).returncode == 9
    kept = json.loads((tmp_path / "model.json.checkpoint").read_bytes())["step"]["covariance"]
    assert "Resuming" in run(*arguments).stderr
    saved = json.loads((tmp_path / "model.json").read_bytes())
    assert saved["trace"][0]["covariance"] == pytest.approx(kept)
    assert saved["loglik"] == pytest.approx(answer("fit", DESIGN, *QUICK)["loglik"], abs=0.01)


def test_a_checkpoint_of_other_settings_or_a_damaged_one_is_not_used(tmp_path, monkeypatch):
    out = tmp_path / "model.json"
    monkeypatch.setattr(Checkpoint, "remove", lambda self: None)
    run("fit", DESIGN, *QUICK, "--out", out)
    assert "Resuming" not in run("fit", DESIGN, *QUICK, "--ml", "--out", out).stderr
    assert "Resuming" in run("fit", DESIGN, *QUICK, "--ml", "--out", out).stderr
    (tmp_path / "model.json.checkpoint").write_text("[1", encoding="utf-8")
    assert "Resuming" not in run("fit", DESIGN, *QUICK, "--ml", "--out", out).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "missing.csv"], "missing.csv"),
        (["fit", DESIGN, "--colour"], "No such option"),
        (["fit", DESIGN, "--fix", "nugget"], "NAME=NUMBER"),
        (["fit", DESIGN, "--fix", "range=-1"], "range must be above zero"),
        (["fit", DESIGN, "--rank", "0"], "rank must be a whole number"),
        (["fit", DESIGN, "--transform", "log"], "above zero"),
        (["fit", DESIGN, "--out", "nowhere/model.json"], "folder does not exist"),
        (["fit", DESIGN, "--out", DESIGN], "is one of the inputs"),
        (["loglik", DESIGN, *PARAMETERS[:-1], "nan"], "nugget must be a finite number"),
        (["loglik", DESIGN], "Missing option"),
        (["fitt", DESIGN], "Did you mean 'fit'"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(arguments, cause):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_console_that_lacks_a_character_still_gets_the_table():
    result = CliRunner(charset="cp1251").invoke(
        main, ["fit", DESIGN, "--method", "nn", "--rank", "5"]
    )
    assert "Mat?rn fit of z: Converged" in result.stdout


def test_importing_the_package_brings_neither_panel_nor_dask():
    code = "import sys, hlr_explorer; sys.exit(bool({'panel', 'dask', 'bokeh'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_checkpoint_that_cannot_be_written_does_not_end_the_fit(tmp_path):
    (tmp_path / "model.json.checkpoint").mkdir()
    result = run("fit", "sample:survey", *QUICK, "--out", tmp_path / "model.json")
    assert result.exit_code == 0
    assert result.stderr.count("without a checkpoint") == 1
    assert hx.load_model(tmp_path / "model.json").converged


def test_loglik_takes_two_scales():
    far = ["--far-share", "0.4", "--far-range", "0.1"]
    one, two = (answer("loglik", DESIGN, *PARAMETERS, *more)["loglik"] for more in ([], far))
    assert two == pytest.approx(one)
    assert "need both" in run("loglik", DESIGN, *PARAMETERS, *far[:2]).stderr
