"""Each point's distance from the nearest that comes before it, in any order."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.kernels.compiler import kernel
from hlr_explorer.likelihood.kernels.neighbours import TreeArrays
from hlr_explorer.likelihood.kernels.tree import DEPTH, LEAF, square_to_box, square_to_point


@kernel
def measure_spacings(tree: TreeArrays, first: int, spacings: Floats) -> None:
    """Fill `spacings` for the points from `first` on. The very first in the order gets infinity.

    A point's own leaf usually holds the answer, and so rules out nearly all the tree.
    """
    places, turns, spans, boxes, earliest = tree
    stack = np.empty(2 * DEPTH, np.intp)
    for point in range(first, first + len(spacings)):
        x, y, z, turn = places[point, 0], places[point, 1], places[point, 2], turns[point]
        own, least = point - point % LEAF, np.inf
        for other in range(own, min(own + LEAF, len(turns))):
            least = min(
                least, square_to_point(places, other, x, y, z) if turns[other] < turn else np.inf
            )
        stack[0], depth = 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if earliest[node] >= turn or square_to_box(boxes, node, x, y, z) >= least:
                continue
            start, stop = spans[node, 0], spans[node, 1]
            if stop - start > LEAF:
                is_left = point < spans[2 * node + 1, 1]
                stack[depth], stack[depth + 1] = 2 * node + 1 + is_left, 2 * node + 2 - is_left
                depth += 2
            elif start != own:
                for other in range(start, stop):
                    if turns[other] < turn:
                        least = min(least, square_to_point(places, other, x, y, z))
        spacings[point - first] = np.sqrt(least)
