"""The values of a covariate in a file: numbers, or the codes of classes."""

import dataclasses

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.classes import class_codes, labels_of
from hlr_explorer.data.reading.cleaning import Sieve, readings
from hlr_explorer.data.reading.store import Variable


@dataclasses.dataclass(frozen=True)
class Covariate:
    """A variable that explains the readings. It learns its labels as it is read."""

    variable: Variable
    as_classes: bool = False
    _seen: dict[float, str] = dataclasses.field(default_factory=dict)

    @property
    def is_classes(self) -> bool:
        """On request, for text, and for codes whose meanings the file lists."""
        variable = self.variable
        is_listed = bool(variable.text("flag_meanings")) and variable.units in ("", "1")
        is_listed &= variable.attribute("scale_factor", "valid_range") is None
        return self.as_classes or variable.kind == "text" or is_listed

    @property
    def labels(self) -> tuple[str, ...]:
        """The classes that were met so far."""
        return labels_of(self._seen)

    def values(
        self, stored: np.ndarray, keep_out_of_range: bool = False, remarks: list[str] | None = None
    ) -> Floats:
        """Stored values as a `Field` holds them, and NaN where there is none."""
        if self.variable.kind == "text":
            return class_codes(stored, self._seen)
        variable, sieve = self.variable, Sieve(stored.shape)
        if self.is_classes:
            kept = {k: v for k, v in variable.attributes.items() if not k.startswith("flag_")}
            variable = dataclasses.replace(variable, attributes=kept)
        values = readings(variable, stored, sieve, keep_out_of_range=keep_out_of_range)
        if remarks is not None:
            remarks += sieve.remarks
        values = values if sieve.kept.all() else np.where(sieve.kept, values, np.nan)
        return class_codes(values, self._seen) if self.is_classes else values
