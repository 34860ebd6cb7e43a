"""Cholesky factorisation of eight matrices at once, in 4 × 4 tiles that stay in registers.

Matrices are stored by rows, `stride` entries apart. Tiles overhang the last row and column by up
to three entries; the caller leaves room, and what lands there is never used.
"""

from hlr_explorer.likelihood.kernels.compiler import inlined, step
from hlr_explorer.likelihood.kernels.lanes import Lanes, Pointer, at, smaller, sqrt

TILE = 4

Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def read_four(p: Pointer, spacing: int) -> Four:
    return p[0], p[spacing], p[2 * spacing], p[3 * spacing]


@inlined
def write_four(p: Pointer, spacing: int, values: Four) -> None:
    p[0], p[spacing], p[2 * spacing], p[3 * spacing] = values


@inlined
def minus_multiple(a: Four, factor: Lanes, b: Four) -> Four:
    return a[0] - factor * b[0], a[1] - factor * b[1], a[2] - factor * b[2], a[3] - factor * b[3]


@inlined
def _reduced(tile: Pointer, p: Pointer, q: Pointer, length: int, stride: int) -> tuple[Four, ...]:
    """The rows of tile − P Qᵀ, where P and Q are four rows of `length` entries each."""
    r0, r1 = read_four(tile, 1), read_four(at(tile, stride), 1)
    r2, r3 = read_four(at(tile, 2 * stride), 1), read_four(at(tile, 3 * stride), 1)
    for t in range(length):
        right = read_four(at(q, t), stride)
        r0 = minus_multiple(r0, p[t], right)
        r1 = minus_multiple(r1, p[stride + t], right)
        r2 = minus_multiple(r2, p[2 * stride + t], right)
        r3 = minus_multiple(r3, p[3 * stride + t], right)
    return r0, r1, r2, r3


@step
def subtract_product(
    a: Pointer, p: Pointer, q: Pointer, rows: int, columns: int, length: int, stride: int
) -> None:
    """A −= P Qᵀ, on and below the diagonal."""
    for i in range(0, rows, TILE):
        for j in range(0, min(i + 1, columns), TILE):
            tile = at(a, i * stride + j)
            r0, r1, r2, r3 = _reduced(tile, at(p, i * stride), at(q, j * stride), length, stride)
            write_four(tile, 1, r0)
            write_four(at(tile, stride), 1, r1)
            write_four(at(tile, 2 * stride), 1, r2)
            write_four(at(tile, 3 * stride), 1, r3)


@inlined
def _solved(row: Four, corner: Pointer, stride: int) -> Four:
    """row · L⁻ᵀ, for the tile L at `corner`, whose diagonal holds reciprocals."""
    l1, l2, l3 = at(corner, stride), at(corner, 2 * stride), at(corner, 3 * stride)
    x0 = row[0] * corner[0]
    x1 = (row[1] - x0 * l1[0]) * l1[1]
    x2 = (row[2] - x0 * l2[0] - x1 * l2[1]) * l2[2]
    x3 = (row[3] - x0 * l3[0] - x1 * l3[1] - x2 * l3[2]) * l3[3]
    return x0, x1, x2, x3


@inlined
def _factor_corner(tile: tuple[Four, ...], corner: Pointer, stride: int, pivots: Pointer) -> None:
    """Factor a diagonal tile, leaving reciprocals on its diagonal."""
    r0, r1, r2, r3 = tile
    v0 = r0[0]
    s0 = 1.0 / sqrt(v0)
    l10, l20, l30 = r1[0] * s0, r2[0] * s0, r3[0] * s0
    v1 = r1[1] - l10 * l10
    s1 = 1.0 / sqrt(v1)
    l21, l31 = (r2[1] - l20 * l10) * s1, (r3[1] - l30 * l10) * s1
    v2 = r2[2] - l20 * l20 - l21 * l21
    s2 = 1.0 / sqrt(v2)
    l32 = (r3[2] - l30 * l20 - l31 * l21) * s2
    v3 = r3[3] - l30 * l30 - l31 * l31 - l32 * l32
    corner[0] = s0
    corner[stride], corner[stride + 1] = l10, s1
    corner[2 * stride], corner[2 * stride + 1], corner[2 * stride + 2] = l20, l21, s2
    write_four(at(corner, 3 * stride), 1, (l30, l31, l32, 1.0 / sqrt(v3)))
    write_four(pivots, 1, (v0, v1, v2, v3))


@step
def factor(a: Pointer, size: int, rows: int, stride: int, pivots: Pointer) -> Lanes:
    """Factor the leading `size` rows as L Lᵀ, and turn each further row z into L⁻¹z.

    `pivots` receives the squared diagonal of L: each point's variance given those before it.
    Returns the least of them, or NaN.
    """
    for j in range(0, size, TILE):
        top, corner = at(a, j * stride), at(a, j * stride + j)
        _factor_corner(_reduced(corner, top, top, j, stride), corner, stride, at(pivots, j))
        for i in range(j + TILE, rows, TILE):
            tile = at(a, i * stride + j)
            r0, r1, r2, r3 = _reduced(tile, at(a, i * stride), top, j, stride)
            write_four(tile, 1, _solved(r0, corner, stride))
            write_four(at(tile, stride), 1, _solved(r1, corner, stride))
            write_four(at(tile, 2 * stride), 1, _solved(r2, corner, stride))
            write_four(at(tile, 3 * stride), 1, _solved(r3, corner, stride))
    least = pivots[0]
    for j in range(1, size):
        least = smaller(least, pivots[j])
    return least
