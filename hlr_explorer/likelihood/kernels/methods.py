"""What sets the methods apart: how k neighbours are brought down to rank r.

Both steps work on one matrix. Its first k + b rows are the lower triangle of the covariance of
the neighbours and then the b members. The rows after them are data columns at the same points.
"""

from hlr_explorer.likelihood.kernels.cholesky import subtract_product
from hlr_explorer.likelihood.kernels.compiler import inlined, step
from hlr_explorer.likelihood.kernels.eigen import NEGLIGIBLE, diagonalise
from hlr_explorer.likelihood.kernels.lanes import Lanes, Pointer, at, if_less, smaller, splat

SUMS, OPTIMAL_EPSILON, NEXT_EPSILON = 0, 1, 2

# Symmetric stencils have equal eigenvalues. A cut between two of them would depend on an
# arbitrary choice of basis, so those this close to λ_r are all kept.
EIGENVALUE_TIE = 1e-9


@step
def add_pairs(a: Pointer, k: int, r: int, b: int, columns: int, stride: int) -> None:
    """Replace the farthest 2(k − r) neighbours by sums of two, leaving r in all: AᵀMA and Aᵀσ."""
    pairs = k - r
    singles = r - pairs
    for row in range(singles, r + b + columns):
        target = at(a, row * stride)
        if row < r:
            old = 2 * row - singles
            source, partner = at(a, old * stride), at(a, (old + 1) * stride)
            source[old + 1] = partner[old]
            for j in range(old + 2):
                source[j] += partner[j]
        else:
            source = at(a, (row + pairs) * stride)
        for j in range(singles):
            target[j] = source[j]
        for j in range(singles, min(row + 1, r)):
            target[j] = source[2 * j - singles] + source[2 * j - singles + 1]
        for j in range(r, min(row + 1, r + b)):
            target[j] = source[j + pairs]


@inlined
def _around_cut(values: Pointer, k: int, r: int) -> tuple[Lanes, Lanes]:
    """λ_r and λ_{r+1}, counting from the largest."""
    kept = dropped = splat(1e300)
    for i in range(k):
        value, above = values[i], splat(0.0)
        for j in range(k):
            above += if_less(value, values[j], 1.0, 0.0)
        kept = if_less(above, r, smaller(value, kept), kept)
        dropped = if_less(above, r + 1, smaller(value, dropped), dropped)
    return kept, dropped


@inlined
def _optimal_epsilon(
    values: Pointer, z: Pointer, k: int, b: int, count: int, cut: Lanes, fallback: Lanes
) -> Lanes:
    """Σ λ_i c_i² / Σ c_i² over the eigenvalues below the cut, and over the block's members."""
    weighted = total = splat(0.0)
    for i in range(k):
        square = splat(0.0)
        for member in range(b):
            square += z[i * count + member] * z[i * count + member]
        square = if_less(values[i], cut, square, 0.0)
        weighted, total = weighted + values[i] * square, total + square
    return if_less(total, NEGLIGIBLE, fallback, weighted / total)


@step
def condition_low_rank(
    a: Pointer, k: int, r: int, b: int, columns: int, stride: int, rule: int, spare: Pointer
) -> Lanes:
    """Turn the members' covariance into v and their data into w, with the weights of `hlr`.

    In the eigenbasis the weights are x = c / d, so v = Σ_jj − xᵀ(2c − λx) and w = z_j − xᵀUᵀz.
    Returns the least d, or zero if the eigenvalues were not found.
    """
    count = b + columns
    values, z = spare, at(spare, 4 * k)
    weights, below = at(z, k * count), at(a, k * stride)
    if not diagonalise(a, k, stride, count, values, z, at(spare, k)):
        return splat(0.0)
    kept, epsilon = _around_cut(values, k, r)
    cut = kept * (1.0 - EIGENVALUE_TIE)
    if rule == OPTIMAL_EPSILON:
        epsilon = _optimal_epsilon(values, z, k, b, count, cut, epsilon)
    for i in range(k):
        value = values[i]
        inverse = 1.0 / if_less(value, cut, epsilon, value)
        for member in range(b):
            c = z[i * count + member]
            x = c * inverse
            weights[member * stride + i], below[member * stride + i] = x, 2.0 * c - value * x
        for row in range(b, count):
            below[row * stride + i] = z[i * count + row]
    subtract_product(at(below, k), below, weights, count, b, k, stride)
    return epsilon
