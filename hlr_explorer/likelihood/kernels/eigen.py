"""Eigenvalues of eight symmetric matrices at once.

The eigenvectors U are never formed. Each Householder reflection and each rotation of the QL
algorithm is applied to some further rows instead, so that a row σ ends as Uᵀσ.
"""

from hlr_explorer.likelihood.kernels.cholesky import TILE, minus_multiple, read_four, write_four
from hlr_explorer.likelihood.kernels.compiler import inlined, step
from hlr_explorer.likelihood.kernels.lanes import (
    Lanes,
    Pointer,
    any_less,
    at,
    if_less,
    larger,
    magnitude,
    splat,
    sqrt,
    with_sign,
)

# A sum of squares below this is zero: its root would be lost in rounding, or underflow.
NEGLIGIBLE = 1e-200
_ROUNDING = 2.0**-52
_LOOK_AHEAD = 4
_MOST_SWEEPS = 60


@inlined
def _make_reflection(u: Pointer, length: int) -> Lanes:
    """Turn a row into the u for which I − u uᵀ maps it onto its last axis; return that image."""
    square = splat(0.0)
    for j in range(length):
        square += u[j] * u[j]
    last = u[length - 1]
    norm = with_sign(sqrt(square), last)
    scale = if_less(square, NEGLIGIBLE, 0.0, 1.0 / sqrt(square + last * norm))
    u[length - 1] = last + norm
    for j in range(length):
        u[j] *= scale
    return 0.0 - norm


@inlined
def _update_and_multiply(
    a: Pointer, size: int, stride: int, u: Pointer, q: Pointer, v: Pointer, p: Pointer
) -> None:
    """A −= u qᵀ + q uᵀ and then p = A v, in one pass over the lower triangle, two rows a time."""
    if size % 2:
        a[0] -= 2.0 * u[0] * q[0]
        p[0] = a[0] * v[0]
    for i in range(size % 2, size, 2):
        upper, lower = at(a, i * stride), at(a, (i + 1) * stride)
        u0, q0, v0, u1, q1, v1 = u[i], q[i], v[i], u[i + 1], q[i + 1], v[i + 1]
        a00 = upper[i] - 2.0 * u0 * q0
        a10 = lower[i] - u1 * q0 - q1 * u0
        a11 = lower[i + 1] - 2.0 * u1 * q1
        upper[i], lower[i], lower[i + 1] = a00, a10, a11
        p0, p1 = a00 * v0 + a10 * v1, a10 * v0 + a11 * v1
        for j in range(i):
            uj, qj, vj = u[j], q[j], v[j]
            a0, a1 = upper[j] - u0 * qj - q0 * uj, lower[j] - u1 * qj - q1 * uj
            upper[j], lower[j] = a0, a1
            p0, p1 = p0 + a0 * vj, p1 + a1 * vj
            p[j] = p[j] + a0 * v0 + a1 * v1
        p[i], p[i + 1] = p0, p1


@step
def _tridiagonalise(
    a: Pointer, size: int, stride: int, diagonal: Pointer, beside: Pointer, spare: Pointer
) -> None:
    """Reduce A from its last row up, leaving each row's reflection in that row."""
    u, q, p = spare, spare, at(spare, size)
    for j in range(size):
        q[j] = splat(0.0)
    for i in range(size - 1, -1, -1):
        v = at(a, i * stride)
        ui, qi = u[i], q[i]
        for j in range(i + 1):
            v[j] = v[j] - ui * q[j] - qi * u[j]
        diagonal[i] = v[i]
        if i == 0:
            break
        beside[i - 1] = _make_reflection(v, i)
        _update_and_multiply(a, i, stride, u, q, v, p)
        along = splat(0.0)
        for j in range(i):
            along += v[j] * p[j]
        for j in range(i):
            q[j] = p[j] - 0.5 * along * v[j]
        u = v


@step
def _reflect(a: Pointer, size: int, stride: int, count: int, out: Pointer) -> None:
    """Apply the reflections to the `count` rows below A, and write them to `out` by columns."""
    zero = splat(0.0)
    for first in range(0, count, TILE):
        rows = at(a, (size + first) * stride)
        u, along = at(a, (size - 1) * stride), (zero, zero, zero, zero)
        # Each pass finishes one reflection and takes the products that the next one needs.
        for i in range(size - 1, -1, -1):
            v, products = at(a, i * stride), (zero, zero, zero, zero)
            for j in range(i):
                values = minus_multiple(read_four(at(rows, j), stride), u[j], along)
                write_four(at(rows, j), stride, values)
                products = minus_multiple(products, v[j], values)
            done = minus_multiple(read_four(at(rows, i), stride), u[i], along)
            for row in range(min(TILE, count - first)):
                out[i * count + first + row] = done[row]
            u, along = v, minus_multiple((zero, zero, zero, zero), splat(1.0), products)


@inlined
def _shift(diagonal: Pointer, beside: Pointer, top: int, size: int, small: Lanes) -> Lanes:
    """Wilkinson's shift for each lane's first unfinished eigenvalue, so that no lane idles."""
    first, second, coupling = diagonal[top], diagonal[top + 1], small
    for i in range(min(top + _LOOK_AHEAD, size - 2), top - 1, -1):
        e = magnitude(beside[i])
        beside[i] = if_less(small, e, beside[i], 0.0)
        first = if_less(small, e, diagonal[i], first)
        second = if_less(small, e, diagonal[i + 1], second)
        coupling = if_less(small, e, e, coupling)
    half, square = 0.5 * (second - first), coupling * coupling
    return first - square / (half + with_sign(sqrt(half * half + square), half))


@inlined
def _sweep(
    diagonal: Pointer, beside: Pointer, top: int, size: int, shift: Lanes, z: Pointer, count: int
) -> None:
    """One QL step. The shift is explicit, because lanes split at different places."""
    p, c, s = diagonal[size - 1] - shift, splat(1.0), splat(0.0)
    for i in range(size - 2, top - 1, -1):
        e, d = beside[i], diagonal[i] - shift
        g, h, square = c * e, c * p, p * p + e * e
        norm = sqrt(square)
        inverse = norm * (1.0 / square)  # The root and the division overlap.
        beside[i + 1] = s * norm
        c = if_less(square, NEGLIGIBLE, 1.0, p * inverse)
        s = if_less(square, NEGLIGIBLE, 0.0, e * inverse)
        p = c * d - s * g
        diagonal[i + 1] = h + s * (c * g + s * d) + shift
        left, right = at(z, i * count), at(z, (i + 1) * count)
        for row in range(count):
            x, y = left[row], right[row]
            left[row], right[row] = c * x - s * y, s * x + c * y
    beside[top], diagonal[top] = s * p, c * p + shift


@step
def diagonalise(
    a: Pointer, size: int, stride: int, count: int, values: Pointer, z: Pointer, spare: Pointer
) -> bool:
    """Find A's eigenvalues, unsorted, and the `count` rows below A in its eigenbasis.

    Component i of a row lands in z[i · count + row]. `spare` holds 3 · size entries. Returns
    whether the iteration converged.
    """
    beside = at(spare, 2 * size)
    _tridiagonalise(a, size, stride, values, beside, spare)
    _reflect(a, size, stride, count, z)
    largest = splat(0.0)
    for i in range(size):
        largest = larger(values[i], largest)
    small = largest * _ROUNDING
    for top in range(size - 1):
        sweeps = 0
        while any_less(small, magnitude(beside[top])):
            _sweep(values, beside, top, size, _shift(values, beside, top, size, small), z, count)
            sweeps += 1
            if sweeps == _MOST_SWEEPS:
                return False
    return True
