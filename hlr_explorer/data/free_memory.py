"""The memory that this process may still take, within a container's or a batch job's limit."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For both versions of Linux's control groups: the files of the limit and of what is in use, and
# the prefix in memory.stat of cached files, which give way when the memory is needed.
_UNIFIED = "memory.max", "memory.current", ""
_LEGACY = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"


def free_memory() -> int:
    """The bytes at hand: the least that the machine, a control group or `ulimit -v` leaves."""
    import psutil

    rooms = [int(psutil.virtual_memory().available), *_room_in_groups()]
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - psutil.Process().memory_info().vms)
    return max(0, min(rooms))


def _room_in_groups() -> Iterator[int]:
    """A limit may be set on the process's own group or on any above it, as Slurm does."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in memberships:
        if controllers and "memory" not in controllers.split(","):
            continue
        root, files = (_GROUPS / "memory", _LEGACY) if controllers else (_GROUPS, _UNIFIED)
        own = Path(name.lstrip("/"))
        for group in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # No such group here, or no limit.
                yield _room(root / group, *files)


def _room(group: Path, limit: str, in_use: str, prefix: str) -> int:
    room = int((group / limit).read_text()) - int((group / in_use).read_text())
    with contextlib.suppress(OSError):
        counts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        room += sum(int(counts.get(prefix + name, 0)) for name in ("active_file", "inactive_file"))
    return room
