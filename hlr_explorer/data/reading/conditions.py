"""Keeping cells by the values of another variable."""

import operator
import re
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Booleans, Integers
from hlr_explorer.data.reading import labels
from hlr_explorer.data.reading.cleaning import unpacked
from hlr_explorer.data.reading.packing import Packed
from hlr_explorer.data.reading.store import Variable
from hlr_explorer.errors import InputError

_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_FORM = re.compile(
    r"(?P<name>[^<>=!&]+?)\s*(?:&\s*(?P<bits>[0-9]{1,18})\s*)?"
    rf"(?P<sign>{'|'.join(_COMPARISONS)})\s*(?P<value>[^<>=!&|]+)"
)


@dataclass(frozen=True)
class Condition:
    """`name sign value`, or `name & bits sign value` for some bits of a flag."""

    text: str
    name: str
    sign: str
    value: str
    bits: int | None

    def holds(self, variable: Variable, stored: np.ndarray) -> Booleans:
        """Where the comparison is true. It never is where the variable has no value."""
        value = labels.number(self.value)
        if variable.kind != "number" or (np.isnan(value) and labels.iso_date(self.value)):
            return self._holds_of_labels(variable, stored)
        if np.isnan(value):
            raise InputError(f"In {self.text!r}, {self.name} must be compared with a number.")
        numbers, compare = unpacked(variable, stored), _COMPARISONS[self.sign]
        known = np.isfinite(numbers)
        if self.bits is not None:
            return known & compare(np.where(known, numbers, 0).astype(np.int64) & self.bits, value)
        # A stored 0.1 is equal to the user's, however it was rounded or packed.
        return known & compare(
            np.where(Packed(variable, stored).equal(value), value, numbers), value
        )

    def _holds_of_labels(self, variable: Variable, stored: np.ndarray) -> Booleans:
        texts, codes = distinct(variable, stored)
        compare = _COMPARISONS[self.sign]
        if compare in (operator.eq, operator.ne):
            same = labels.matching(texts, self.value, self.name)
            passed = compare(same, True) & np.array([bool(text) for text in texts])
        elif date := labels.iso_date(self.value):
            dates = labels.as_dates(texts, self.name)
            passed = np.array([bool(d) and compare(d[: len(date)], date) for d in dates])
        else:
            raise InputError(
                f"In {self.text!r}, {self.name} is not a number. Compare text with == or !=, "
                "and write dates as 2020-05-31."
            )
        return passed[codes]


def parse_conditions(texts: tuple[str, ...]) -> list[Condition]:
    """The comparisons in some texts, each of which may join several with "and"."""
    conditions = []
    for text in (part.strip() for whole in texts for part in re.split(r"(?i)\sand\s", whole)):
        found = _FORM.fullmatch(text)
        if not found:
            raise InputError(
                f"Cannot understand the condition {text!r}. Write a name, one of "
                "< <= > >= == != and a value, such as 'lsm > 0.5', or 'flag & 1 == 0' for a bit."
            )
        name, value = (found[part].strip().strip("'\"`") for part in ("name", "value"))
        bits = None if found["bits"] is None else int(found["bits"])
        conditions.append(Condition(text, name, found["sign"], value, bits))
    return conditions


def distinct(variable: Variable, stored: np.ndarray) -> tuple[list[str], Integers]:
    """The labels of the different values, and which of them each cell has."""
    import pandas as pd

    codes, values = pd.factorize(
        stored.ravel(), sort=variable.kind != "text", use_na_sentinel=False
    )
    return labels.as_labels(variable, np.asarray(values)), codes.reshape(stored.shape)


def rows_with(variable: Variable, stored: np.ndarray, wanted: str) -> tuple[Booleans, str]:
    """The rows with a label, or else with the label at that index; and the label."""
    texts, codes = distinct(variable, stored)
    found = labels.matching(texts, wanted, variable.name)
    if found.any():
        return found[codes], wanted
    offered = [text for text in texts if text]
    # Among numbers, one that is absent is a mistake rather than an index.
    counted = variable.kind != "number" or labels.is_dated(variable)
    if counted and (index := labels.as_index(wanted, len(offered))) is not None:
        return codes == texts.index(offered[index]), offered[index]
    raise InputError(
        f"No row has {variable.name} = {wanted}. Choose one of: {labels.summary(offered)}."
    )
