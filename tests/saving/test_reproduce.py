import json
import shlex
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from hlr_explorer.cli.fit import fit as fit_command
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.saving.files import load_fit
from hlr_explorer.saving.reproduce import as_command, as_python

AWKWARD = '-it\'s $HOME `x` "wet" \\n'
REGIONS = {
    "box": Region(-97.9, 38.1, -97.1, 38.95),
    "outline": Region.from_outline([[(-98, 38), (-97, 38.1), (-97.1, 39.1), (-97.9, 38.9)]]),
}


@pytest.fixture(scope="module", params=REGIONS)
def fit(request, tmp_path_factory):
    """A fit that leaves no setting at its default."""
    rng = np.random.default_rng(0)
    u, v, clay = rng.random((3, 500))
    wet = np.exp(np.sin(5 * u + v) + 0.3 * clay + rng.normal(0, 0.1, 500))
    wet[:5] = 0
    table = {"e": u - 98, "n": v + 38, AWKWARD: wet, "clay, top": clay, "flag": rng.random(500)}
    path = tmp_path_factory.mktemp("copy") / "Bo's survey.csv"
    pd.DataFrame(table | {"visit": ["spring", "autumn"] * 250}).to_csv(path, index=False)
    selection = (("visit", "spring"),), ("flag < 0.9",)
    source = Source(str(path), AWKWARD, "e", "n", *selection, "EPSG:4326", (0.0,), True, "flat")
    preparation = Preparation("linear", "log", ("clay, top",))
    field = read_field(source, REGIONS[request.param], preparation.covariates)
    analysis = Analysis(
        field.source,
        field.region,
        preparation,
        family="whittle",
        fixed=(("nugget", 1 / 70), ("azimuth", 0.0)),
        anisotropic=True,
        ml=True,
        approximation=Approximation("hlr", 6, 2, "random", "next", 1e-3),
        holdout=Holdout(15, "patches"),
        seed=3,
    )
    return fit_field(field, analysis)


def assert_same(saved, fit):
    again = load_fit(saved)
    assert replace(again, trace=(), seconds=0) == replace(fit, trace=(), seconds=0)


def test_the_python_makes_the_very_same_fit(fit, tmp_path):
    names = {}
    exec(as_python(fit), names)
    names["model"].save(tmp_path / "again.json")
    assert_same(tmp_path / "again.json", fit)


def test_the_command_makes_the_very_same_fit(fit, tmp_path):
    program, command, *arguments = shlex.split(as_command(fit, powershell=False))
    assert (program, command) == ("hlr-explorer", "fit")
    saved = tmp_path / "again.json"
    result = CliRunner().invoke(fit_command, [*arguments, "--json", "--out", str(saved)])
    assert result.exit_code == 0, (result.output, result.exception)
    assert json.loads(result.stdout)["loglik"] == fit.loglik
    assert_same(saved, fit)


@pytest.mark.skipif(not shutil.which("bash"), reason="no bash")
@pytest.mark.parametrize("name", [AWKWARD, "two\nlines\tand é", "$(echo run); echo run"])
def test_a_shell_passes_a_name_on_as_text(survey_fit, name):
    analysis = replace(survey_fit.analysis, source=Source("sample:survey", variable=name))
    command = as_command(replace(survey_fit, analysis=analysis), powershell=False)
    script = command.replace("hlr-explorer", r"printf '%s\0'", 1)
    words = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout
    assert command.isprintable()
    assert words.decode().split("\0")[2:4] == ["--variable", name]


def test_powershell_gets_its_own_quotes(survey_fit):
    analysis = replace(survey_fit.analysis, source=Source(r"C:\Bo's $data.csv"))
    command = as_command(replace(survey_fit, analysis=analysis), powershell=True)
    assert command.startswith(r"hlr-explorer fit 'C:\Bo''s $data.csv' --family exponential")
