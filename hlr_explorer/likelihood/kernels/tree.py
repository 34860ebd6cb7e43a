"""A balanced k-d tree, held as an arrangement of the points.

Points are rearranged so that every run of `size` is compact: a leaf. A node is a range of leaves,
and is split in the middle. Node i has the children 2i + 1 and 2i + 2. Places are always 3-D.
"""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel

LEAF = 16
DEPTH = 64


@inlined
def _widest_axis(places: Floats, start: int, stop: int) -> int:
    x0 = y0 = z0 = np.inf
    x1 = y1 = z1 = -np.inf
    for i in range(start, stop):
        x, y, z = places[i, 0], places[i, 1], places[i, 2]
        x0, y0, z0 = min(x0, x), min(y0, y), min(z0, z)
        x1, y1, z1 = max(x1, x), max(y1, y), max(z1, z)
    if x1 - x0 >= max(y1 - y0, z1 - z0):
        return 0
    return 1 if y1 - y0 >= z1 - z0 else 2


@inlined
def _move_to_front(
    places: Floats, labels: Integers, start: int, stop: int, axis: int, limit: float
) -> int:
    """Bring the points below `limit` to the front, with no branch to mispredict."""
    front = np.uintp(start)
    for i in range(np.uintp(start), np.uintp(stop)):
        below = places[i, axis] < limit
        for d in range(3):
            places[i, d], places[front, d] = places[front, d], places[i, d]
        labels[i], labels[front] = labels[front], labels[i]
        front += np.uintp(below)
    return int(np.intp(front))


@kernel
def split(places: Floats, labels: Integers, size: int) -> int:
    """Halve the points across their widest axis, in whole runs of `size`; return the middle."""
    start, stop = int(np.intp(0)), len(labels)
    middle = (stop + size - 1) // size // 2 * size
    axis = _widest_axis(places, start, stop)
    state = 1
    while stop - start > 1 and start < middle < stop:
        # Pseudo-random pivots keep survey tracks and sorted input from taking quadratic time.
        state = state * 48271 % 2147483647
        span = stop - start
        first = state % span
        a = places[start + first, axis]
        b = places[start + (first + span // 3) % span, axis]
        c = places[start + (first + 2 * span // 3) % span, axis]
        pivot = max(min(a, b), min(max(a, b), c))
        front = _move_to_front(places, labels, start, stop, axis, pivot)
        if front == start:
            start = _move_to_front(places, labels, start, stop, axis, np.nextafter(pivot, np.inf))
        elif front > middle:
            stop = front
        else:
            start = front
    return middle


@kernel
def split_to_leaves(places: Floats, labels: Integers, size: int) -> None:
    """Split again and again, until every part is one run."""
    stack = [(0, len(labels))]
    while stack:
        start, stop = stack.pop()
        if stop - start > size:
            middle = start + split(places[start:stop], labels[start:stop], size)
            stack.append((middle, stop))
            stack.append((start, middle))


@kernel
def describe_nodes(places: Floats) -> tuple[Integers, Floats]:
    """Each node's range of points, which is empty if it does not exist, and its box."""
    levels = 1
    while LEAF << (levels - 1) < len(places):
        levels += 1
    spans = np.zeros((2**levels - 1, 2), np.int32)
    boxes = np.zeros((len(spans), 6))
    spans[0, 1] = len(places)
    for node in range(len(spans)):
        start, stop = spans[node, 0], spans[node, 1]
        if stop - start > LEAF:
            middle = start + (stop - start + LEAF - 1) // LEAF // 2 * LEAF
            spans[2 * node + 1, 0], spans[2 * node + 1, 1] = start, middle
            spans[2 * node + 2, 0], spans[2 * node + 2, 1] = middle, stop
    for node in range(len(spans) - 1, -1, -1):
        start, stop = spans[node, 0], spans[node, 1]
        for d in range(3):
            low, high = np.inf, -np.inf
            if stop - start > LEAF:
                low = min(boxes[2 * node + 1, d], boxes[2 * node + 2, d])
                high = max(boxes[2 * node + 1, 3 + d], boxes[2 * node + 2, 3 + d])
            else:
                for i in range(start, stop):
                    low, high = min(low, places[i, d]), max(high, places[i, d])
            boxes[node, d], boxes[node, 3 + d] = low, high
    return spans, boxes


@kernel
def least_in_nodes(spans: Integers, values: Integers) -> Integers:
    """The least value among each node's points."""
    least = np.empty(len(spans), np.int32)
    for node in range(len(spans) - 1, -1, -1):
        start, stop = spans[node, 0], spans[node, 1]
        if stop - start > LEAF:
            least[node] = min(least[2 * node + 1], least[2 * node + 2])
        else:
            least[node] = np.iinfo(np.int32).max
            for i in range(start, stop):
                least[node] = min(least[node], values[i])
    return least


@inlined
def square_to_point(places: Floats, i: int, x: float, y: float, z: float) -> float:
    """The squared distance from (x, y, z) to point i."""
    point = np.uintp(i)
    dx, dy, dz = places[point, 0] - x, places[point, 1] - y, places[point, 2] - z
    return dx * dx + dy * dy + dz * dz


@inlined
def square_to_box(boxes: Floats, i: int, x: float, y: float, z: float) -> float:
    """The squared distance from (x, y, z) to the box of node i."""
    node = np.uintp(i)
    dx = max(boxes[node, 0] - x, x - boxes[node, 3], 0.0)
    dy = max(boxes[node, 1] - y, y - boxes[node, 4], 0.0)
    dz = max(boxes[node, 2] - z, z - boxes[node, 5], 0.0)
    return dx * dx + dy * dy + dz * dz


# Distances equal to a relative 1e-9 are tied; these are their squares.
_TIE = 2e-9


@inlined
def nearer(square: float, turn: int, other_square: float, other_turn: int) -> bool:
    """Whether one point comes before another: by distance, and in a tie by its turn."""
    tied_or_less = square <= other_square * (1 + _TIE)
    return (square < other_square * (1 - _TIE)) | (tied_or_less & (turn < other_turn))
