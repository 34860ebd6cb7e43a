"""The command line, for tests that follow a file from reading to export."""

import json
from pathlib import Path

from click.testing import CliRunner

from hlr_explorer.cli import main

CASES = Path(__file__).with_name("cases")


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def info(*arguments):
    return json.loads(run("info", *arguments, "--json").stdout)


def fitted(folder, data, *options):
    model = folder / "model.json"
    model.unlink(missing_ok=True)
    run("fit", data, "--family", "exponential", "--method", "nn", "--out", model, *options)
    return model


def predicted(model, name, *options):
    run("predict", model, "--out", model.with_name(name), "--overwrite", *options)
    return model.with_name(name)
