"""Choose the readings, in space and time, on which a target is conditioned.

Distance alone serves badly. A target gets its own day near and far, its own place on other days,
and those same neighbours on those days. A "day" is a slice of `Archive`, with its own k-d tree.
"""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel, step
from hlr_explorer.likelihood.kernels.tree import DEPTH, LEAF, square_to_box, square_to_point

# Positions and ranks of the readings; each day's first reading and root; and the nodes' spans,
# boxes and least ranks.
Forest = tuple[Floats, Integers, Integers, Integers, Integers, Floats, Integers]
# Where each place's readings start in a list; that list, in order of time; and their days.
Histories = tuple[Integers, Integers, Integers]
# The list being made, then room for one search: its results, their distances and a stack.
Lists = tuple[Integers, Integers, Floats, Integers]

EVERY_RANK = 2**31 - 1
_LEVELS = 4


@step
def _search(
    forest: Forest, day: int, x: float, y: float, z: float, count: int, below: int, lists: Lists
) -> int:
    """Find the `count` nearest of a day's readings with a rank `below`; return how many."""
    positions, ranks, firsts, roots, spans, boxes, least = forest
    _, found, squares, stack = lists
    root, first, size, worst = roots[day], firsts[day], 0, np.inf
    stack[0], depth = 0, 1
    while depth:
        depth -= 1
        node = stack[depth]
        if least[root + node] >= below or square_to_box(boxes, root + node, x, y, z) >= worst:
            continue
        start, stop = spans[root + node, 0], spans[root + node, 1]
        if stop - start > LEAF:
            left = root + 2 * node + 1
            swap = square_to_box(boxes, left, x, y, z) < square_to_box(boxes, left + 1, x, y, z)
            stack[depth], stack[depth + 1] = 2 * node + 1 + swap, 2 * node + 2 - swap
            depth += 2
            continue
        for reading in range(first + start, first + stop):
            if ranks[reading] >= below:
                continue
            square = square_to_point(positions, reading, x, y, z)
            if square < worst:
                size = min(size + 1, count)
                slot = size - 1
                while slot and squares[slot - 1] > square:
                    found[slot], squares[slot] = found[slot - 1], squares[slot - 1]
                    slot -= 1
                found[slot], squares[slot] = reading, square
                if size == count:
                    worst = squares[size - 1]
    return size


@inlined
def _add(chosen: Integers, size: int, reading: int) -> int:
    """Append a reading, if there is room and it is new; return the new size."""
    known = size == len(chosen)
    for slot in range(size):
        known |= chosen[slot] == reading
    if known:
        return size
    chosen[size] = reading
    return size + 1


@step
def _add_nearest(
    forest: Forest,
    day: int,
    place: Floats,
    count: int,
    new: int,
    below: int,
    lists: Lists,
    size: int,
) -> int:
    """Append at most `new` of the `count` nearest; return the new size."""
    chosen, found = lists[0], lists[1]
    full = min(size + new, len(chosen))
    if size < full:
        for slot in range(_search(forest, day, place[0], place[1], place[2], count, below, lists)):
            if size < full:
                size = _add(chosen, size, found[slot])
    return size


@step
def _add_scales(
    forest: Forest,
    day: int,
    place: Floats,
    near: int,
    far: int,
    below: int,
    lists: Lists,
    size: int,
) -> int:
    """Append a day's `near` nearest readings, and `far` from each of ever sparser subsets."""
    size = _add_nearest(forest, day, place, near, near, below, lists, size)
    available = min(below, forest[2][day + 1] - forest[2][day])
    thinning = max(2.0, (available / 12) ** (1 / _LEVELS))
    for level in range(1, _LEVELS + 1):
        subset = int(available / thinning**level)
        size = _add_nearest(forest, day, place, 2 * far + 2, far, subset, lists, size)
    return size


@step
def _add_history(
    histories: Histories,
    place: int,
    before: int,
    after: int,
    count: int,
    turns: Integers,
    turn: int,
    linked: Integers,
    chosen: Integers,
    size: int,
) -> int:
    """Append a place's readings at growing lags on both sides; link the nearest day of each."""
    starts, readings, days = histories
    first, last = starts[place], starts[place + 1]
    for side in range(2):
        direction = 2 * side - 1
        edge = first + np.searchsorted(days[first:last], after if side else before + 1)
        entry, seen, taken, due = edge - 1 + side, 0, 0, 1
        while first <= entry < last and taken < count:
            if turns[days[entry]] < turn:
                seen += 1
                if seen == 1:
                    linked[side] = days[entry]
                if seen == due:
                    size, taken = _add(chosen, size, readings[entry]), taken + 1
                    due = seen + 1 if seen < 3 else 2 * seen
            entry += direction
    return size


@inlined
def _next_day(turns: Integers, turn: int, day: int, direction: int) -> int:
    """The first day from `day` on, in a direction, whose turn has come; or −1."""
    while 0 <= day < len(turns):
        if turns[day] < turn:
            return day
        day += direction
    return -1


@kernel
def choose_neighbours(
    forest: Forest,
    histories: Histories,
    turns: Integers,
    positions: Floats,
    targets: Integers,
    neighbours: Integers,
) -> None:
    """Fill a row of `neighbours` for each target, ending with −1 if there are too few.

    A row of `targets` holds the nearest place, the last day before and the first day after, a
    turn and a rank. It may use the days whose turn is earlier, and the lower ranks of its own.
    """
    width = neighbours.shape[1]
    unit = max(width // 16, 1)
    found, squares = np.empty(width + 4, np.int32), np.empty(width + 4)
    stack, linked = np.empty(2 * DEPTH, np.int32), np.empty(4, np.int64)
    every = np.int64(EVERY_RANK)
    for target in range(len(targets)):
        place, before, after, turn, rank = targets[target]
        chosen, here, size = neighbours[target], positions[target], np.int64(0)
        lists, day = (chosen, found, squares, stack), before + 1
        if day < after:
            size = _add_scales(forest, day, here, 3 * unit, (unit + 1) // 2, rank, lists, size)
        today = size

        linked[:2] = -1
        size = _add_history(
            histories, place, before, after, unit, turns, turn, linked, chosen, size
        )
        linked[2], linked[3] = _next_day(turns, turn, before, -1), _next_day(turns, turn, after, 1)
        for link in range(4):
            other = linked[link]
            if other < 0 or (link > 1 and other == linked[link - 2]):
                continue
            size = _add_scales(forest, other, here, unit + 1, unit // 4, every, lists, size)
            for slot in range(today if link < 2 else 0):
                if slot < unit or slot % 3 == 0:
                    twin = forest[0][chosen[slot]]
                    size = _add_nearest(forest, other, twin, np.int64(1), 1, every, lists, size)

        # What room is left goes to the nearest days: a share each, and then whatever they have.
        for count in (3 * unit, width):
            if day < after:
                size = _add_nearest(forest, day, here, count, count, rank, lists, size)
            earlier, later = linked[2], linked[3]
            while size < width and max(earlier, later) >= 0:
                if later < 0 or (earlier >= 0 and before - earlier <= later - after):
                    other, earlier = earlier, _next_day(turns, turn, earlier - 1, -1)
                else:
                    other, later = later, _next_day(turns, turn, later + 1, 1)
                size = _add_nearest(forest, other, here, count, count, every, lists, size)
        chosen[size:] = -1
