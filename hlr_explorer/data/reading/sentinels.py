"""Numbers that stand for "no reading" although the file does not say so."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hlr_explorer.arrays import Booleans, Floats

# The ends of the integer types, and the codes beside them that satellite products use.
_TYPE_LIMITS = (32767, 32768, 32766, 65535, 65534, 65533, 2**31 - 1, 2**31, 2**32 - 1, 2**32 - 2)
_SMALL_CODES = (-99.0, -99.9, -99.99, -99.999, 99.99)
_ABSURD = 1e19
# A code is "far" from the data if the gap is this many times their range.
_FAR = 2.0
_DWARFS = 15.0
_SAMPLE = 100_000


def find_sentinels(values: Floats) -> list[float]:
    """The codes, such as −9999, that stand far outside the rest of some finite values."""
    coded = _look_like_codes(values)
    codes = np.unique(values[coded])
    rest = values[~coded] if len(codes) else values
    if rest.size == 0:
        return codes.tolist() if len(codes) <= 2 else []
    repeated, rest = _repeated_extremes(rest)
    low, high = rest.min(), rest.max()
    gap = np.maximum(low - codes, codes - high)
    # A negative code needs no wide gap beside data that hardly go below zero.
    far = _is_far(codes, low, high) | ((codes < 0) & (low > 0.05 * codes))
    return [*codes[far & (gap > 0.25 * np.abs(codes))].tolist(), *repeated]


def _repeated_extremes(values: Floats) -> tuple[list[float], Floats]:
    """Codes of no custom: whole numbers that repeat and dwarf all else. Also the other values."""
    found: list[float] = []
    while True:
        extreme = float(max(values.min(), values.max(), key=abs))
        if not _apart(values, extreme, _dwarfs) or np.count_nonzero(values == extreme) < 2:
            return found, values
        found.append(extreme)
        values = values[values != extreme]


def find_stray(values: Floats) -> float | None:
    """The lowest or highest value, if it lies many times the others' range away from them."""
    for extreme in (float(values.min()), float(values.max())):
        if _apart(values, extreme, _is_far):
            return extreme
    return None


def _is_far(value: Any, low: float, high: float) -> Any:
    return np.maximum(low - value, value - high) > _FAR * (high - low)


def _dwarfs(value: float, low: float, high: float) -> bool:
    return value.is_integer() and abs(value) >= max(9, _DWARFS * max(-low, high))


def _apart(values: Floats, extreme: float, test: Callable[[float, float, float], bool]) -> bool:
    """Whether a value passes a test against the lowest and the highest of all the others."""
    # What is not apart from a few is not apart from all, and that is the usual case.
    for some in (values[:: len(values) // 1000 + 1], values):
        others = some[some != extreme]
        if len(others) and not test(extreme, others.min(), others.max()):
            return False
    return len(others) >= 8 and bool(others.min() < others.max())


def _look_like_codes(values: Floats) -> Booleans:
    coded = np.zeros(len(values), bool)
    large = np.flatnonzero((values <= -99) | (values >= 99.9))
    signed = values[large]
    size = np.abs(signed)
    decade = 10.0 ** np.rint(np.log10(np.minimum(size, _ABSURD)))
    # 999, 9998, 999.9999, 1e9 and the like.
    nines = (size > 990) & (size >= decade - 2) & (size <= decade * (1 + 1e-7))
    nines &= (size >= decade - 0.11) | (size == np.rint(size))
    nines &= (size < decade) | (size >= 1e4) | (signed < 0)
    nines |= (size > 1e6) & np.isin(np.round(size / decade, 6), (0.99, 0.999, 0.9999, 1.0))
    known = np.isin(size, (*_TYPE_LIMITS, 8888, 7777, 6999, 7999))
    known |= np.isin(np.round(signed, 4), _SMALL_CODES)
    coded[large] = nines | known | (size >= _ABSURD)
    return coded


def find_byte_codes(values: Floats, scale: float, offset: float) -> dict[int, int]:
    """In what was stored as bytes, the numbers near the top that are heaped up, and how often."""
    for some in (values[:1000], values):
        stored = (some - offset) / scale
        whole = np.rint(stored)
        if whole.min() < 0 or whole.max() > 255 or np.abs(stored - whole).max() > 1e-3:
            return {}
    counts = np.bincount(whole.astype(np.intp), minlength=256)
    # Signed bytes end at 127, and so must their readings, short of the codes.
    first = 240 if whole.max() > 127 else 120
    usual = counts[first - 15 : first].max()
    heaped = {n: int(counts[n]) for n in range(first, 256) if counts[n] >= max(3, 4 * usual)}
    is_large = sum(heaped.values()) >= max(8, 0.005 * len(values))
    return heaped if is_large and len(heaped) <= 8 and counts[:first].any() else {}


def find_heap(values: Floats) -> tuple[float, int] | None:
    """A value that occurs far more often than those beside it, and how often."""
    sample = values[:: len(values) // _SAMPLE + 1]
    levels, counts = np.unique(sample, return_counts=True)
    if len(levels) < 5:
        return None
    padded = np.pad(counts, 2)
    beside = np.max([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    # Readings rounded to whole numbers among finer ones make many like heaps, and mean nothing.
    heaped = (counts >= 8 * beside) & (counts >= max(8, 0.005 * len(sample)))
    if not heaped.any():
        return None
    tallest = np.flatnonzero(heaped)[np.argsort(-counts[heaped])]
    if len(tallest) > 3 and counts[tallest[0]] < 3 * counts[tallest[3]]:
        return None
    value = float(levels[tallest[0]])
    return value, int(np.count_nonzero(values == value))
