"""What a file offers to choose from, for the app's drop-downs."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

from hlr_explorer.data.field import MIN_POINTS
from hlr_explorer.data.opening import opened
from hlr_explorer.data.reading.conditions import distinct
from hlr_explorer.data.reading.coordinates import find_coordinates
from hlr_explorer.data.reading.names import is_depth, is_time
from hlr_explorer.data.reading.selection import Selection
from hlr_explorer.data.reading.store import Choice, Store, Variable
from hlr_explorer.data.reading.variables import candidates, choose_variable
from hlr_explorer.data.samples.catalogue import SAMPLES, SURVEY
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_MOST_LABELS = 5000
_MOST_CLASSES = 60


@dataclass(frozen=True)
class Contents:
    """The names that each option of a source may take.

    Attributes
    ----------
    variables, coordinates
        For `variable`; for `x` and `y`.
    covariates
        The other numbers on the same cells, and text with few different values,
        which also serve in `where`.
    choices
        The times, depths, bands or sheets, and which is taken.
    filters
        The columns of times or depths that rows can be selected by, with their labels.
    """

    variables: tuple[str, ...] = ()
    coordinates: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    choices: tuple[Choice, ...] = ()
    filters: tuple[tuple[str, tuple[str, ...]], ...] = ()


def describe(source: Source) -> Contents:
    """As much as can be told, even if the source does not yet say enough to read a field."""
    if source.path in SAMPLES and source.path != SURVEY:
        return Contents()
    with opened(source) as store:
        numeric = [v for v in store.variables if v.kind == "number" and v.shape]
        offered, others, choices, filters = numeric, [], store.choices, []
        with suppress(InputError):
            offered = candidates(store, source) or numeric
            variable, _ = choose_variable(store, source)
            selection = Selection.of(
                store, source, variable, find_coordinates(store, variable, source)
            )
            others = [v for v in offered if v is not variable and v.along(variable) is not None]
            others += [v for v in store.variables if _holds_classes(v, variable)]
            choices, filters = selection.choices, _filters(store, selection)
        return Contents(
            tuple(map(store.label, offered)),
            tuple(map(store.label, numeric)),
            tuple(map(store.label, others)),
            tuple(choice for choice in choices if len(choice.labels) > 1),
            tuple(filters),
        )


def _holds_classes(column: Variable, variable: Variable) -> bool:
    if column.kind != "text" or is_time(column.name) or not column.along(variable):
        return False
    count = len(distinct(column, column.read())[0])
    return 1 < count <= min(_MOST_CLASSES, math.prod(column.shape) // 2)


def _filters(store: Store, selection: Selection) -> list[tuple[str, tuple[str, ...]]]:
    if selection.coordinates.x.shape != selection.coordinates.y.shape[:1]:
        return []
    columns = [v for v in store.variables if v.along(selection.variable) == selection.spatial]
    found = [(store.label(v), _labels(v)) for v in columns if is_time(v.name) or is_depth(v.name)]
    most = min(_MOST_LABELS, math.prod(selection.shape) // MIN_POINTS)
    return [(name, labels) for name, labels in found if 1 < len(labels) <= most]


def _labels(column: Variable) -> tuple[str, ...]:
    """The different values; of times, the days."""
    labels = [label for label in distinct(column, column.read())[0] if label]
    days = tuple(dict.fromkeys(re.sub(r"[T ]\d\d?:\d\d.*", "", label) for label in labels))
    return days if is_time(column.name) else tuple(labels)
