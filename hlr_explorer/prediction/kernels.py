"""Compiled sweeps over sparse matrices whose rows come in blocks that share their columns.

W whitens all the points, and is kept on the columns of the unknown ones. L is lower triangular,
with a row for each unknown point, and LᵀL is nearly WᵀW. Unknown points are numbered in order, and
a block lists its unknown neighbours first and its own unknown members last.
"""

import math

import numba
import numpy as np

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel

# The blocks' columns, one block after another; a row for each block, and one for the end, of where
# its columns, its rows and its values start; and the values, row by row.
Blocks = tuple[Integers, Integers, Floats]


@numba.njit(fastmath={"reassoc", "contract"}, forceinline=True)
def _dot(first: Floats, second: Floats) -> float:
    """Summed in any order, which lets it use the vector unit."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inlined
def _add(total: Floats, factor: float, values: Floats) -> None:
    """total += factor · values, as far as `total` goes."""
    for i in range(len(total)):
        total[i] += factor * values[i]


@inlined
def _block(matrix: Blocks, block: int) -> tuple[Integers, int]:
    """A block's columns, and its number of rows."""
    columns, starts, _ = matrix
    return columns[starts[block, 0] : starts[block + 1, 0]], starts[block + 1, 1] - starts[block, 1]


@inlined
def _row(matrix: Blocks, block: int, row: int) -> Floats:
    _, starts, values = matrix
    width = starts[block + 1, 0] - starts[block, 0]
    first = starts[block, 2] + row * width
    return values[first : first + width]


@inlined
def _gather(source: Floats, columns: Integers, out: Floats) -> None:
    for i in range(len(columns)):
        out[i] = source[columns[i]]


@kernel
def split(
    weights: Floats,
    firsts: Integers,
    points: Integers,
    sizes: Integers,
    longest: int,
    unknown: Booleans,
    known: Floats,
    factor: Blocks,
    right: Floats,
) -> None:
    """Fill W from the whole rows of weights, and take Wᵀ of the whitened `known` from `right`.

    Block h has `sizes[h]` weights a row, from `firsts[h]` on, for the next so many `points`.
    None has more than `longest`.
    `known` and `right` have a row for each column of data; `known` is zero at unknown points.
    """
    values, begin = np.empty(longest), 0
    for block in range(len(sizes)):
        size, (columns, rows) = sizes[block], _block(factor, block)
        own, whole = points[begin : begin + size], weights[firsts[block] :]
        begin += size
        for row in range(rows):
            kept, count = _row(factor, block, row), 0
            for i in range(size):
                if unknown[own[i]]:
                    kept[count] = whole[row * size + i]
                    count += 1
        for column in range(len(known) if len(columns) < size else 0):
            _gather(known[column], own, values)
            for row in range(rows):
                whitened = _dot(values[:size], whole[row * size :])
                kept = _row(factor, block, row)
                for i in range(len(columns)):
                    right[column, columns[i]] -= whitened * kept[i]


@kernel
def precision_times(factor: Blocks, vector: Floats, widest: int) -> Floats:
    """WᵀW vector."""
    result, values, total = np.zeros(len(vector)), np.empty(widest), np.empty(widest)
    for block in range(len(factor[1]) - 1):
        columns, rows = _block(factor, block)
        _gather(vector, columns, values)
        total[:] = 0.0
        for row in range(rows):
            weights = _row(factor, block, row)
            _add(total[: len(columns)], _dot(weights, values), weights)
        for i in range(len(columns)):
            result[columns[i]] += total[i]
    return result


@inlined
def _add_square(total: Floats, size: int, sign: float, row: Floats) -> None:
    """Add ± the outer product of a row's start with itself, on and below the diagonal."""
    for i in range(size):
        _add(total[i, : i + 1], sign * row[i], row)


@inlined
def _pass_back(
    lower: Blocks, neighbours: Integers, total: Floats, owners: Integers, slots: Integers
) -> None:
    """Add what a block says about its neighbours to their rows, wherever those have an entry."""
    for i in range(len(neighbours)):
        slots[neighbours[i]] = i
    for i in range(len(neighbours)):
        owner = owners[neighbours[i]]
        (columns, rows), row = _block(lower, owner), neighbours[i] - lower[1][owner, 1]
        entries = _row(lower, owner, row)
        for entry in range(len(columns) - rows + row + 1):
            j = slots[columns[entry]]
            if j >= 0:
                entries[entry] += total[max(i, j), min(i, j)]
    for i in range(len(neighbours)):
        slots[neighbours[i]] = -1


