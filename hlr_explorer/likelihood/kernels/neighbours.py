"""The nearest earlier points of each hierarchy, by a search of the k-d tree.

A point's `turn` is its place in the order. Each node knows its earliest turn, so whole branches
of later points are skipped. A search collects all points within a guessed radius and sorts them
once, which is several times faster than keeping a heap.
"""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel
from hlr_explorer.likelihood.kernels.tree import (
    DEPTH,
    LEAF,
    nearer,
    square_to_box,
    square_to_point,
)

# Places, turns, and the nodes' spans, boxes and earliest turns.
Tree = tuple[Floats, Integers, Integers, Floats, Integers]
# Squared distances and points, each with a second row to sort through, and bucket counts.
Found = tuple[Floats, Integers, Integers]


@inlined
def _to_node(boxes: Floats, node: int, block: Floats, b: int) -> float:
    square = np.inf
    for i in range(b):
        square = min(square, square_to_box(boxes, node, block[i, 0], block[i, 1], block[i, 2]))
    return square


@inlined
def _to_point(places: Floats, point: int, block: Floats, b: int) -> float:
    square = np.inf
    for i in range(b):
        square = min(square, square_to_point(places, point, block[i, 0], block[i, 1], block[i, 2]))
    return square


@inlined
def _sort(found: Found, count: int, turns: Integers) -> None:
    """Nearest first. On a surface squared distances are spread evenly, which suits buckets."""
    squares, points, buckets = found
    farthest = 1e-290
    for i in range(count):
        farthest = max(farthest, squares[0, i])
    size = 2 * count
    scale = (size - 1) / farthest
    for i in range(size + 1):
        buckets[i] = 0
    for i in range(count):
        buckets[np.uint32(squares[0, i] * scale) + 1] += 1
    for i in range(size):
        buckets[i + 1] += buckets[i]
    for i in range(count):
        bucket = np.uint32(squares[0, i] * scale)
        place = np.uint32(buckets[bucket])
        squares[1, place], points[1, place] = squares[0, i], points[0, i]
        buckets[bucket] += 1
    for i in range(count):
        square, point = squares[1, i], points[1, i]
        j = i
        while j and nearer(square, turns[point], squares[0, j - 1], turns[points[0, j - 1]]):
            squares[0, j], points[0, j] = squares[0, j - 1], points[0, j - 1]
            j -= 1
        squares[0, j], points[0, j] = square, point


@inlined
def _search(
    tree: Tree,
    block: Floats,
    b: int,
    before: int,
    k: int,
    bound: float,
    found: Found,
    stack: tuple[Integers, Floats],
) -> int:
    """Collect at least the k nearest points within `bound` whose turn is `before` this one."""
    places, turns, spans, boxes, earliest = tree
    squares, points, _ = found
    nodes, gaps = stack
    count, bound_turn, depth = 0, -1, 1
    nodes[0], gaps[0] = 0, 0.0
    while depth:
        depth -= 1
        node = nodes[depth]
        if earliest[node] >= before or not nearer(gaps[depth], earliest[node], bound, bound_turn):
            continue
        if spans[node, 1] - spans[node, 0] > LEAF:
            near, far = 2 * node + 1, 2 * node + 2
            near_gap, far_gap = _to_node(boxes, near, block, b), _to_node(boxes, far, block, b)
            if nearer(far_gap, earliest[far], near_gap, earliest[near]):
                near, far, near_gap, far_gap = far, near, far_gap, near_gap
            nodes[depth], gaps[depth] = far, far_gap
            nodes[depth + 1], gaps[depth + 1] = near, near_gap
            depth += 2
            continue
        eligible = count
        for point in range(spans[node, 0], spans[node, 1]):
            points[0, np.uintp(eligible)] = point
            eligible += turns[np.uintp(point)] < before
        for i in range(count, eligible):
            point = points[0, np.uintp(i)]
            square = _to_point(places, point, block, b)
            squares[0, np.uintp(count)], points[0, np.uintp(count)] = square, point
            count += nearer(square, turns[np.uintp(point)], bound, bound_turn)
        if count > squares.shape[1] - LEAF:
            _sort(found, count, turns)
            count, bound, bound_turn = k, squares[0, k - 1], turns[points[0, k - 1]]
    return count


@kernel
def find_neighbours(
    tree: Tree, members: Integers, starts: Integers, hierarchies: Integers, neighbours: Integers
) -> None:
    """Fill the rows of `neighbours` for some hierarchies, best listed so that like follows like."""
    places, turns = tree[0], tree[1]
    width = neighbours.shape[1]
    room = 2 * width + 2 * LEAF
    found = np.empty((2, room)), np.empty((2, room), np.int32), np.empty(2 * room + 2, np.int32)
    stack = np.empty(DEPTH, np.intp), np.empty(DEPTH)
    block = np.empty((1, 3))
    reach = np.inf
    for hierarchy in hierarchies:
        start, b = starts[hierarchy], starts[hierarchy + 1] - starts[hierarchy]
        k = min(width, start)
        if b > len(block):
            block = np.empty((b, 3))
        for i in range(b):
            for d in range(3):
                block[i, d] = places[members[start + i], d]
        count, attempt = 0, 0
        while count < k:
            bound = reach * 1.4 * 2**attempt if attempt < 3 else np.inf
            count = _search(tree, block, b, start, k, bound, found, stack)
            attempt += 1
        _sort(found, count, turns)
        for i in range(width):
            neighbours[hierarchy, i] = found[1][0, i] if i < k else -1
        if k:
            reach = found[0][0, k - 1]
