"""Setting aside the numbers that are not readings, and counting them."""

from collections import Counter

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.packing import Packed
from hlr_explorer.data.reading.sentinels import find_heap, find_sentinels, find_stray
from hlr_explorer.data.reading.store import Variable


class Sieve:
    """Which cells are still kept, and how many were lost for each reason."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.kept = np.ones(shape, bool)
        self._lost: Counter[str] = Counter()

    def drop(self, cells: Booleans, reason: str) -> None:
        """Lose cells. Those that were lost before are not counted again."""
        if count := np.count_nonzero(cells & self.kept):
            self._lost[reason] += int(count)
            self.kept &= ~cells

    def sift(self, array: np.ndarray) -> np.ndarray:
        """The kept cells of an array, to look at: they may be the array's own."""
        return array.ravel() if not self._lost else array[self.kept]

    def notices(self, noun: str) -> list[str]:
        """One sentence for each reason."""
        return [
            f"Dropped {count:,} {noun}{'' if count == 1 else 's'} {reason}."
            for reason, count in self._lost.items()
        ]


def readings(
    variable: Variable,
    stored: np.ndarray,
    sieve: Sieve,
    nodata: tuple[float, ...] = (),
    keep_out_of_range: bool = False,
) -> Floats:
    """The unpacked values, with all that are not readings dropped from the sieve."""
    packed = Packed(variable, stored)
    sieve.drop(~np.isfinite(packed.values), "without a value")
    fills = names.listed(dict.fromkeys(f"{fill:g}" for fill in packed.fills))
    sieve.drop(packed.filled(), f"with the declared fill value {fills}")
    for value in nodata:
        sieve.drop(packed.no_data(value), f"with the no-data value {value:.10g}")
    sieve.drop(packed.flagged(), "with a declared flag value in place of a reading")
    # A packed sentinel is known by its stored number, as its unpacked one is nothing special.
    numbers = packed.stored if packed.is_scaled else packed.values
    codes = find_sentinels(sieve.sift(numbers).astype(float, copy=False))
    if packed.is_scaled and packed.fills:
        # Packing may stretch the true extremes to the ends of the type.
        codes = [code for code in codes if code < -99]
    if codes:
        shown = names.listed(dict.fromkeys(f"{code:.7g}" for code in codes), 5)
        sieve.drop(
            np.isin(numbers, codes), f"with {shown}, an undeclared fill far outside the data"
        )
    if not keep_out_of_range:
        outside, ends = packed.out_of_range(sieve.kept)
        sieve.drop(
            outside, f"outside the declared valid range, {ends} (--keep-out-of-range keeps them)"
        )
    return packed.values


def unpacked(variable: Variable, stored: np.ndarray) -> Floats:
    """The values of a coordinate or a flag, NaN at its declared fill values."""
    packed = Packed(variable, stored)
    return np.where(packed.filled(), np.nan, packed.values) if packed.fills else packed.values


def suspicions(variable: Variable, values: Floats) -> list[str]:
    """Notices of values that were kept although they may stand for "no reading"."""
    step = Packed(variable, values[:0]).scale
    if heap := find_heap(values):
        value, count = _shortest(heap[0], step), heap[1]
        cause = f"{count:,} values ({count / len(values):.1%}) are heaped on {value}"
    elif (stray := find_stray(values)) is not None:
        value = _shortest(stray, step)
        cause = f"The value {value} is far from all others"
    else:
        return []
    return [f"{cause}. Kept; if it means no reading, use --nodata {value}."]


def _shortest(value: float, step: float) -> str:
    """The shortest text that --nodata would match to a value, which may be packed in steps."""
    if step != 1:
        rounded = (round(value, digits) + 0.0 for digits in range(17))
        value = next((r for r in rounded if abs(r - value) < abs(step) / 2), value)
    single = abs(value) < 1e38 and float(np.float32(value)) == value
    return str(np.float32(value) if single else value).removesuffix(".0")
