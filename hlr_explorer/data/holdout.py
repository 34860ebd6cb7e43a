"""Readings set aside before a fit, to test its predictions on."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.errors import InputError, require_choice

HOLDOUT_KINDS = {
    "random": "Single readings, each with close neighbours left in place.",
    "patches": "Whole patches, as clouds hide them: the honest test of gap filling.",
}
FEWEST_KEPT = 10


@dataclass(frozen=True)
class Holdout:
    """How many readings to set aside, and whether at "random" or in "patches"."""

    count: int = 1000
    kind: str = "random"

    def __post_init__(self) -> None:
        require_choice("kind of hold-out", self.kind, HOLDOUT_KINDS)
        if isinstance(self.count, bool) or not isinstance(self.count, Integral) or self.count < 1:
            raise InputError(f"Hold out a whole number of points from 1 up, not {self.count!r}.")
        object.__setattr__(self, "count", int(self.count))

    def mask(self, field: Field, seed: int) -> Booleans:
        """True for the readings that are held out. Their values play no part in the choice.

        A place is held out whole, so there may be a few more than `count`.
        """
        repeats = Repeats.of(field)
        if repeats.first is None:
            return self._of_places(field, self.count, seed)
        sizes = np.bincount(repeats.first)[repeats.places]
        count = math.ceil(self.count * len(sizes) / field.n)
        places = repeats.distinct(field)
        while (short := self.count - sizes[held := self._of_places(places, count, seed)].sum()) > 0:
            count += math.ceil(short * len(sizes) / field.n)
        return np.isin(repeats.first, repeats.places[held])

    def _of_places(self, field: Field, count: int, seed: int) -> Booleans:
        """So many of a field's readings, which are all at different places."""
        if field.n - count < FEWEST_KEPT:
            raise InputError(
                f"Holding out {count:,} of {field.n:,} places leaves too few to fit. "
                f"Hold out fewer, such as {max(field.n // 10, 1):,}."
            )
        # A stream of its own: the same seed also shuffles the order and simulates fields.
        rng = np.random.default_rng([seed, 1])
        if self.kind == "patches":
            # The same patches under flat and spherical distances, so that scores compare.
            metric = field.metric if field.metric.kind == "plane" else Metric("sphere")
            return _patches(metric.positions(field.x, field.y), count, rng)
        held = np.zeros(field.n, dtype=bool)
        held[rng.choice(field.n, count, replace=False)] = True
        return held


def _patches(positions: Floats, count: int, rng: np.random.Generator) -> Booleans:
    """Discs of equal numbers of points; both their number and their size grow with `count`."""
    held = np.zeros(len(positions), dtype=bool)
    patches = max(1, round(math.sqrt(count) / 3))
    for size in np.diff(np.linspace(0, count, patches + 1).round().astype(int)):
        offsets = positions - positions[rng.choice(np.flatnonzero(~held))]
        squares = np.where(held, np.inf, np.einsum("ij,ij->i", offsets, offsets))
        # Ties, which grids are full of, go to the earlier point on every machine.
        near = np.flatnonzero(squares <= np.partition(squares, size - 1)[size - 1] * (1 + 1e-6))
        held[near[np.argsort(squares[near].astype(np.float32), kind="stable")[:size]]] = True
    return held
