"""From stored numbers to readings, by what a variable declares about itself."""

import re
from typing import Any

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.reading.store import Variable

Range = tuple[float, float]

_FILLS = ("_FillValue", "missing_value", "fmissing_value", "nodata", "nodata_value", "missing")
# Attributes that the readers of formats add: what the stored numbers are divided by, and that a
# variable has been calculated in memory, so that its valid range may be that of other numbers.
DIVISOR, CALCULATED = "hlr_divisor", "hlr_calculated"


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
        self.divisor = self._constant((DIVISOR,), 1.0)
        scale = self._constant(("scale_factor", "scale", "slope")[:known], 1.0) or 1.0
        offset = self._constant(("add_offset", "offset", "intercept")[:known], 0.0)
        self.declared = scale / self.divisor, offset
        self.scale, self.offset = (
            own if given is None else given
            for own, given in zip(self.declared, variable.rescaled, strict=True)
        )
        self.is_scaled = (self.scale, self.offset) != (1.0, 0.0)
        with np.errstate(invalid="ignore", over="ignore"):
            self.values: Floats = self.stored.astype(float, copy=False)
            if self.is_scaled:
                self.values = self.values * self.scale + self.offset

    @classmethod
    def of(cls, variable: Variable) -> "Packed":
        """A variable's first number, which is enough to tell how it is packed."""
        return cls(variable, variable.read(tuple(slice(0, 1) for _ in variable.shape)))

    @property
    def formula(self) -> str:
        """How the values follow from the stored numbers."""
        is_divided = self.divisor != 1 and self.scale == self.declared[0]
        times = "" if self.scale == 1 else f"{self.scale:.7g} × "
        product = f"stored / {self.divisor:.7g}" if is_divided else f"{times}stored"
        sign = "−" if self.offset < 0 else "+"
        return f"{product} {sign} {abs(self.offset):.7g}" if self.offset else product

    def numbers(self, *spellings: str) -> np.ndarray:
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
        numbers = self.numbers(*spellings)
        # By way of text, so that a single-precision 0.01 is 0.01.
        return float(str(numbers[0])) if len(numbers) and np.isfinite(numbers[0]) else default

    def _as_stored(self, numbers: np.ndarray) -> np.ndarray:
        """Numbers rounded as the file's were."""
        if self.stored.dtype.kind != "f":
            return numbers
        with np.errstate(over="ignore"):
            shortest = [float(str(number)) for number in numbers]
            return np.array([numbers, shortest]).astype(self.stored.dtype)

    def _could_hold(self, value: float, scale: float, offset: float) -> bool:
        """Whether some stored integer would unpack to about this value."""
        limits = np.iinfo(self.stored.dtype)
        return limits.min - 0.5 <= (value - offset) / scale <= limits.max + 0.5

    def equal(self, value: float) -> Booleans:
        """Where the unpacked value is this, as nearly as it can be stored."""
        if not self.is_scaled:
            return np.isin(self.stored, self._as_stored(np.array([value])))
        if self.stored.dtype.kind == "f":
            return np.isclose(self.values, value, rtol=1e-6, atol=0)
        return np.abs(self.values - value) <= min(abs(self.scale) / 2, 0.499)

    def no_data(self, value: float) -> tuple[Booleans, bool]:
        """Where a value stands that the user names, and whether it was found only as stored."""
        found = self.equal(value)
        if self.is_scaled and value != 0 and not found.any():
            return self.stored == value, True
        return found, False

    @property
    def fills(self) -> list[Any]:
        """The declared fill values."""
        return [fill for name in _FILLS for fill in self.numbers(name) if np.isfinite(fill)]

    def filled(self) -> Booleans:
        """Where a declared fill value stands."""
        found = np.zeros(self.stored.shape, bool)
        scale, offset = self.declared
        for fill in set(self.fills):
            found |= np.isin(self.stored, self._as_stored(np.array([fill])))
            # Some writers declare the code that they packed. One such as 0 may be a true value.
            if (
                (scale, offset) != (1, 0)
                and isinstance(fill, np.floating)
                and _is_code(float(fill))
            ):
                found |= np.abs(self.stored * scale + offset - fill) <= 1e-6 * abs(fill)
        return found

    def flagged(self) -> Booleans:
        """Where a measurement gives way to a declared flag, such as one for open water."""
        flags = self.numbers("flag_values")
        if not len(flags):
            return np.zeros(self.stored.shape, bool)
        flagged = np.isin(self.stored, self._as_stored(flags))
        # A variable with no unit that holds nothing else is itself a map of classes.
        is_classes = not (self.variable.units or self.is_scaled) and (flagged | self.filled()).all()
        return np.zeros_like(flagged) if is_classes else flagged

    def out_of_range(self, among: Booleans) -> tuple[Booleans, Range | None]:
        """Where the declared valid range is left, and that range in the values' units.

        CF puts the range in stored units, but many files give it unpacked. Its type tells which,
        unless that would throw away most of the values `among` and the other reading would not.
        """
        ends = self.numbers("valid_range")
        lows, highs = self.numbers("valid_min"), self.numbers("valid_max")
        if len(ends) == 2:
            lows, highs = np.sort(ends)[:1], np.sort(ends)[1:]
        low, high = lows[0] if len(lows) else -np.inf, highs[0] if len(highs) else np.inf
        if not low < high or not len(lows) + len(highs):
            return np.zeros(self.stored.shape, bool), None
        outside = (self.stored < self._as_stored(np.array([low])).min()) | (
            self.stored > self._as_stored(np.array([high])).max()
        )
        limits = [float(str(low)), float(str(high))]
        packing = (self.scale, self.offset) if self.declared == (1, 0) else self.declared
        if packing != (1, 0):
            scale, offset = packing
            values = self.stored.astype(float) * scale + offset
            slack = 0.01 * abs(scale) if self.stored.dtype.kind != "f" else 0.0
            unpacked = (values < float(low) - slack) | (values > float(high) + slack)
            if self._range_is_unpacked([*lows, *highs], packing, outside[among], unpacked[among]):
                outside, limits = unpacked, [(end - offset) / scale for end in limits]
        low, high = sorted(float(f"{end * self.scale + self.offset:.14g}") for end in limits)
        return outside, (low, high)

    def _range_is_unpacked(
        self, ends: list[Any], packing: tuple[float, float], packed: Booleans, unpacked: Booleans
    ) -> bool:
        half, is_float = len(packed) / 2, self.stored.dtype.kind == "f"
        fits = is_float or all(self._could_hold(end, *packing) for end in ends)
        if (packed.sum() > half) != (unpacked.sum() > half):
            # Stored units are wrong only if the other kind is possible: open water is all flags.
            return bool(packed.sum() > half) and fits
        if is_float or not isinstance(ends[0], np.floating):
            return False
        return any(end != round(end) for end in ends) or fits


def _is_code(fill: float) -> bool:
    return fill <= -9 or fill >= 999
