"""From the map that a page has open to the series that it is a day of, and back."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from hlr_explorer.data.reading.formats.ismn import is_ismn
from hlr_explorer.data.reading.names import is_time
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.series.reading.clocks import written_dates
from hlr_explorer.series.reading.files import SEPARATOR, files_of, is_several
from hlr_explorer.series.reading.opening import count_times
from hlr_explorer.ui.serving.paths import Paths


def holds_days(folder: Path) -> bool:
    """Whether a folder is plainly one series: ISMN's stations, or mostly files named by date."""
    try:
        files = [file.name for file in files_of(str(folder))] if is_several(str(folder)) else []
    except (InputError, OSError):
        return False
    stems = Counter(rest for dates, rest in map(written_dates, files) if dates)
    return is_ismn(folder) or max(stems.values(), default=0) > max(1, len(files) / 2)


def checked_files(source: Source, paths: Paths) -> list[Path]:
    """The files that a source stands for, if it has several. Only a local visitor has patterns."""
    if not is_several(source.path):
        return []
    if not (paths.local or (SEPARATOR not in source.path and os.path.isdir(source.path))):  # noqa: PTH112
        return []
    return [paths.readable(file) for file in files_of(source.path)]


def one_map(source: Source, paths: Paths) -> Source:
    """A checked source of one map: of several files the largest, which is rarely an empty day."""
    source = replace(paths.checked(source), all_times=False, time=None)
    if files := checked_files(source, paths):
        return replace(source, path=str(max(files, key=lambda file: file.stat().st_size)))
    return source


def series_around(source: Source, asked: Source | None, paths: Paths) -> Source | None:
    """The series that a map belongs to, if any: that which was `asked` for, or else its own."""
    select = tuple(pair for pair in source.select if not is_time(pair[0]))
    whole = replace(source, select=select, layer=(), classes=(), time=asked.time if asked else None)
    files = checked_files(paths.checked(asked), paths) if asked else []
    if Path(source.path) in files:
        return replace(whole, path=SEPARATOR.join(map(str, files)))
    if source.variable is not None and (dated := written_dates(source.variable))[0]:
        whole = replace(whole, variable=dated[1] or None)
    if count_times(whole, surveys=bool(asked)) > 1:
        return whole
    others = _namesakes(Path(source.path), paths)
    return replace(whole, path=SEPARATOR.join(map(str, others))) if len(others) > 1 else None


def _namesakes(file: Path, paths: Paths) -> list[Path]:
    """The files beside one whose names differ from its own only by a date."""
    dates, rest = written_dates(file.name)
    try:
        beside = sorted(paths.readable(file.parent).iterdir()) if dates else []
        return [paths.readable(each) for each in beside if written_dates(each.name)[1] == rest]
    except (InputError, OSError):
        return []
