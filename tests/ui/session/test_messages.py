import ast
import re
from pathlib import Path

import pytest

import hlr_explorer
from hlr_explorer.ui.session.messages import in_app_words

PACKAGE = Path(hlr_explorer.__file__).parent
FLAG = re.compile(r"(?:^|[ (])--[a-z]")


def test_no_text_in_the_package_keeps_its_flag_in_the_app():
    trees = (ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py"))
    constants = (
        node.value for tree in trees for node in ast.walk(tree) if type(node) is ast.Constant
    )
    flagged = [text for text in constants if isinstance(text, str) and FLAG.search(text)]
    assert len(flagged) > 30
    assert [text for text in map(in_app_words, flagged) if FLAG.search(text)] == []


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Read a part of it with --region.", "Read a part of it with “Region”."),
        ("Predict at every cell (--outside).", "Predict at every cell."),
        ("To keep one, use --select Date=LABEL.", "To keep one, use the drop-down “Date”."),
        ("Cannot read /data/--old/a--b.csv.", "Cannot read /data/--old/a--b.csv."),
    ],
)
def test_a_flag_becomes_its_control_and_a_path_stays(message, shown):
    assert in_app_words(message) == shown
