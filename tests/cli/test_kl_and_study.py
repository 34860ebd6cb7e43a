import pytest

import hlr_explorer as hx
from hlr_explorer.quality import estimation_study
from tests.cli.test_fit_and_loglik import DESIGN, PARAMETERS, answer, run


def test_kl_prints_the_reference_value_and_the_settings_used():
    settings = ["--method", "nn", "--rank", 2, "--block", 1, "--order", "given", "--trend", "none"]
    printed = answer("kl", DESIGN, *PARAMETERS, *settings)
    assert printed["kl"] == pytest.approx(34.804781531, rel=1e-9)
    assert [printed[key] for key in ("n", "rank", "block", "order")] == [900, 2, 1, "given"]
    assert "34.8048" in run("kl", DESIGN, *PARAMETERS, *settings).stdout


def test_kl_takes_a_region_a_seed_and_a_rank_tolerance_as_the_api_does():
    settings = ["--order", "random", "--seed", 7, "--rank-tolerance", 0.01]
    printed = answer("kl", DESIGN, *PARAMETERS, "--region", "0,0,0.5,0.5", *settings)
    field = hx.open_field(DESIGN, region=(0, 0, 0.5, 0.5))
    approximation = hx.Approximation(order="random", rank_tolerance=0.01)
    assert printed["n"] == 225
    assert printed["kl"] == hx.kl(field, hx.Matern(1, 0.1, 0.5, 0.15), approximation, seed=7)


def test_study_kl_finds_hlr_least_in_42_cases_and_draws_them(tmp_path):
    result = run("study", "kl", "--seed", 11, "--figure", tmp_path / "kl.png")
    assert "in 42 of 42 cases" in result.stdout
    assert result.stdout.count("KL on simulated designs") == 9
    assert (tmp_path / "kl.png").read_bytes().startswith(b"\x89PNG")


def test_study_estimation_gives_errors_by_method_and_parameter(tmp_path, monkeypatch):
    monkeypatch.setattr(estimation_study, "N", 144)
    printed = answer("study", "estimation", "--replicates", 3, "--figure", tmp_path / "boxes.svg")
    assert set(printed["mse"]) == {"exact", "ind", "nn", "sum", "nnsum", "hlr"}
    for errors in printed["mse"].values():
        assert list(errors) == ["sill", "range", "nugget"]
        assert min(errors.values()) > 0
    assert "3 simulated fields" in (tmp_path / "boxes.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["kl", "--figure", "kl.docx"], ".png"),
        (["kl", "--figure", "nowhere/kl.png"], "folder does not exist"),
        (["estimation", "--replicates", 0], "--replicates"),
        (["estimation", "--replicates", 10**10], "memory"),
    ],
)
def test_a_study_that_could_not_finish_is_refused_before_it_starts(arguments, words):
    result = run("study", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
