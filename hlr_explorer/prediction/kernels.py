"""Compiled sweeps over a sparse lower-triangular matrix L, whose rows end with their diagonal.

A matrix is the triple (starts, columns, values) of compressed sparse rows.
"""

import math

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.compiler import kernel, step

Rows = tuple[Integers, Integers, Floats]


@step
def _add_square(total: Rows, columns: Integers, values: Floats, sign: float, work: Floats) -> None:
    """Add ± the outer product of a sparse row with itself, wherever `total` has an entry."""
    starts, pattern, sums = total
    for i in range(len(columns)):
        work[columns[i]] = sign * values[i]
    for i in range(len(columns)):
        row = slice(starts[columns[i]], starts[columns[i] + 1])
        entries, places, value = sums[row], pattern[row], values[i]
        for entry in range(len(entries)):
            entries[entry] += value * work[np.uint32(places[entry])]
    for i in range(len(columns)):
        work[columns[i]] = 0.0


@kernel
def incomplete_cholesky(own: Rows, others: Rows) -> Floats:
    """The values of L, on the pattern of `own`, with LᵀL = ownᵀown + othersᵀothers there."""
    starts, columns, values = own
    factor = np.zeros(len(values))
    total, work = (starts, columns, factor), np.zeros(len(starts) - 1)
    for row in range(len(others[0]) - 1):
        entries = slice(others[0][row], others[0][row + 1])
        _add_square(total, others[1][entries], others[2][entries], 1.0, work)
    for row in range(len(starts) - 2, -1, -1):
        first, last = starts[row], starts[row + 1] - 1
        # More observations can only add precision, so a loss comes from the dropped entries.
        if factor[last] <= 0:
            factor[first : last + 1] = values[first : last + 1]
            continue
        pivot = math.sqrt(values[last] ** 2 + factor[last])
        for entry in range(first, last + 1):
            factor[entry] = (factor[entry] + values[last] * values[entry]) / pivot
        _add_square(total, columns[first:last], values[first:last], 1.0, work)
        _add_square(total, columns[first:last], factor[first:last], -1.0, work)
    return factor


@kernel
def substitute(lower: Rows, right: Floats) -> None:
    """Overwrite the columns of `right` with L⁻¹ right."""
    starts, columns, values = lower
    for row in range(len(right)):
        last, own = starts[row + 1] - 1, right[row]
        for entry in range(starts[row], last):
            value, earlier = values[entry], right[columns[entry]]
            for i in range(len(own)):
                own[i] -= value * earlier[i]
        for i in range(len(own)):
            own[i] /= values[last]


@kernel
def precondition(lower: Rows, right: Floats) -> Floats:
    """(LᵀL)⁻¹ right."""
    starts, columns, values = lower
    result = right.copy()
    for row in range(len(result) - 1, -1, -1):
        last = starts[row + 1] - 1
        result[row] /= values[last]
        for entry in range(starts[row], last):
            result[columns[entry]] -= values[entry] * result[row]
    for row in range(len(result)):
        last, total = starts[row + 1] - 1, result[row]
        for entry in range(starts[row], last):
            total -= values[entry] * result[columns[entry]]
        result[row] = total / values[last]
    return result


@kernel
def variances(lower: Rows, signs: Floats, channels: int) -> Floats:
    """The diagonal of (LᵀL)⁻¹: each point's squared loadings on the innovations up to its own.

    The loadings of all innovations are kept in a few channels. Each point puts its own into the
    channel that it inherits least from, so the innovations that matter to it stay apart. That is
    exact for up to `channels` points, and far less noisy than as many simulations beyond.
    """
    starts, columns, values = lower
    loadings = np.zeros((len(signs), channels), np.float32)
    result = np.empty(len(signs))
    for row in range(len(signs)):
        last, own = starts[row + 1] - 1, loadings[row]
        for entry in range(starts[row], last):
            weight, earlier = np.float32(values[entry] / values[last]), loadings[columns[entry]]
            for i in range(channels):
                own[i] -= weight * earlier[i]
        total, quietest = values[last] ** -2, row % channels
        for i in range(channels):
            # Far smaller loadings would become denormal numbers, which are very slow.
            if abs(own[i] * values[last]) < 1e-12:
                own[i] = 0
            total += own[i] ** 2
        for i in range(channels):
            if abs(own[i]) < abs(own[quietest]):
                quietest = i
        own[quietest] += signs[row] / values[last]
        result[row] = total
    return result
