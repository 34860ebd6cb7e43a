"""Recognise hierarchies on a grid that have the same shape."""

import numpy as np

from hlr_explorer.arrays import Integers
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel
from hlr_explorer.likelihood.kernels.whiten import Links


@inlined
def _spell(
    links: Links, shapes: Integers, cells: Integers, shifts: Integers, h: int, word: Integers
) -> int:
    """Write hierarchy h as numbers that are equal exactly for equal stencils; return how many."""
    members, starts, neighbours = links
    k, b = shapes[h, 0], shapes[h, 2]
    anchor = members[starts[h]]
    column, row = cells[anchor, 0] * shifts[0], cells[anchor, 1] * shifts[1]
    word[0], word[1], word[2] = k, shapes[h, 1], b
    for i in range(k + b):
        point = neighbours[h, i] if i < k else members[starts[h] + i - k]
        word[3 + i] = (np.int64(cells[point, 0] - column) << 32) + (cells[point, 1] - row)
    return 3 + k + b


@kernel
def first_alike(links: Links, shapes: Integers, cells: Integers, shifts: Integers) -> Integers:
    """For each hierarchy, the first one with the same stencil.

    `cells` holds each point's column and row. `shifts` is 1 for an axis along which a stencil
    can move without changing its distances, and 0 otherwise.
    """
    count = len(shapes)
    longest = 0
    for h in range(count):
        longest = max(longest, 3 + shapes[h, 0] + shapes[h, 2])
    word, other = np.empty(longest, np.int64), np.empty(longest, np.int64)
    table = np.full(2 * count + 1, -1, np.int32)
    first = np.empty(count, np.int32)
    for h in range(count):
        length = _spell(links, shapes, cells, shifts, h, word)
        digest = np.uint64(0)
        for i in range(length):
            digest = (digest ^ np.uint64(word[i])) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(29)
        place = np.intp(digest % np.uint64(len(table)))
        while table[place] >= 0:
            same = _spell(links, shapes, cells, shifts, table[place], other) == length
            for i in range(length):
                same &= word[i] == other[i]
            if same:
                break
            place = (place + 1) % len(table)
        if table[place] < 0:
            table[place] = h
        first[h] = table[place]
    return first
