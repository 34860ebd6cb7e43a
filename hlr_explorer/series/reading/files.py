"""Several files, a folder or a pattern, as the days of one series."""

import dataclasses
import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hlr_explorer.data.access import located, opened
from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.dates import dating
from hlr_explorer.data.reading.formats import is_zarr, local_path
from hlr_explorer.data.reading.formats.ismn import is_ismn
from hlr_explorer.data.reading.names import listed
from hlr_explorer.data.reading.reader import Reader
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.progress import Progress, Report
from hlr_explorer.series.reading.batches import Batch, batches_of
from hlr_explorer.series.reading.clocks import times_in_names, written_dates
from hlr_explorer.series.timeline import Timeline

# Between the paths of a source that has several.
SEPARATOR = "\n"
_BESIDE = re.compile(r"(?i)^\.|^readme|\.(prj|tfw|xml|ovr|md5?|pdf|png|jpe?g|json|hdr|html|idx)$")
_EMPTY = re.compile(r"is empty[.:] (Export|it has no values)|no valid values|no rows|holds no")


def is_several(path: str) -> bool:
    """Whether a path stands for several files: a list, a pattern or a folder of them."""
    if path.startswith(("sample:", "memory:")):
        return False
    place = os.path.expanduser(path)  # noqa: PTH111 (never raises)
    if os.path.isdir(place):  # noqa: PTH112
        return not (is_zarr(Path(place)) or is_ismn(Path(place)))
    return not os.path.exists(place) and bool(re.search(r"[*?\[\n]", path))  # noqa: PTH110


def absolute(source: Source) -> Source:
    """A source that means the same from any folder."""
    if not is_several(source.path):
        return located(source)
    paths = (str(Path(path).expanduser().resolve()) for path in source.path.split(SEPARATOR))
    return dataclasses.replace(source, path=SEPARATOR.join(paths))


def files_of(path: str) -> list[Path]:
    """The data files that a path stands for, without the notes and sidecars beside them."""
    files: list[Path] = []
    for text in path.split(SEPARATOR):
        if not is_several(text):
            files.append(local_path(text))
            continue
        place = Path(text).expanduser()
        found = place.iterdir() if place.is_dir() else map(Path, glob.glob(str(place)))  # noqa: PTH207
        data = [f for f in found if (f.is_file() or is_zarr(f)) and not _BESIDE.search(f.name)]
        if not data:
            raise InputError(f"There are no data files in {text}. Check the path.")
        files += sorted(data)
    return list(dict.fromkeys(files))


def batches_in_files(
    source: Source, region: Region | None, notices: list[str], report: Report
) -> Iterator[Batch]:
    """The dated readings of every file. `notices` gains what there is to say of the files."""
    files = files_of(source.path)
    written = {file: written_dates(file.name)[0] for file in files}
    single = {file: dates[0] for file, dates in written.items() if len(dates) == 1}
    named: dict[Path, float] = {}
    first: tuple[Path, Batch] | None = None
    empty, origins = [], set()
    for number, file in enumerate(files):
        report(Progress(f"Reading {file.name}", number / len(files)))
        own = dataclasses.replace(source, path=str(file))
        batches = _batches(own, region)
        if not any(batch.readings.n for batch in batches):
            empty.append(file)
        for batch in batches:
            if batch.timeline is not None:
                origins.add("coordinates")
            elif file in single:
                if not named:
                    where = f"the files' names ({file.name})"
                    times = times_in_names(list(single.values()), where)
                    named = dict(zip(single, times, strict=True))
                origins.add("names")
                batch = batch.at(named[file], Timeline())
            else:
                origins.add("attributes")
                batch = batch.at(_time_in_attributes(own, written[file]), Timeline())
            first = first or (file, batch)
            _require_alike(*first, file, batch)
            yield batch
    if first is not None:
        # An empty file's day is still one to fill.
        none = dataclasses.replace(first[1].readings.take(np.empty(0, int)), notices=())
        nothing = dataclasses.replace(first[1], readings=none)
        yield from (nothing.at(named[file], Timeline()) for file in empty if file in named)
    notices.append(f"Read {len(files):,} files, with dates from their {listed(sorted(origins))}.")
    if empty:
        notices.append(
            f"Skipped {len(empty):,} without any reading: {listed((f.name for f in empty), 5)}."
        )


def _batches(source: Source, region: Region | None) -> list[Batch]:
    try:
        with opened(source) as store:
            return list(batches_of(store, source, region))
    except InputError as error:
        if _EMPTY.search(str(error)) and "holds text" not in str(error):
            return []
        raise InputError(f"In {Path(source.path).name}: {error}") from None


def _time_in_attributes(source: Source, in_name: list[str]) -> float:
    with opened(source) as store:
        date = dating(Reader(store, source).selection, lambda _: np.empty(0)).date
    if date is not None:
        return float(Timeline().numbers(date))
    name = Path(source.path).name
    fault = f"could be {' or '.join(in_name)}" if in_name else "is in neither its content nor name"
    raise InputError(
        f"The date of {name} {fault}. Rename it with one date, such as 2020-05-31, or leave it "
        "out with a pattern such as 'folder/*.nc'."
    )


def _require_alike(first: Path, model: Batch, file: Path, batch: Batch) -> None:
    one, other = model.readings, batch.readings
    assert model.timeline is not None and batch.timeline is not None  # noqa: PT018
    differences = {
        "coordinate systems": one.crs != other.crs,
        "grids": not _on_one_grid(one, other),
        f"variables ({one.variable}, {other.variable})": (
            written_dates(one.variable)[1] != written_dates(other.variable)[1]
        ),
        f"units ({one.units}, {other.units})": one.units != other.units,
        "calendars": model.timeline.calendar != batch.timeline.calendar,
    }
    for what in (what for what, differs in differences.items() if differs):
        raise InputError(
            f"{first.name} and {file.name} have different {what}, so they make no series. "
            "Leave one out, or convert it."
        )


def _on_one_grid(one: Field, other: Field) -> bool:
    mine, theirs = (field.grid or field.uneven_grid for field in (one, other))
    if mine is None or theirs is None:
        return mine is theirs
    return all(
        a.shape == b.shape and np.abs(a - b).max() < step / 100
        for a, b, step in zip(mine.axes, theirs.axes, (mine.dx, mine.dy), strict=True)
    )
