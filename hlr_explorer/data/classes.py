"""Covariates that are classes, such as land use.

A class travels as one number that follows from its label alone, so readings, targets and layers
agree on it without a shared table.
"""

import hashlib
import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Floats

_MOST_CODES = 20
_MISSING = ("", "na", "nan", "n/a", "null", "<na>")


@lru_cache(maxsize=4096)
def class_code(label: str) -> float:
    """The number that a label spells, or a digest of it in any case; NaN for no label.

    Examples
    --------
    >>> class_code("3"), class_code("Wood ") == class_code("wood")
    (3.0, True)
    """
    text = " ".join(label.casefold().split())
    if text in _MISSING:
        return math.nan
    try:
        return float(text)
    except ValueError:
        return float(int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:6]))


def class_codes(cells: Iterable[object] | np.ndarray, seen: dict[float, str]) -> Floats:
    """The codes of labels, in their shape. `seen` gains the label of each new code."""
    import pandas as pd

    cells = np.asarray(cells)
    index, distinct = pd.factorize(cells.ravel())
    labels = list(map(_label, distinct))
    codes = list(map(class_code, labels))
    for code, label in zip(codes, labels, strict=True):
        if math.isfinite(code):
            seen.setdefault(code, label)
    return np.array([*codes, np.nan])[index].reshape(cells.shape)


def with_codes(
    columns: Mapping[str, ArrayLike],
) -> tuple[dict[str, ArrayLike], dict[str, tuple[str, ...]]]:
    """The columns with codes in place of text, and the labels of each such column."""
    coded, labels = dict(columns), {}
    for name, column in columns.items():
        cells = np.asarray(column)
        if cells.dtype.kind in "OSU" and any(isinstance(c, str | bytes) for c in cells.flat):
            seen: dict[float, str] = {}
            coded[name], labels[name] = class_codes(cells, seen), labels_of(seen)
    return coded, labels


def look_like_codes(values: Floats) -> bool:
    """Whether numbers are a few whole ones, each met many times. Two may as well be numbers."""
    some = values.ravel()[:: values.size // 10_000 + 1]
    some = some[np.isfinite(some)]
    count = len(np.unique(some))
    return 2 < count <= min(_MOST_CODES, len(some) / 10) and bool((some == np.rint(some)).all())


def about_codes(name: str) -> str:
    """The notice for a covariate that was taken for numbers, and may be classes."""
    return (
        f"{name} is only a few whole numbers. If they are codes of classes, add --classes {name}."
    )


def labels_of(seen: dict[float, str]) -> tuple[str, ...]:
    """The labels in the order in which people list them."""
    return tuple(sorted(seen.values(), key=lambda t: (len(t) * t.isdigit(), t.casefold())))


def _label(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        return f"{cell:.15g}"
    return (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip(" \0")
