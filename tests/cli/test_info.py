import json

import pytest
from click.testing import CliRunner

from hlr_explorer.cli import main
from tests.data.files import MAP, grid_file, with_cells


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def answers(folder):
    return json.loads((folder / "formats" / "answers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("number", range(12))
def test_a_public_file_gives_its_stated_answer(number, public_data):
    answer = answers(public_data)[number]
    path = public_data / "formats" / answer["file"]
    found = json.loads(run("info", path, *answer["args"], "--json").stdout)
    for key in ("n", "min", "mean", "max"):
        assert found[key] == pytest.approx(answer[key], rel=1e-9), (answer["file"], key)


def test_every_data_option_reaches_the_reader(tmp_path):
    path = grid_file(tmp_path, with_cells(MAP, [7, 8, 0.9]), valid_max=0.5, units="m3 m-3")
    options = "--variable sm --x lon --y lat --nodata 7 --nodata 8 --keep-out-of-range"
    options += " --where lat<45.6 --region 10,45,11,46 --crs EPSG:4269 --distance flat --json"
    found = json.loads(run("info", path, *options.split()).stdout)
    assert (found["n"], found["max"], found["bounds"]) == (7, 0.9, [10, 45, 11, 45.5])
    assert (found["variable"], found["units"], found["gridded"]) == ("sm", "m3 m-3", True)
    assert (found["crs"], found["distance_unit"]) == ("EPSG:4269", "km")
    assert "Dropped 3 cells not meeting lat<45.6." in found["notices"]


def test_people_get_a_table_with_units_and_notices():
    shown = run("info", "sample:survey").stdout
    assert all(part in shown for part in ("400", " %", "°", "km", "- Simulated data"))


def test_bad_input_exits_with_2_and_one_message(tmp_path):
    result = run("info", tmp_path / "absent.nc", "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "no such file" in result.stderr
