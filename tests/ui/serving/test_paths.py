from types import SimpleNamespace

import pytest

from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.ui.serving.paths import Paths, is_local


@pytest.fixture
def disk(tmp_path):
    for name in ("shared/maps", "shared-too", "private", "uploads"):
        (tmp_path / name).mkdir(parents=True)
    for name in ("shared/maps/a.csv", "shared-too/b.csv", "private/marks.csv", "uploads/own.csv"):
        (tmp_path / name).touch()
    (tmp_path / "shared/link.csv").symlink_to(tmp_path / "private/marks.csv")
    (tmp_path / "shared/door").symlink_to(tmp_path / "private")
    (tmp_path / "shared/dangling.json").symlink_to(tmp_path / "private/new.json")
    return tmp_path


@pytest.mark.parametrize("local", [True, False])
@pytest.mark.parametrize("use", [Paths.readable, Paths.writable])
def test_a_shared_folder_confines_readers_and_writers(disk, local, use):
    paths = Paths(local, disk / "shared", disk / "uploads")
    assert use(paths, "maps/../maps/a.csv") == disk / "shared/maps/a.csv"
    outside = ("../private/marks.csv", "link.csv", "door/new.csv", "dangling.json", "..")
    for path in (*outside, disk / "private/marks.csv", disk / "shared-too/b.csv"):
        with pytest.raises(InputError, match="outside the folder"):
            use(paths, path)


def test_a_store_with_a_link_out_of_the_shared_folder_is_not_read(disk):
    (disk / "shared/maps/0.0").symlink_to(disk / "private/marks.csv")
    with pytest.raises(InputError, match="outside the folder"):
        Paths(False, disk / "shared", disk / "uploads").readable("maps")


def test_without_a_shared_folder_a_visitor_reads_only_uploads_and_the_offered_file(disk):
    offered = disk / "shared/maps/a.csv"
    paths = Paths(False, None, disk / "uploads", offered)
    assert paths.home is None
    assert paths.readable(offered) == offered
    assert paths.readable(disk / "uploads/own.csv") == disk / "uploads/own.csv"
    for path in (disk / "private/marks.csv", disk / "uploads/../private/marks.csv", disk / "none"):
        with pytest.raises(InputError, match="shares no folder"):
            paths.readable(path)
    with pytest.raises(InputError, match="shares no folder"):
        paths.writable(offered)


def test_the_machines_own_user_reaches_the_whole_disk(disk):
    assert Paths(True, None, disk / "uploads").writable(disk / "private") == disk / "private"


def test_a_path_that_no_system_allows_is_refused_in_words(disk):
    with pytest.raises(InputError, match="not a usable path"):
        Paths(True, None, disk).readable("a\0b")


@pytest.mark.parametrize(
    ("peer", "host", "headers", "expected"),
    [
        ("127.0.0.1", "localhost", {}, True),
        ("::1", "[::1]", {}, True),
        ("192.0.2.7", "localhost", {}, False),
        ("127.0.0.1", "class.example", {}, False),
        ("127.0.0.1", "localhost", {"X-Forwarded-For": "127.0.0.1"}, False),
    ],
)
def test_only_a_direct_request_from_loopback_to_loopback_is_local(peer, host, headers, expected):
    connection = SimpleNamespace(context=SimpleNamespace(address=(peer, 50000)))
    request = SimpleNamespace(connection=connection, host_name=host, headers=headers)
    assert is_local(request) is expected


def test_layers_and_parts_of_files_pass_the_same_guard(tmp_path):
    (root := tmp_path / "class").mkdir()
    (root / "link.gpkg").symlink_to(tmp_path / "private.gpkg")
    paths = Paths(False, root, tmp_path / "uploads")
    assert paths.readable_part("fields.gpkg#north") == f"{root / 'fields.gpkg'}#north"
    inside = Source.of("sample:survey", layer={"dem": "dem.tif"})
    assert paths.checked(inside).layer[0].path == str(root / "dem.tif")
    with pytest.raises(InputError, match="outside"):
        paths.checked(Source.of("sample:survey", layer={"dem": "../dem.tif"}))
    with pytest.raises(InputError, match="outside"):
        paths.readable_part("link.gpkg#north")
