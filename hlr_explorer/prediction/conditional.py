"""The distribution of unknown points given observed ones, where all share one order.

The weights of the hierarchies give the sparse W that whitens every point. Split its columns into
W_o for the observed values z and W_t for the targets. Given z, the targets have precision
Q = W_tᵀW_t and mean −Q⁻¹W_tᵀW_o z. So the middle of a wide gap hears from its whole rim, and not
from its nearest few observations alone.
"""

import math

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood import order as orders
from hlr_explorer.likelihood.hierarchies import Hierarchies, link
from hlr_explorer.likelihood.jitter import with_least_jitter
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.tree import Tree
from hlr_explorer.prediction import kernels
from hlr_explorer.prediction.gradients import conjugate_gradients
from hlr_explorer.prediction.pieces import Piece

# In standard deviations, summed in squares over all of a piece's targets.
_TOLERANCE = 3e-3
_CHANNELS = 256


class Conditional:
    """A piece's unknown points. Results have a row for each, in the piece's order."""

    def __init__(self, piece: Piece) -> None:
        self._scale = math.sqrt(piece.covariance.sill)
        hierarchies = _hierarchies(piece)
        terms = Terms(hierarchies, Readings(np.empty((len(piece.positions), 0)), piece.known))
        (weights, ids, shapes), self.jitter = with_least_jitter(terms.weights, piece.covariance)
        k, _, b = shapes.T.astype(np.int64)
        by_turn = np.argsort(ids)
        firsts = (np.cumsum(b * (k + b)) - b * (k + b))[by_turn]
        ids, k, b = ids[by_turn], k[by_turn], b[by_turn]
        points = hierarchies.points[_points(hierarchies, ids, k, b)]

        members = hierarchies.order
        of_unknown = piece.unknown[members]
        numbers = np.empty(len(piece.positions), np.int32)
        numbers[members[of_unknown]] = np.arange(np.count_nonzero(of_unknown))
        self._numbers = numbers[piece.unknown]
        columns = numbers[points[piece.unknown[points]]]
        widths = np.add.reduceat(piece.unknown[points], np.cumsum(k + b) - k - b, dtype=np.int64)
        own = np.add.reduceat(of_unknown, np.cumsum(b) - b, dtype=np.int64)
        self._factor, self._root = _zeros(columns, widths, b), _zeros(columns, widths, own)
        self._widest = int(widths.max())

        # The trend's columns are of size 1 already.
        self._units = np.r_[self._scale, np.ones(piece.columns.shape[1] - 1)]
        known = np.zeros((len(self._units), len(piece.positions)))
        known[:, ~piece.unknown] = (piece.columns / self._units).T
        self._right = np.zeros((len(known), len(self._numbers)))
        rows = weights, firsts, points, k + b, int((k + b).max())
        kernels.split(*rows, piece.unknown, known, self._factor, self._right)
        owners = np.repeat(np.arange(len(own)), own)
        kernels.incomplete_cholesky(self._factor, of_unknown, self._root, owners, self._widest)

    def kriged(self) -> Floats:
        """The conditional mean for each of the piece's columns."""
        means = [
            conjugate_gradients(
                lambda values: kernels.precision_times(self._factor, values, self._widest),
                lambda residual: kernels.precondition(self._root, residual, self._widest),
                right,
                _TOLERANCE,
            )[0]
            for right in self._right
        ]
        return np.column_stack(means)[self._numbers] * self._units

    def variance(self) -> Floats:
        """The diagonal of Q⁻¹, through the incomplete Cholesky factor of Q."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(self._numbers))
        loadings = np.zeros((len(signs), _CHANNELS), np.float32)
        return self._scale**2 * kernels.variances(self._root, signs, loadings)[self._numbers]

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of the unknown points' departures from their mean, a column each."""
        noise = rng.standard_normal((len(self._numbers), count), np.float32)
        kernels.substitute(self._root, noise)
        return self._scale * noise[self._numbers].astype(float)


def _hierarchies(piece: Piece) -> Hierarchies:
    """Those that hold a target or read one. The others tell nothing about the targets."""
    tree = Tree.of(piece.positions)
    order = tree.renumber(np.arange(len(piece.positions)))
    blocks = orders.compact_blocks(tree, order, piece.approximation.block or 1)
    hierarchies = link(tree, blocks, piece.approximation)
    # The extra last entry is for the −1 of a missing neighbour.
    unknown = np.append(piece.unknown[hierarchies.points], False)
    telling = np.logical_or.reduceat(unknown[hierarchies.members], hierarchies.starts[:-1])
    return hierarchies.take(np.flatnonzero(telling | unknown[hierarchies.neighbours].any(axis=1)))


def _points(hierarchies: Hierarchies, ids: Integers, k: Integers, b: Integers) -> Integers:
    """The k neighbours and then the b members of each hierarchy, one after another."""
    is_member = np.repeat(np.tile([False, True], len(ids)), np.column_stack([k, b]).ravel())
    points = np.empty(len(is_member), np.int32)
    neighbours = hierarchies.neighbours[ids]
    points[~is_member] = neighbours[np.arange(neighbours.shape[1]) < k[:, None]]
    points[is_member] = hierarchies.members
    return points


def _zeros(columns: Integers, widths: Integers, rows: Integers) -> kernels.Blocks:
    starts = np.zeros((len(rows) + 1, 3), np.int64)
    np.cumsum(np.column_stack([widths, rows, widths * rows]), axis=0, out=starts[1:])
    return columns, starts, np.zeros(starts[-1, 2])
