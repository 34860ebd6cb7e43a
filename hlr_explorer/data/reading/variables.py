"""Choosing the variable to read."""

import re
from collections import defaultdict

from hlr_explorer.data.reading import labels, names
from hlr_explorer.data.reading.coordinates import coordinate_pairs
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

_MOISTURE = 4
_LAYER = re.compile(r"layer|level|depth|\d\s*cm|swi|swvl")


def candidates(store: Store, source: Source) -> list[Variable]:
    """The variables that could be mapped: numbers that have places and are not places."""
    numeric = [v for v in store.variables if v.kind == "number" and v.shape]
    placed = []
    for variable in numeric:
        pairs = coordinate_pairs(store, variable, source)
        is_place = any(variable in pair for pair in pairs.values())
        if pairs and not is_place and not (variable.role and variable.role.certainty > 1):
            placed.append(variable)
    return [v for v in placed if not labels.is_dated(v)]


def choose_variable(store: Store, source: Source) -> tuple[Variable, list[str]]:
    """The variable that the user names, or the likely soil moisture; and a notice of the choice."""
    if name := source.variable or store.default:
        variable = store.find(name, "--variable")
        if variable.kind != "number":
            variable.read()
            raise _not_numbers(store, source, variable)
        return variable, []
    offered = candidates(store, source)
    if not offered:
        raise nothing_to_map(store, source)
    ranks = {variable: _promise(variable) for variable in offered}
    _refuse_spoilt_moisture(store, source, max(ranks.values()))
    best = [variable for variable in offered if ranks[variable] == max(ranks.values())]
    chosen = best[0] if len(best) == 1 else _top_layer(store, best)
    if chosen is None:
        raise InputError(
            f"More than one variable could be meant: {store.labels(best)}. "
            "Choose one with --variable."
        )
    notice = f"Took {store.label(chosen)} as the variable."
    if others := [v for v in offered if v is not chosen and ranks[v] >= _MOISTURE]:
        notice += f" For {names.listed(map(store.label, others), 6)}, use --variable."
    return chosen, [notice]


def _promise(variable: Variable) -> int:
    if variable.attribute("flag_masks") is not None:
        return 0
    description = f"{variable.text('standard_name')} {variable.text('long_name', 'description')}"
    return names.promise(variable.name, description)


def _top_layer(store: Store, variables: list[Variable]) -> Variable | None:
    """The one at the surface, if variables are layers of one quantity, as in model output."""
    if store.is_table or len({v.name for v in variables}) < len(variables):
        return None
    described = {v: f"{v.name} {v.text('long_name')}".lower() for v in variables}
    series = defaultdict(list)
    for variable in (v for v in variables if _LAYER.search(described[v])):
        series[re.sub(r"\d+", "", variable.name)].append(variable)
    if len(numbered := [layers for layers in series.values() if len(layers) > 1]) == 1:
        return min(numbered[0], key=lambda v: [int(n) for n in re.findall(r"\d+", v.name)])
    shallow = [v for v in variables if not re.search("root|profile", described[v])]
    return shallow[0] if len(shallow) == 1 and "surf" in described[shallow[0]] else None


def _refuse_spoilt_moisture(store: Store, source: Source, best: int) -> None:
    """Never fall back on another column just because the obvious one is unreadable."""
    for variable in store.variables:
        if store.is_table and variable.kind != "number" and _promise(variable) > max(best, 4):
            raise _not_numbers(store, source, variable)


def _not_numbers(store: Store, source: Source, variable: Variable) -> InputError:
    example = next(filter(None, labels.as_labels(variable, variable.read().ravel()[:100])), "")
    return InputError(
        f"{variable.name} has no valid values: it holds text such as {example[:40]!r}, not "
        f"numbers. Mend it, or give --variable one of: {store.labels(candidates(store, source))}."
    )


def nothing_to_map(store: Store, source: Source) -> InputError:
    """The error for a file in which no numbers have places."""
    arrays = [v for v in store.variables if v.shape]
    has_axes = {v.role.axis for v in arrays if v.role} == {"x", "y"}
    if has_axes or any(coordinate_pairs(store, variable, source) for variable in arrays):
        return InputError(
            f"There are coordinates but no valid values among {store.labels(arrays)}. "
            "The file needs a column or variable of numbers to map."
        )
    return InputError(
        f"Found no coordinates among {store.labels(arrays)}. Name two that hold numbers with "
        "--x and --y, or call them longitude and latitude, or x and y."
    )
