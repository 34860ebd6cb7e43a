"""From stored numbers to readings, by what a variable declares about itself."""

import re
from typing import Any

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.reading.store import Variable

_FILLS = ("_FillValue", "missing_value", "fmissing_value", "nodata", "nodata_value", "missing")


class Packed:
    """Some stored numbers of a variable, with their `values` in its own units."""

    def __init__(self, variable: Variable, stored: np.ndarray) -> None:
        self.variable = variable
        self._signed = stored.dtype
        if stored.dtype.kind == "i" and variable.text("_Unsigned").lower() == "true":
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        self.stored = stored.astype(np.uint8) if stored.dtype.kind == "b" else stored
        # Other spellings than CF's may mean anything, unless the numbers are evidently packed.
        known = 3 if self.stored.dtype.kind in "iu" else 1
        self.scale = self._constant(("scale_factor", "scale", "slope")[:known], 1.0) or 1.0
        self.offset = self._constant(("add_offset", "offset", "intercept")[:known], 0.0)
        self.is_scaled = (self.scale, self.offset) != (1.0, 0.0)
        with np.errstate(invalid="ignore", over="ignore"):
            self.values: Floats = self.stored.astype(float, copy=False)
            if self.is_scaled:
                self.values = self.values * self.scale + self.offset

    def _declared(self, *spellings: str) -> np.ndarray:
        """The numbers of an attribute, which some writers give as text."""
        value: Any = self.variable.attribute(*spellings)
        numbers = np.ravel([] if value is None else value)
        if numbers.dtype.kind not in "fiu":
            found = re.findall(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?", self.variable.text(*spellings))
            numbers = np.array([int(n) if n.lstrip("+-").isdigit() else float(n) for n in found])
        if numbers.dtype.kind == "i" and self.stored.dtype.kind == "u" and self.stored.itemsize < 8:
            # Formats without unsigned types write a byte's 255 as −1.
            wrapped = (numbers < 0) & (numbers >= -(2 ** (8 * self.stored.itemsize - 1)))
            if self._signed.kind == "i" or numbers.itemsize == self.stored.itemsize:
                return numbers.astype(np.int64) + wrapped * 2 ** (8 * self.stored.itemsize)
        return numbers

    def _constant(self, spellings: tuple[str, ...], default: float) -> float:
        numbers = self._declared(*spellings)
        # By way of text, so that a single-precision 0.01 is 0.01.
        return float(str(numbers[0])) if len(numbers) and np.isfinite(numbers[0]) else default

    def _as_stored(self, numbers: np.ndarray) -> np.ndarray:
        """Numbers rounded as the file's were."""
        if self.stored.dtype.kind != "f":
            return numbers
        with np.errstate(over="ignore"):
            shortest = [float(str(number)) for number in numbers]
            return np.array([numbers, shortest]).astype(self.stored.dtype)

    def _could_hold(self, value: float) -> bool:
        """Whether some stored integer would unpack to about this value."""
        limits = np.iinfo(self.stored.dtype)
        return limits.min - 0.5 <= (value - self.offset) / self.scale <= limits.max + 0.5

    def equal(self, value: float) -> Booleans:
        """Where the unpacked value is this, as nearly as it can be stored."""
        if not self.is_scaled:
            return np.isin(self.stored, self._as_stored(np.array([value])))
        if self.stored.dtype.kind == "f":
            return np.isclose(self.values, value, rtol=1e-6, atol=0)
        return np.abs(self.values - value) <= abs(self.scale) / 2

    def no_data(self, value: float) -> Booleans:
        """Where a value stands that the user names: unpacked, or else as it is stored."""
        found = self.equal(value)
        is_stored = self.is_scaled and value != 0 and not found.any()
        return self.stored == value if is_stored else found

    @property
    def fills(self) -> list[Any]:
        """The declared fill values."""
        return [fill for name in _FILLS for fill in self._declared(name) if np.isfinite(fill)]

    def filled(self) -> Booleans:
        """Where a declared fill value stands."""
        found = np.zeros(self.stored.shape, bool)
        for fill in set(self.fills):
            found |= np.isin(self.stored, self._as_stored(np.array([fill])))
            if self.is_scaled and isinstance(fill, np.floating):
                found |= np.abs(self.values - fill) <= 1e-6 * abs(fill)
        return found

    def flagged(self) -> Booleans:
        """Where a measurement gives way to a declared flag, such as one for open water."""
        flags = self._declared("flag_values")
        if not len(flags):
            return np.zeros(self.stored.shape, bool)
        flagged = np.isin(self.stored, self._as_stored(flags))
        # A variable with no unit that holds nothing else is itself a map of classes.
        is_classes = not (self.variable.units or self.is_scaled) and (flagged | self.filled()).all()
        return np.zeros_like(flagged) if is_classes else flagged

    def out_of_range(self, among: Booleans) -> tuple[Booleans, str]:
        """Where the declared valid range is left, and that range in words.

        CF puts the range in stored units, but many files give it unpacked. Its type tells which,
        unless that would throw away most of the values `among` and the other reading would not.
        """
        ends = self._declared("valid_range")
        lows, highs = self._declared("valid_min"), self._declared("valid_max")
        if len(ends) == 2:
            lows, highs = np.sort(ends)[:1], np.sort(ends)[1:]
        low, high = lows[0] if len(lows) else -np.inf, highs[0] if len(highs) else np.inf
        if not low < high or not len(lows) + len(highs):
            return np.zeros(self.stored.shape, bool), ""
        packed = (self.stored < self._as_stored(np.array([low])).min()) | (
            self.stored > self._as_stored(np.array([high])).max()
        )
        if self.is_scaled:
            slack = 0.01 * abs(self.scale) if self.stored.dtype.kind != "f" else 0.0
            unpacked = (self.values < float(low) - slack) | (self.values > float(high) + slack)
            if self._range_is_unpacked([*lows, *highs], packed[among], unpacked[among]):
                return unpacked, f"{low:g} to {high:g}"
        low, high = sorted(float(end) * self.scale + self.offset for end in (low, high))
        return packed, f"{low:g} to {high:g}"

    def _range_is_unpacked(self, ends: list[Any], packed: Booleans, unpacked: Booleans) -> bool:
        half = len(packed) / 2
        if (packed.sum() > half) != (unpacked.sum() > half):
            # Stored units are wrong only if the other kind is possible: open water is all flags.
            wide = self.stored.dtype.kind == "f" or all(map(self._could_hold, ends))
            return bool(packed.sum() > half) and wide
        if self.stored.dtype.kind == "f" or not isinstance(ends[0], np.floating):
            return False
        return any(end != round(end) for end in ends) or all(map(self._could_hold, ends))
