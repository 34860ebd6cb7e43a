"""The nearest earlier points of each hierarchy, by a search of the k-d tree.

A point's `turn` is its place in the order. Each node knows its earliest turn, so whole branches
of later points are skipped. A search collects all points within a guessed radius and sorts them
once, which is several times faster than keeping a heap.
"""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel
from hlr_explorer.likelihood.kernels.lanes import (
    LANES,
    Pointer,
    larger,
    least_lane,
    pointer,
    scalars,
    smaller,
    splat,
)
from hlr_explorer.likelihood.kernels.tree import (
    DEPTH,
    LEAF,
    nearer,
)

# Places, turns, and the nodes' spans, boxes and earliest turns.
TreeArrays = tuple[Floats, Integers, Integers, Floats, Integers]
# Squared distances and points, each with a second row to sort through, and bucket counts.
Found = tuple[Floats, Integers, Integers]


@inlined
def _load_block(places: Floats, members: Integers, block: Pointer) -> int:
    """Lay the members out as x, y and z of eight at a time; return how many entries that takes."""
    groups = (len(members) + LANES - 1) // LANES
    for i in range(groups * LANES):
        point = members[min(i, len(members) - 1)]
        for d in range(3):
            scalars(block)[(i // LANES * 3 + d) * LANES + i % LANES] = places[point, d]
    return 3 * groups


@inlined
def _to_node(boxes: Floats, node: int, block: Pointer, length: int) -> float:
    """The squared distance from a node's box to the nearest member."""
    box, square = np.uintp(node), splat(np.inf)
    for i in range(0, length, 3):
        total = splat(0.0)
        for d in range(3):
            gap = larger(
                larger(boxes[box, d] - block[i + d], block[i + d] - boxes[box, 3 + d]), 0.0
            )
            total += gap * gap
        square = smaller(square, total)
    return least_lane(square)


@inlined
def _to_point(places: Floats, point: int, block: Pointer, length: int) -> float:
    """The squared distance from a point to the nearest member."""
    row, square = np.uintp(point), splat(np.inf)
    for i in range(0, length, 3):
        dx, dy = block[i] - places[row, 0], block[i + 1] - places[row, 1]
        dz = block[i + 2] - places[row, 2]
        square = smaller(square, dx * dx + dy * dy + dz * dz)
    return least_lane(square)


@inlined
def _sort(found: Found, count: int, turns: Integers) -> None:
    """Nearest first. On a surface squared distances are spread evenly, which suits buckets."""
    squares, points, buckets = found
    farthest = 1e-290
    for i in range(count):
        farthest = max(farthest, squares[0, i])
    size = 4 * count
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
        j, turn = np.uintp(i), turns[np.uintp(point)]
        while j:
            before = j - np.uintp(1)
            if not nearer(square, turn, squares[0, before], turns[np.uintp(points[0, before])]):
                break
            squares[0, j], points[0, j] = squares[0, before], points[0, before]
            j = before
        squares[0, j], points[0, j] = square, point


@inlined
def _search(
    tree: TreeArrays,
    block: Pointer,
    length: int,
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
    count, bound_turn, depth = int(np.intp(0)), int(np.intp(-1)), 1
    nodes[0], gaps[0] = 0, 0.0
    while depth:
        depth -= 1
        node = nodes[depth]
        if earliest[node] >= before or not nearer(gaps[depth], earliest[node], bound, bound_turn):
            continue
        if spans[node, 1] - spans[node, 0] > LEAF:
            near, far = 2 * node + 1, 2 * node + 2
            near_gap, far_gap = (
                _to_node(boxes, near, block, length),
                _to_node(boxes, far, block, length),
            )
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
            square = _to_point(places, point, block, length)
            squares[0, np.uintp(count)], points[0, np.uintp(count)] = square, point
            count += nearer(square, turns[np.uintp(point)], bound, bound_turn)
        if count > squares.shape[1] - LEAF:
            _sort(found, count, turns)
            count, bound, bound_turn = k, squares[0, k - 1], turns[points[0, k - 1]]
    return count


@kernel
def find_neighbours(
    tree: TreeArrays,
    members: Integers,
    starts: Integers,
    hierarchies: Integers,
    neighbours: Integers,
    scratch: Floats,
) -> None:
    """Fill the rows of `neighbours` for some hierarchies, best listed so that like follows like.

    `scratch` holds three numbers for each member of the largest block, and 4 · LANES more.
    """
    places, turns = tree[0], tree[1]
    width = neighbours.shape[1]
    room = 2 * width + 2 * LEAF
    found = np.empty((2, room)), np.empty((2, room), np.int32), np.empty(4 * room + 2, np.int32)
    stack = np.empty(DEPTH, np.intp), np.empty(DEPTH)
    block = pointer(scratch)
    reach = np.inf
    for hierarchy in hierarchies:
        start = starts[hierarchy]
        k = min(width, start)
        length = _load_block(places, members[start : starts[hierarchy + 1]], block)
        count, attempt = int(np.intp(0)), 0
        while count < k:
            bound = 1.35 * reach / start * (1 << attempt) if attempt < 3 else np.inf
            count = _search(tree, block, length, start, k, bound, found, stack)
            attempt += 1
        _sort(found, count, turns)
        for i in range(width):
            neighbours[hierarchy, i] = found[1][0, i] if i < k else -1
        if k:
            reach = found[0][0, k - 1] * start  # The more points before, the nearer they are.
