"""The values that a reading can take."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError

# "auto", "none", "LOW,HIGH", or a pair in which None leaves an end open.
LimitsChoice = str | Sequence[float | None]

_SHARE = re.compile(r"([cdm]?m)3(/\1[3]|\1-3)|v/v|vol/vol|(volume|volumetric)?fraction")
_PERCENT = re.compile(r"(vol\.?)?(%|percent(age)?|pct)(vol\.?|v/v|\(?(of)?saturation\)?)?")
_PLAIN = str.maketrans({"³": "3", "⁻": "-", "−": "-"} | dict.fromkeys(" *^·{}"))


@dataclass(frozen=True)
class Limits:
    """The least and the greatest possible value."""

    low: float = -math.inf
    high: float = math.inf

    def __bool__(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def __str__(self) -> str:
        if math.isfinite(self.low) and math.isfinite(self.high):
            return f"from {self.low:g} to {self.high:g}"
        return f"{self.low:g} or more" if math.isfinite(self.low) else f"{self.high:g} or less"

    def clip(self, values: Floats) -> Floats:
        """The nearest possible values."""
        return np.clip(values, self.low, self.high) if self else values

    def broken(self, values: Floats) -> int:
        """How many values are impossible."""
        return int(np.count_nonzero((values < self.low) | (values > self.high)))


def checked_limits(choice: LimitsChoice) -> str:
    """A choice of limits as text, or an error that says how to write it."""
    if isinstance(choice, str) and choice.strip().lower() in ("auto", "none"):
        return choice.strip().lower()
    limits = _stated(choice)
    return f"{limits.low!r},{limits.high!r}"


def limits_for(choice: LimitsChoice, field: Field) -> Limits:
    """The limits that a choice stands for with these readings."""
    text = checked_limits(choice)
    if text in ("auto", "none"):
        return possible(field) if text == "auto" else Limits()
    return _stated(text)


def possible(field: Field) -> Limits:
    """From the units and the declared valid range, and zero if no reading is negative.

    An end that some reading passes is no limit: a change in percent may well be negative.
    """
    units = field.units.lower().translate(_PLAIN)
    lows, highs = [0.0, -math.inf], [math.inf]
    if _SHARE.fullmatch(units) or _PERCENT.fullmatch(units):
        highs.append(1.0 if _SHARE.fullmatch(units) else 100.0)
    if field.valid_range is not None:
        lows.append(field.valid_range[0])
        highs.append(field.valid_range[1])
    least, most = field.values.min(), field.values.max()
    return Limits(
        max(low for low in lows if low <= least), min(high for high in highs if high >= most)
    )


def about_limits(columns: Mapping[str, Floats], limits: Limits, field: Field) -> tuple[str, ...]:
    """A warning of impossible predictions, or of readings that the chosen limits rule out."""
    if limits:
        count = limits.broken(field.values)
        return (f"The values are to be {limits}, but {count:,} readings are not.",) * bool(count)
    limits = possible(field)
    names = {"mean": "means", "lower": "lower bounds", "upper": "upper bounds"}
    counts = {label: limits.broken(columns[name]) for name, label in names.items()}
    found = [f"{count:,} of the {label}" for label, count in counts.items() if count]
    if not found:
        return ()
    return (
        f"Possible values are {limits}, but {' and '.join(found)} are not. "
        "Set the limits to auto to keep every prediction possible.",
    )


def _stated(choice: LimitsChoice) -> Limits:
    try:
        ends = choice.split(",") if isinstance(choice, str) else choice
        low, high = (
            open_end if end is None or not str(end).strip() else float(end)
            for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot read the limits {choice!r}. Write auto, none, or two numbers such as 0,0.6."
        ) from None
    if not low < high:
        raise InputError(f"The lower limit, {low:g}, must be below the upper one, {high:g}.")
    return Limits(low, high)
