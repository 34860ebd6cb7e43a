"""Readings that share a place: true repeats, and rows that were only copied."""

import functools
import weakref
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.spatial import KDTree

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError

# Places closer than this share of the extent differ only by rounding, as a pole's cells do.
_RESOLUTION = 1e-11
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)
# A larger field is searched for rounded copies only if some strips of it hold any.
_SEARCHED_WHOLE, _STRIPS = 50_000, 16
# Equal readings are copies if chance would give as many less often than this.
_SIGNIFICANCE = 0.01
# True repeats are taken to agree at most this often, however coarse they are.
_LIKELIEST = 0.9

_found: "weakref.WeakKeyDictionary[Field, Repeats]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Repeats:
    """Which of a field's n readings share a place.

    Attributes
    ----------
    first
        For each reading, the first one at its place; None if no place has two.
    copied
        The readings that only restate an earlier one. They are not new measurements: left in,
        they would prove the nugget to be zero.
    """

    n: int
    first: Integers | None
    copied: Booleans

    @classmethod
    def of(cls, field: Field) -> "Repeats":
        """Find them, once for each field."""
        if field not in _found:
            first = _with_rounded_copies(field, _first_at_place(field))
            copied = np.zeros(field.n, bool) if first is None else _copies(field, first)
            _found[field] = cls(field.n, first, copied)
        return _found[field]

    @functools.cached_property
    def places(self) -> Integers:
        """The first reading of each place."""
        rows = np.arange(self.n)
        return rows if self.first is None else rows[self.first == rows]

    def by_place(self) -> tuple[Integers, Integers]:
        """The readings that are no copies, place by place, and where each place starts."""
        rows = np.flatnonzero(~self.copied)
        first = rows if self.first is None else self.first[rows]
        turns = np.argsort(first, kind="stable")
        return rows[turns], np.flatnonzero(np.diff(first[turns], prepend=-1, append=self.n))

    def originals(self, field: Field) -> Field:
        """The field without its copies."""
        if self.first is None or not self.copied.any():
            return field
        kept = ~self.copied
        part, first = field.take(kept), (np.cumsum(kept) - 1)[self.first[kept]]
        shared = len(self.places) < part.n
        _found[part] = Repeats(part.n, first if shared else None, np.zeros(part.n, bool))
        return part

    def distinct(self, field: Field) -> Field:
        """The field's first reading at each place."""
        return field if self.first is None else field.take(self.places)

    @property
    def notices(self) -> tuple[str, ...]:
        """What was done about them."""
        notices, counts = [], np.diff(self.by_place()[1]) if self.first is not None else np.ones(1)
        if copied := int(self.copied.sum()):
            notices.append(
                f"{copied:,} readings only repeat another at the same place with the same value. "
                "Such copies count once in the likelihood."
            )
        if counts.max() > 1:
            notices.append(
                f"{int((counts > 1).sum()):,} of {len(counts):,} places were read more than once, "
                f"up to {counts.max():,} times. Each enters as the mean of its readings, and their "
                "scatter measures the nugget. If they are of different times, select one."
            )
        return tuple(notices)


def require_one_reading_a_place(field: Field) -> None:
    """Refuse a nugget of zero if readings at one place differ, and no known error explains it."""
    first = Repeats.of(field).first
    if first is None:
        return
    exact = np.arange(field.n) if field.noise_sd is None else np.flatnonzero(field.noise_sd == 0)
    earliest = exact[_first_alike([first[exact]])]
    if (differing := field.values[exact] != field.values[earliest]).any():
        i, j = exact[differing.argmax()], earliest[differing.argmax()]
        raise InputError(
            f"The nugget cannot be zero: repeated readings at one place differ, such as "
            f"{field.values[j]:.10g} and {field.values[i]:.10g} at "
            f"({field.x[i]:.8g}, {field.y[i]:.8g}). Use a nugget above zero, or let a fit find it."
        )


def _first_alike(keys: Sequence[NDArray[np.number]]) -> Integers:
    """For each row, the first that agrees with it in every key."""
    turns = np.lexsort(keys)
    new = np.ones(len(turns), bool)
    new[1:] = np.any([np.diff(key[turns]) != 0 for key in keys], axis=0)
    first = np.empty(len(turns), np.intp)
    first[turns] = turns[new][np.cumsum(new) - 1]
    return first


