"""Find out before the long work that a file cannot be written, or would replace an input."""

import os
from collections.abc import Iterable
from pathlib import Path

from hlr_explorer.data.source import Source, split_part
from hlr_explorer.errors import InputError


def require_apart(
    outputs: Iterable[str | os.PathLike[str] | None], inputs: Iterable[object]
) -> None:
    """Refuse an output that has no folder, or that is an input or another output.

    An input is a path or a `Source`, whose layers count too. Anything else is no file.
    """
    taken = [file for each in inputs for file in _files(each)]
    written: list[Path] = []
    for out in filter(None, outputs):
        path = Path(out).expanduser().resolve()
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {out}: its folder does not exist. Create it first.")
        if path.exists() and any(file.exists() and path.samefile(file) for file in taken):
            raise InputError(f"{out} is one of the inputs. Write under another name.")
        if path in written:
            raise InputError(f"{out} is named for two outputs. Give each a file of its own.")
        written.append(path)


def _files(given: object) -> list[Path]:
    if isinstance(given, Source):
        paths = given.path, *(layer.path for layer in given.layer)
        return [file for path in paths for file in _files(path)]
    if isinstance(given, str | os.PathLike):
        return [Path(split_part(given)[0]).expanduser()]
    return []
