import pytest

from hlr_explorer.data.atomic import replacing
from hlr_explorer.errors import InputError


def write(path, content, then=lambda: None):
    with replacing(path) as temporary:
        temporary.write_bytes(content)
        then()


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    path = tmp_path / "model.json"
    write(path, b"old")
    with pytest.raises(ZeroDivisionError):
        write(path, b"half", lambda: 1 / 0)
    assert path.read_bytes() == b"old"
    write(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"new"]


@pytest.mark.parametrize("name", ["absent/model.json", "."])
def test_a_place_that_cannot_hold_the_file_is_refused(name, tmp_path):
    with pytest.raises(InputError, match="folder"):
        write(tmp_path / name, b"")
