"""The max-min order of points that are arranged as a k-d tree."""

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


@inlined
def _farther(gaps: Floats, labels: Integers, first: int, second: int) -> int:
    """The point with the larger gap; in a tie, the one that stands first in the data."""
    return first if nearer(gaps[second], labels[first], gaps[first], labels[second]) else second


@kernel
def maxmin(
    places: Floats, labels: Integers, spans: Integers, boxes: Floats, first: int
) -> tuple[Integers, Floats]:
    """Start at `first`, and always take the point that is farthest from all taken so far.

    Each node knows its farthest point. A new point only changes the nodes that are nearer to it
    than their own largest gap, so the whole order takes O(n log n). Returns the order, and each
    point's squared distance from those before it.
    """
    gaps = np.full(len(places), np.inf)
    farthest = spans[:, 0].copy()
    order, distances = np.empty(len(places), np.int32), np.empty(len(places))
    stack = np.empty(2 * DEPTH, np.intp)
    taken = first
    for turn in range(len(places)):
        order[turn], distances[turn] = taken, gaps[taken]
        x, y, z = places[taken, 0], places[taken, 1], places[taken, 2]
        stack[0], depth = 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if node < 0:  # Both children are up to date.
                node = ~node
                left, right = farthest[2 * node + 1], farthest[2 * node + 2]
                farthest[node] = _farther(gaps, labels, left, right)
                continue
            start, stop = spans[node, 0], spans[node, 1]
            inside = start <= taken < stop
            if not inside and square_to_box(boxes, node, x, y, z) >= gaps[farthest[node]]:
                continue
            if stop - start > LEAF:
                stack[depth], stack[depth + 1], stack[depth + 2] = ~node, 2 * node + 1, 2 * node + 2
                depth += 3
                continue
            best = start
            for i in range(start, stop):
                gaps[i] = -1.0 if i == taken else min(gaps[i], square_to_point(places, i, x, y, z))
                best = _farther(gaps, labels, i, best)
            farthest[node] = best
        taken = farthest[0]
    return order, distances
