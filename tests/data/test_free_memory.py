from types import SimpleNamespace

import psutil
import pytest

from hlr_explorer.data import free_memory as memory

UNIFIED = {
    "job/memory.max": "2000",
    "job/memory.current": "1500",
    "job/memory.stat": "anon 1200\ninactive_file 200\nactive_file 100",
    "job/step/memory.max": "max",
    "job/step/memory.current": "1400",
}
LEGACY = {
    "memory/memory.limit_in_bytes": "3000",
    "memory/memory.usage_in_bytes": "1000",
    "memory/memory.stat": "total_inactive_file 50",
}


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        ("0::/job/step", UNIFIED, 800),
        ("5:cpu,cpuacct:/docker/1\n4:memory:/docker/1", LEGACY, 2050),
        ("0::/", {"memory.max": "max", "memory.current": "7"}, 9000),
    ],
)
def test_free_memory_is_the_least_that_any_group_leaves(
    membership, files, free, tmp_path, monkeypatch
):
    for name, text in (files | {"cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=9000))
    assert memory.free_memory() == free
