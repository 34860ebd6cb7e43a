"""Setting aside the numbers that are not readings, and counting them."""

from collections import Counter

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.packing import CALCULATED, Packed, Range
from hlr_explorer.data.reading.sentinels import (
    find_byte_codes,
    find_heap,
    find_sentinels,
    find_stray,
)
from hlr_explorer.data.reading.store import Variable


class Sieve:
    """Which cells are still kept, and how many of those `counted` were lost for each reason.

    It also learns the `valid_range` of the readings that it sifts, and `remarks` about them.
    """

    def __init__(self, shape: tuple[int, ...], counted: Booleans | None = None) -> None:
        self.kept = np.ones(shape, bool)
        self.valid_range: Range | None = None
        self.remarks: list[str] = []
        self._counted = counted
        self._lost: Counter[str] = Counter()

    def drop(self, cells: Booleans, reason: str) -> None:
        """Lose cells. Those that were lost before are not counted again."""
        if (lost := cells & self.kept).any():
            self.kept &= ~lost
            if count := np.count_nonzero(lost if self._counted is None else lost & self._counted):
                self._lost[reason] += int(count)

    @property
    def has_lost(self) -> bool:
        """Whether any cell that counts was dropped."""
        return bool(self._lost)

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
        found, as_stored = packed.no_data(value)
        sieve.drop(found, f"with the no-data value {value:.10g}{', as stored' * as_stored}")
    sieve.drop(packed.flagged(), "with a declared flag value in place of a reading")
    # A packed sentinel is known by its stored number, as its unpacked one is nothing special.
    numbers = packed.stored if packed.is_scaled else packed.values
    codes = find_sentinels(numbers[sieve.kept].astype(float, copy=False))
    if packed.is_scaled and packed.fills:
        # Packing may stretch the true extremes to the ends of the type.
        codes = [code for code in codes if code < -99]
    if codes:
        shown = names.listed(dict.fromkeys(f"{code:.7g}" for code in codes), 5)
        sieve.drop(
            np.isin(numbers, codes), f"with {shown}, an undeclared fill far outside the data"
        )
    outside, ends = packed.out_of_range(sieve.kept)
    if ends is not None:
        declared = f"the declared valid range, {ends[0]:g} to {ends[1]:g}"
        share = outside[sieve.kept].mean() if sieve.kept.any() else 0.0
        if variable.attribute(CALCULATED) and share > 0.5:
            sieve.remarks.append(
                f"Most of {variable.name} lies outside {declared}. That was taken for the range "
                "before a calculation, and all values were kept."
            )
        elif not (keep_out_of_range and share):
            sieve.drop(outside, f"outside {declared} (--keep-out-of-range keeps them)")
            sieve.valid_range = ends
    if packed.is_scaled or variable.rescaled != (None, None):
        sieve.remarks.append(_about_scaling(packed))
    return packed.values


def _about_scaling(packed: Packed) -> str:
    read = f"Read {packed.variable.name} as {packed.formula}"
    if packed.variable.rescaled != (None, None):
        return f"{read}, as you asked."
    why = "as the file declares"
    if packed.divisor != 1:
        why = "taking the file's scale tag for a divisor"
    return f"{read}, {why}. --scale and --offset override that."


def unpacked(variable: Variable, stored: np.ndarray) -> Floats:
    """The values of a coordinate or a flag, NaN at its declared fill values."""
    packed = Packed(variable, stored)
    return np.where(packed.filled(), np.nan, packed.values) if packed.fills else packed.values


def suspicions(variable: Variable, values: Floats) -> list[str]:
    """Notices of values that were kept although they may stand for "no reading"."""
    packed = Packed.of(variable)
    step = packed.scale
    if codes := find_byte_codes(values, packed.scale, packed.offset):
        count, options = sum(codes.values()), " ".join(f"--nodata {code}" for code in codes)
        return [
            f"{count:,} values ({count / len(values):.1%}) are heaped on {names.listed(codes)}"
            f"{' as stored' * packed.is_scaled}, at the top of a byte's range, where products "
            f"put their flags. Kept; if they are no readings, use {options}."
        ]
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
