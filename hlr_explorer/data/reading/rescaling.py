"""A scale and an offset that the user gives in place of the file's."""

import dataclasses

import numpy as np

from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.packing import Packed
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.data.source import Source

_UNITS = ("units", "unit")


def rescaled(store: Store, variable: Variable, source: Source) -> tuple[Store, Variable]:
    """The store and its variable as the source would have them unpacked.

    Standard errors that are stored as the variable is take its new scale too.
    """
    if source.scale is None and source.offset is None:
        return store, variable
    packed, attributes = Packed.of(variable), variable.attributes
    notices = store.notices
    # Whole numbers lack their scale, and the unit is meant for the result. Others are converted.
    if variable.units and packed.declared == (1, 0) and not _holds_whole_numbers(variable):
        attributes = {k: v for k, v in attributes.items() if names.plain(k) not in _UNITS}
        notices += (f"The unit of {variable.name}, {variable.units}, no longer holds.",)
    given = (source.scale, source.offset)
    new = {variable: dataclasses.replace(variable, rescaled=given, attributes=attributes)}
    if source.scale is not None and source.noise_sd is not None:
        errors = store.find(source.noise_sd, "--noise-sd", variable)
        is_other = errors is not variable and errors.kind == "number"
        if is_other and Packed.of(errors).declared[0] == packed.declared[0]:
            new[errors] = dataclasses.replace(errors, rescaled=(abs(source.scale), None))
    variables = [new.get(other, other) for other in store.variables]
    return dataclasses.replace(store, variables=variables, notices=notices), new[variable]


def _holds_whole_numbers(variable: Variable) -> bool:
    middle = tuple(slice(max(n // 2 - 100, 0), n // 2 + 100) for n in variable.shape[-2:])
    some = variable.read((0,) * (len(variable.shape) - len(middle)) + middle)
    return some.dtype.kind != "f" or not np.any(np.abs(some - np.rint(some)) > 0)
