"""Names for objects in memory, so that a `Source` can stand for one as it does for a file."""

import itertools

from hlr_explorer.errors import InputError

PREFIX = "memory:"
_objects: dict[str, object] = {}


def hold(data: object, name: str) -> str:
    """Keep an object until `release`, under a path that no other has."""
    names = itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2)))
    path = next(PREFIX + each for each in names if PREFIX + each not in _objects)
    _objects[path] = data
    return path


def release(path: str) -> None:
    """Let go of an object. Its path is never given to another, since fits may still name it."""
    _objects[path] = None


def is_held(path: str) -> bool:
    """Whether a path names an object in memory, and not a file."""
    return path.startswith(PREFIX)


def held(path: str) -> object:
    """The object that a path names."""
    if (data := _objects.get(path)) is None:
        raise InputError(
            f"{path.removeprefix(PREFIX)} was an object in another Python session's memory. "
            "Open it from there again, or save it to a file and open that."
        )
    return data
