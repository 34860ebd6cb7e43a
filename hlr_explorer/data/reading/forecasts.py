"""Forecasts, laid out by the time that they are valid for instead of by run and step."""

import dataclasses
import re

import numpy as np

from hlr_explorer.arrays import Integers
from hlr_explorer.data.reading import labels
from hlr_explorer.data.reading.store import Index, Store, Variable
from hlr_explorer.data.source import Source

VALID = "valid_time"


def by_validity(store: Store, source: Source) -> Store:
    """A store with one dimension of valid times, unless the source picks a run or a step.

    Where several runs are valid at one time, the latest is taken.
    """
    picked = {name.casefold(): wanted for name, wanted in source.select}
    if "step" in picked or re.fullmatch(r"-?\d{1,3}", picked.get("time", "")):
        return store
    for valid in [v for v in store.variables if v.name == VALID and v.shape]:
        own = [v for v in store.variables if v.group == valid.group]
        run = next((v for v in own if labels.is_run(v) and v.along(valid) is not None), None)
        if run is None or VALID in valid.dimensions:
            continue
        times, runs = (np.array(labels.as_labels(v, v.read().ravel())) for v in (valid, run))
        if np.array_equal(times, runs):
            continue
        cells = np.indices(valid.shape).reshape(len(valid.shape), -1)
        made = runs[cells[valid.dimensions.index(run.dimensions[0])]] if run.shape else runs
        latest = np.argsort(np.broadcast_to(made, times.shape), kind="stable")[::-1]
        latest = latest[times[latest] != ""]
        taken = latest[np.unique(times[latest], return_index=True)[1]]
        picks = dict(zip(valid.dimensions, cells[:, taken], strict=True))
        notice = "These are forecasts: each time is the one they are valid for, by the latest run."
        store = dataclasses.replace(
            store,
            variables=[_picked(v, picks, v is run) if v in own else v for v in store.variables],
            notices=tuple(dict.fromkeys((*store.notices, notice))),
        )
    return store


def _picked(variable: Variable, picks: dict[str, Integers], is_run: bool) -> Variable:
    """A variable whose dimensions of run and step give way to a first one of valid times."""
    name = "reference_time" if is_run else variable.name
    if not set(picks) & set(variable.dimensions):
        return dataclasses.replace(variable, name=name)
    rest = {d: size for d, size in variable.sizes.items() if d not in picks}
    count = len(next(iter(picks.values())))

    def fetch(index: Index) -> np.ndarray:
        others = dict(zip(rest, index[1:], strict=True))

        def one(time: int) -> np.ndarray:
            at = others | {d: int(places[time]) for d, places in picks.items()}
            return variable.read(tuple(at[d] for d in variable.dimensions))

        wanted = range(count)[index[0]]
        return one(wanted) if isinstance(wanted, int) else np.stack(list(map(one, wanted)))

    return dataclasses.replace(
        variable, name=name, dimensions=(VALID, *rest), shape=(count, *rest.values()), fetch=fetch
    )