@kernel
def incomplete_cholesky(
    factor: Blocks, of_unknown: Booleans, lower: Blocks, owners: Integers, widest: int
) -> None:
    """Fill L, which starts as zeros. `of_unknown` marks W's rows, and `owners` gives L's blocks.

    Without observations L is W. So only what they add is carried, from the last row to the first.
    """
    total, slots = np.empty((widest, widest)), np.full(len(owners), -1, np.int32)
    for block in range(len(factor[1]) - 2, -1, -1):
        columns, rows = _block(factor, block)
        own, marks = _block(lower, block)[1], of_unknown[factor[1][block, 1] :]
        others, informed = len(columns) - own, own < rows
        total[: len(columns)] = 0.0
        for row in range(rows):
            if not marks[row]:
                _add_square(total, len(columns), 1.0, _row(factor, block, row))
        for row in range(rows - 1, -1, -1):
            if not marks[row]:
                continue
            own -= 1
            last, weights, entries = others + own, _row(factor, block, row), _row(lower, block, own)
            _add(entries[: last + 1], 1.0, total[last])
            # More observations can only add precision, so a loss comes from the dropped entries.
            if entries[last] <= 0:
                for i in range(last + 1):
                    entries[i] = weights[i]
                continue
            pivot, informed = math.sqrt(weights[last] ** 2 + entries[last]), True
            for i in range(last + 1):
                entries[i] = (entries[i] + weights[last] * weights[i]) / pivot
            _add_square(total, last, 1.0, weights)
            _add_square(total, last, -1.0, entries)
        if informed:
            _pass_back(lower, columns[:others], total, owners, slots)


@kernel
def precondition(lower: Blocks, right: Floats, widest: int) -> Floats:
    """(LᵀL)⁻¹ right."""
    result, values, blocks = right.copy(), np.empty(widest), len(lower[1]) - 1
    for block in range(blocks - 1, -1, -1):
        columns, rows = _block(lower, block)
        _gather(result, columns, values)
        for row in range(rows - 1, -1, -1):
            last, entries = len(columns) - rows + row, _row(lower, block, row)
            values[last] /= entries[last]
            _add(values[:last], -values[last], entries)
        for i in range(len(columns)):
            result[columns[i]] = values[i]
    for block in range(blocks):
        columns, rows = _block(lower, block)
        _gather(result, columns, values)
        for row in range(rows):
            last, entries = len(columns) - rows + row, _row(lower, block, row)
            values[last] = (values[last] - _dot(values[:last], entries)) / entries[last]
            result[columns[last]] = values[last]
    return result


@inlined
def _inherit(own: Floats, entries: Floats, columns: Integers, last: int, rows: Floats) -> None:
    """Take from a point's row of `rows` what the earlier points hand down to it, four at a time."""
    scale, fours = -1.0 / entries[last], last - last % 4
    for j in range(0, fours, 4):
        a, b = np.float32(scale * entries[j]), np.float32(scale * entries[j + 1])
        c, d = np.float32(scale * entries[j + 2]), np.float32(scale * entries[j + 3])
        p, q = rows[columns[j]], rows[columns[j + 1]]
        r, s = rows[columns[j + 2]], rows[columns[j + 3]]
        for i in range(len(own)):
            own[i] += (a * p[i] + b * q[i]) + (c * r[i] + d * s[i])
    for j in range(fours, last):
        _add(own, np.float32(scale * entries[j]), rows[columns[j]])


@kernel
def substitute(lower: Blocks, right: Floats) -> None:
    """Overwrite the columns of `right`, in single precision, with L⁻¹ right."""
    for block in range(len(lower[1]) - 1):
        columns, rows = _block(lower, block)
        for row in range(rows):
            last, entries = len(columns) - rows + row, _row(lower, block, row)
            own = right[columns[last]]
            for i in range(len(own)):
                own[i] /= entries[last]
            _inherit(own, entries, columns, last, right)


@kernel
def variances(lower: Blocks, signs: Floats, loadings: Floats) -> Floats:
    """The diagonal of (LᵀL)⁻¹: each point's squared loadings on the innovations up to its own.

    The loadings of all innovations are kept in a few channels, the columns of `loadings`, which
    starts as zeros in single precision. Each point puts its own into the channel that it inherits
    least from, so the innovations that matter to it stay apart. That is exact for up to as many
    points as channels, and far less noisy than as many simulations beyond.
    """
    result, channels = np.empty(len(signs)), loadings.shape[1]
    for block in range(len(lower[1]) - 1):
        columns, rows = _block(lower, block)
        for row in range(rows):
            last, entries = len(columns) - rows + row, _row(lower, block, row)
            point, sd = columns[last], 1 / entries[last]
            own, least = loadings[point], np.float32(1e-12 * sd)
            _inherit(own, entries, columns, last, loadings)
            for i in range(channels):
                # Far smaller loadings would become denormal numbers, which are very slow.
                own[i] = own[i] if abs(own[i]) >= least else 0
            result[point] = sd**2 + _dot(own, own)
            quietest = point % channels
            least = abs(own[quietest])
            for i in range(channels):
                if abs(own[i]) < least:
                    quietest, least = i, abs(own[i])
            own[quietest] += signs[point] * sd
    return result
