"""The empty cells that a file marks as water or as outside its basin, and not merely missing."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from hlr_explorer.arrays import Booleans
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.cleaning import unpacked
from hlr_explorer.data.reading.conditions import Condition
from hlr_explorer.data.reading.packing import Packed
from hlr_explorer.data.reading.selection import Selection
from hlr_explorer.data.reading.store import Variable

Read = Callable[[Variable], np.ndarray]

_MEANING = re.compile(
    r"(is|open|inland|permanent|static|deep|shallow)*(water|sea|ocean|lakes?)"
    r"(s|mask(ed)?|bod(y|ies)|pixel|cell|flag)*|(no[nt]?)land|out(side|of)(the)?"
    r"(basin|catchment|watershed|domain|studyarea)|outside"
)
_MASK = re.compile(
    r"lsm|slmsk|sftlf|frland|land|island|(land|sea|ocean|water|lake)+(area|binary)?"
    r"(mask|frac(tion)?|flag)|(basin|catchment|watershed|domain)(mask|id)?"
)


def marked_outside(
    selection: Selection,
    read: Read,
    kept: Booleans,
    conditions: Sequence[tuple[Condition, Variable]],
) -> Booleans:
    """Which of the cells that were not `kept` are no gaps to fill."""
    variable, marked = selection.variable, np.zeros(kept.shape, bool)
    if kept.all():
        return marked
    for other in selection.store.variables:
        if other.kind != "number" or other.group != variable.group or not other.shape:
            continue
        if other.along(variable) is None:
            continue
        if _water_flags(other):
            flagged = _flagged(other, read(other))
            # Another variable's flag says nothing of this one, if this has readings there.
            if other is variable or kept[flagged].sum() <= 0.1 * flagged.sum():
                marked |= flagged
        elif other is not variable and _is_mask(other):
            marked |= _empty_side(unpacked(other, read(other)), kept)
    for condition, other in conditions:
        if _is_mask(other) or names.plain(other.name) == "mask":
            marked |= ~condition.holds(other, read(other))
    return marked & ~kept


def _is_mask(variable: Variable) -> bool:
    texts = (variable.name, variable.text("standard_name"), variable.text("long_name"))
    return any(_MASK.fullmatch(names.plain(text)) for text in texts)


def _water_flags(variable: Variable) -> list[int]:
    """The places, among a variable's flags, of those that mean water or the outside."""
    meanings = re.split(r"[\s,;]+", variable.text("flag_meanings"))
    return [n for n, meaning in enumerate(meanings) if _MEANING.fullmatch(names.plain(meaning))]


def _flagged(variable: Variable, stored: np.ndarray) -> Booleans:
    """Where one of those flags is set, as a value, as bits, or as a value of some bits."""
    packed, found = Packed(variable, stored), np.zeros(stored.shape, bool)
    values, masks = packed.numbers("flag_values"), packed.numbers("flag_masks")
    known = np.isfinite(packed.values) & ~packed.filled()
    for n in _water_flags(variable):
        if n < len(masks):
            bits = np.where(known, packed.stored, 0).astype(np.int64) & int(masks[n])
            found |= known & (bits == values[n] if n < len(values) else bits != 0)
        elif n < len(values):
            found |= packed.stored == values[n]
    return found


def _empty_side(mask: np.ndarray, kept: Booleans) -> Booleans:
    """Masks differ in whether 1 is land or water: the outside is the side that lacks readings."""
    inside = mask >= (0.5 if np.nanmax(mask, initial=0) <= 1 else 1)
    if inside.all() or not inside.any():
        return np.zeros(kept.shape, bool)
    within, beyond = kept[inside].mean(), kept[~inside].mean()
    return ~inside if beyond < within / 2 else inside & (within < beyond / 2)
