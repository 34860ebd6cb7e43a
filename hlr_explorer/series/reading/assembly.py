"""Join batches of readings into one series."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.series.reading.batches import Batch
from hlr_explorer.series.series import Series
from hlr_explorer.series.timeline import SECONDS, Timeline

_DROPPED = re.compile(r"Dropped ([\d,]+) (row|cell)s? (.*)")


def assembled(batches: Sequence[Batch], extra: Iterable[str] = ()) -> Series:
    """The series of some dated batches. Readings that share a place and a time are averaged."""
    notices = [*extra, *_merged(notice for batch in batches for notice in batch.readings.notices)]
    full = [batch for batch in batches if batch.readings.n]
    if not full:
        raise InputError(" ".join(["There are no valid values.", *notices, "Choose other data."]))
    timeline, fields = full[0].timeline, [batch.readings for batch in full]
    assert timeline is not None
    place, x, y = _places(fields)
    stamps = np.concatenate([batch.times for batch in full])
    declared = np.concatenate([batch.declared for batch in batches])
    by_day = timeline.calendar is not None and _pass_unevenly(stamps, place)
    if by_day:
        stamps, declared = np.floor(stamps), np.floor(declared)
        notices.append("Places are read at different hours, so readings are grouped by day.")
    times = _without_holes(np.union1d(_distinct(stamps), declared), timeline)
    keys, which, counts = np.unique(
        np.searchsorted(times, stamps) * len(x) + place, return_inverse=True, return_counts=True
    )
    values = np.concatenate([field.values for field in fields])
    weights, noise_sd = np.ones(len(values)), None
    if fields[0].noise_sd is not None:
        errors = np.concatenate([np.asarray(field.noise_sd) for field in fields])
        weights = 1 / np.maximum(errors**2, 1e-200)
        noise_sd = np.asarray(np.bincount(which, weights) ** -0.5, float)
    values = np.bincount(which, weights * values) / np.bincount(which, weights)
    if shared := int(counts[counts > 1].sum()):
        notices.append(f"{shared:,} readings share a place and a time. Each such set was averaged.")
    step, place = (part.astype(np.int32) for part in np.divmod(keys, len(x)))
    notices.append(_about_times(times, timeline))
    places = dataclasses.replace(
        fields[0],
        x=x,
        y=y,
        values=np.bincount(place, values) / np.bincount(place),
        metric=fields[0].metric.centred(x, y),
        noise_sd=None,
        notices=tuple(notices),
    )
    origins = [(b.alone, b.selector, b.times.min(), b.times.max()) for b in full]
    if by_day:
        origins = [(*origin[:2], np.floor(origin[2]), origin[3]) for origin in origins]
    return Series(places, timeline, times, place, step, values, noise_sd, tuple(origins))


def _distinct(values: np.ndarray) -> np.ndarray:
    import pandas as pd

    return np.asarray(pd.unique(values))


def _places(fields: Sequence[Field]) -> tuple[Integers, Floats, Floats]:
    """Each reading's place, and the x and y of the places, row by row from the south-west."""
    import pandas as pd

    first = next(field for field in fields)
    x, y = np.concatenate([f.x for f in fields]), np.concatenate([f.y for f in fields])
    if first.in_degrees and any(field.grid is None for field in fields):
        x = first.aligned(x)
    if (grid := first.grid or first.uneven_grid) is not None and len(fields) > 1:
        x, y = grid.centres(*grid.cells(x, y))
    (column, xs), (row, ys) = pd.factorize(x, sort=True), pd.factorize(y, sort=True)
    place, cells = pd.factorize(row * len(xs) + column, sort=True)
    return place, np.asarray(xs, float)[cells % len(xs)], np.asarray(ys, float)[cells // len(xs)]


def _pass_unevenly(stamps: Floats, place: Integers) -> bool:
    """Whether a time has under half the places of its day, as with a satellite or a hand probe."""
    days, moments = len(_distinct(np.floor(stamps))), len(_distinct(stamps))
    if days < 2 or days == moments:
        return False
    visits = len(_distinct(np.floor(stamps).astype(np.int64) * (int(place.max()) + 1) + place))
    return len(stamps) / moments < 0.45 * visits / days


def _without_holes(times: Floats, timeline: Timeline) -> Floats:
    """Times that mostly come at one step, with those that are missing put in."""
    if len(times) < 3:
        return times
    ticks = np.rint(times * SECONDS) if timeline.calendar else times
    step = np.diff(ticks).min()
    counts = (ticks - ticks[0]) / max(step, 1e-300)
    if counts[-1] > 2 * len(times) or np.abs(counts - np.rint(counts)).max() > 1e-6:
        return times
    whole = ticks[0] + step * np.arange(round(counts[-1]) + 1)
    whole = whole / SECONDS if timeline.calendar else whole
    whole[np.rint(counts).astype(int)] = times
    return np.asarray(whole)


def _about_times(times: Floats, timeline: Timeline) -> str:
    span = f"from {timeline.spoken(times[0])} to {timeline.spoken(times[-1])}"
    if timeline.calendar is None:
        return f"Kept {len(times):,} times, {span}, as plain numbers."
    is_finer = len(np.unique(np.floor(times))) < len(times)
    return f"Kept {len(times):,} times, {span}." + " Those within a day stay apart." * is_finer


def _merged(notices: Iterable[str]) -> list[str]:
    """Each notice once, and the counts of what was dropped for one reason added up."""
    said: dict[str, None] = {}
    lost: Counter[tuple[str, str]] = Counter()
    for notice in notices:
        if found := _DROPPED.fullmatch(notice):
            lost[found[2], found[3]] += int(found[1].replace(",", ""))
        else:
            said[notice] = None
    alike = {re.sub(r"[\d,.%]+", "", notice): notice for notice in reversed(said)}
    counted = [f"Dropped {n:,} {noun}{'s' * (n > 1)} {why}" for (noun, why), n in lost.items()]
    return [*(notice for notice in said if notice in alike.values()), *counted]
