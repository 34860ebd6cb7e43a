"""What the file of a large grid marks as water or as outside, a window at a time."""

import math
from dataclasses import dataclass, field

import numpy as np

from hlr_explorer.arrays import Booleans
from hlr_explorer.data.reading.conditions import parse_conditions
from hlr_explorer.data.reading.reader import Reader
from hlr_explorer.data.reading.selection import Window
from hlr_explorer.data.reading.store import Variable
from hlr_explorer.data.reading.water import marked_outside

_CELLS = 250_000


@dataclass(frozen=True, eq=False)
class Marks:
    """Cells from all over a grid, since a window of open sea cannot tell which way a mask goes."""

    window: Window
    kept: Booleans
    valid_range: tuple[float, float] | None
    stored: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, reader: Reader) -> "Marks":
        """Read those cells."""
        step = math.ceil(math.sqrt(math.prod(reader.selection.shape) / _CELLS))
        window = (slice(None, None, step),) * 2
        sieve = reader.cells(window).sieve
        marks = cls(window, sieve.kept, sieve.valid_range)
        marks.within(reader, (slice(0, 1),) * 2)
        return marks

    def within(self, reader: Reader, window: Window) -> Booleans:
        """Which cells of a window are marked."""
        selection, kept = reader.selection, reader.cells(window).sieve.kept

        def read(variable: Variable) -> np.ndarray:
            if variable.path not in self.stored:
                whole = np.broadcast_to(selection.read(variable, self.window), self.kept.shape)
                self.stored[variable.path] = whole.ravel()
            own = np.broadcast_to(selection.read(variable, window), kept.shape)
            return np.concatenate([own.ravel(), self.stored[variable.path]])

        asked = parse_conditions(reader.source.where)
        conditions = [(each, selection.companion(each.name, "--where")) for each in asked]
        marked = marked_outside(selection, read, np.append(kept, self.kept), conditions)
        return marked[: kept.size].reshape(kept.shape)