def _first_at_place(field: Field) -> Integers | None:
    if field.grid is not None:
        rows_reach_a_pole = field.in_degrees and max(map(abs, field.bounds[1::2])) > 90 - 1e-6
        wraps = field.in_degrees and field.bounds[2] - field.bounds[0] > 360 - 1e-6
        if field.metric.projection is None and not rows_reach_a_pole and not wraps:
            return None
    offsets: Floats = field.positions()
    offsets -= offsets[0].copy()
    offsets /= _RESOLUTION * (np.abs(offsets).max() or 1.0)
    cells = np.rint(offsets).astype(np.int64)
    # Sorting one hash a point is far quicker than sorting rows, and usually settles it.
    if np.diff(np.sort(cells.view(np.uint64) @ _MIXERS[: cells.shape[1]])).all():
        return None
    return _first_alike(list(cells.T))


def _with_rounded_copies(field: Field, first: Integers | None) -> Integers | None:
    """Join places that hold one value, if the coordinates of one are the other's, rounded."""
    if field.grid is not None:
        return first
    if field.n > _SEARCHED_WHOLE:
        west, _, east, _ = field.bounds
        phase = (field.x - west) * (_STRIPS / (east - west or 1.0)) % 1
        some = np.flatnonzero(phase < _SEARCHED_WHOLE / 4 / field.n)
        if not len(_rounded_pairs(field.take(some), None if first is None else first[some])):
            return first
    pairs = _rounded_pairs(field, first)
    if not len(pairs):
        return first
    from scipy.sparse import coo_array, csgraph

    first = np.arange(field.n) if first is None else first
    links = coo_array((np.ones(len(pairs)), tuple(first[pairs].T)), (field.n, field.n))
    return _first_alike([csgraph.connected_components(links, directed=False)[1][first]])


def _rounded_pairs(field: Field, first: Integers | None) -> Integers:
    """Rows of two readings with one value, the second at the first's place but for rounding."""
    none = np.empty((0, 2), np.intp)
    if len(np.unique(field.values)) == field.n:
        return none
    places = np.column_stack([field.x, field.y])
    rows = np.arange(field.n) if first is None else np.unique(first, return_index=True)[1]
    if len(rows) < 4:
        return none
    # The second nearest, since the nearest may be a copy.
    spacing = np.median(KDTree(places[rows]).query(places[rows[:: 1 + len(rows) // 5000]], [3])[0])
    coarsest = int(np.ceil(-np.log10(spacing / 4)))
    roundings = [(10.0**-digits, digits) for digits in range(coarsest, coarsest + 9)]
    single = np.spacing(np.abs(places).max(axis=0).astype(np.float32)).astype(float)
    # A value counts as a third coordinate, so far apart that only equal ones are near.
    codes = np.unique(field.values, return_inverse=True)[1]
    table, rows = np.unique(np.column_stack([places, codes * spacing]), axis=0, return_index=True)
    pairs = rows[KDTree(table).query_pairs(spacing / 8, p=np.inf, output_type="ndarray")]
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    exact, rounded = places[pairs[:, 0]], places[pairs[:, 1]]
    apart = np.abs(exact - rounded)
    found = (apart <= single).all(axis=1)
    for step, digits in roundings:
        on_step = np.abs(rounded - np.round(rounded, digits)) <= 1e-4 * step
        found |= (on_step & (apart <= 0.5001 * step)).all(axis=1)
    return pairs[found]


def _copies(field: Field, first: Integers) -> Booleans:
    """Readings that equal an earlier one at their place, unless chance explains that."""
    rows = np.arange(field.n)
    columns = [field.values, *field.readings[3:], *field.covariates.values()]
    same = _first_alike([first, *columns]) != rows
    others = ~same & (field.values != field.values[first])
    if not same.any() or not others.any():
        return same
    typical = np.median(np.abs(field.values - field.values[first])[others])
    # Generous: normal errors agree a third as often.
    chance = _step(field.values[~same]) / typical
    # Of several readings at a place, each could have agreed with any before it.
    earlier = (np.bincount(first[~same])[first[same | others]] / 2).clip(1).mean()
    agreeing, differing = same.sum(), others.sum()
    if chance * earlier < _LIKELIEST:
        chance *= earlier
    else:  # Nearly any later reading agrees with some other, so only the second ones can tell.
        later = np.flatnonzero(first != rows)
        second = later[np.unique(first[later], return_index=True)[1]]
        agreeing, differing = same[second].sum(), others[second].sum()
    as_many = special.bdtrc(agreeing - 1, agreeing + differing, min(chance, _LIKELIEST))
    return same if as_many < _SIGNIFICANCE else np.zeros(field.n, bool)


def _step(values: Floats) -> float:
    """The step in which values were recorded."""
    distinct = np.unique(values)
    if len(distinct) < 0.9 * len(values):
        return float(np.quantile(np.diff(distinct), 0.1))
    for digits in range(10):
        if np.abs(distinct - np.round(distinct, digits)).max() < 10.0 ** (-digits - 3):
            return 10.0**-digits
    return float(np.diff(distinct).min())
