"""Whiten hierarchies, eight at a time: gather, fill, reduce to the rank, factor.

A batch is a row of `slots`, which names up to eight hierarchies and is padded with −1, and a row
of `shapes`, which gives the k neighbours, rank r and b members that they all have. Results are
written one member after another, in the order of the slots. The sill is 1.
"""

from typing import cast

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.cholesky import TILE, factor, minus_multiple
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel, step
from hlr_explorer.likelihood.kernels.lanes import (
    LANES,
    Pointer,
    at,
    larger,
    least_lane,
    pointer,
    scalars,
    smaller,
    splat,
)
from hlr_explorer.likelihood.kernels.methods import SUMS, add_pairs, condition_low_rank
from hlr_explorer.likelihood.kernels.table import clamped, look_up

# The members, starts and neighbours of `Hierarchies`.
Links = tuple[Integers, Integers, Integers]
# A step is compiled once more for each plain literal that it is called with.
_ZERO, _ONE = cast(int, np.intp(0)), cast(int, np.intp(1))


def scratch_size(k: int, b: int, columns: int) -> int:
    """An upper bound on the float64 that a batch needs."""
    stride = k + b + TILE + 1
    return LANES * stride * (k + 3 * b + 2 * columns + 2 * TILE + 10)


@inlined
def _shape(shapes: Integers, batch: int) -> tuple[int, ...]:
    """k, r and b as full words: every other width would compile each step once more."""
    k, r, b = np.intp(shapes[batch, 0]), np.intp(shapes[batch, 1]), np.intp(shapes[batch, 2])
    return int(k), int(r), int(b)


@inlined
def _room_for_points(shapes: Integers) -> Integers:
    """A loop, since an array's `max` takes a second to compile."""
    size = 0
    for batch in range(len(shapes)):
        size = max(size, shapes[batch, 0] + shapes[batch, 2])
    return np.empty(size * LANES, np.int32)


@inlined
def _list_points(links: Links, slots: Integers, k: int, b: int, points: Integers) -> None:
    """The neighbours and then the members of each lane. Idle lanes repeat the first."""
    members, starts, neighbours = links
    for lane in range(LANES):
        hierarchy = slots[lane] if slots[lane] >= 0 else slots[0]
        for i in range(k):
            points[i * LANES + lane] = neighbours[hierarchy, i]
        for i in range(b):
            points[(k + i) * LANES + lane] = members[starts[hierarchy] + i]


@inlined
def _gather(source: Floats, points: Integers, size: int, rows: Pointer, stride: int) -> None:
    """Copy each column of `source`, at the listed points, into a row."""
    for column in range(source.shape[1]):
        row = scalars(at(rows, column * stride))
        for i in range(size * LANES):
            row[i] = source[np.uint32(points[i]), column]


@inlined
def _set_identity(rows: Pointer, size: int, stride: int) -> None:
    for i in range(size):
        for j in range(size):
            rows[i * stride + j] = splat(i == j)


@inlined
def _scale(x: Pointer, y: Pointer, z: Pointer, size: int, stretch: Floats) -> None:
    """Move the origin to the last member, which saves digits, and measure in units of x."""
    x0, y0, z0 = x[size - 1], y[size - 1], z[size - 1]
    for i in range(size):
        east, north = x[i] - x0, y[i] - y0
        x[i] = stretch[0, 0] * east + stretch[0, 1] * north
        y[i] = stretch[1, 0] * east + stretch[1, 1] * north
        z[i] = stretch[2, 2] * (z[i] - z0)


@step
def _fill(a: Pointer, size: int, stride: int, places: Pointer, table: Pointer) -> None:
    """The lower triangle of the covariance, from rows of x, y, z and noise at `places`."""
    x, y, z, noise = places, at(places, stride), at(places, 2 * stride), at(places, 3 * stride)
    for i in range(size):
        row, xi, yi, zi = at(a, i * stride), x[i], y[i], z[i]
        for j in range(i):
            dx, dy, dz = x[j] - xi, y[j] - yi, z[j] - zi
            row[j] = clamped(dx * dx + dy * dy + dz * dz)
        for j in range(i):
            row[j] = look_up(table, at(row, j))
        row[i] = noise[i] + 1.0


@inlined
def _write_out(
    slots: Integers, rows: Pointer, count: int, b: int, stride: int, out: Floats, written: int
) -> int:
    """Append `count` numbers for each member of each busy lane; return the new length."""
    numbers = scalars(rows)
    for lane in range(LANES):
        if slots[lane] >= 0:
            for member in range(b):
                for column in range(count):
                    out[written] = numbers[(column * stride + member) * LANES + lane]
                    written += 1
    return written


@kernel
def whiten_batches(
    slots: Integers,
    shapes: Integers,
    links: Links,
    positions: Floats,
    columns: Floats,
    table: Floats,
    stretch: Floats,
    nugget: float,
    noise: Floats,
    rule: int,
    scratch: Floats,
    whitened: Floats,
    variances: Floats,
) -> float:
    """Write each member's w / √v for every column, and its v. Return the least pivot.

    With no `columns`, the identity is whitened instead, which gives each member's k + b weights.
    If `noise` has a column, that holds each point's own variance, in place of the nugget.
    """
    points = _room_for_points(shapes)
    least, written, members_written = 1.0 + nugget, _ZERO, _ZERO
    for batch in range(len(slots)):
        k, r, b = _shape(shapes, batch)
        size = k + b
        count = columns.shape[1] or size
        stride = (size + TILE) | 1  # An odd stride spreads the rows over the cache's sets.
        places = pointer(scratch)
        pivots, a = at(places, 3 * stride), at(places, 4 * stride)

        _list_points(links, slots[batch], k, b, points)
        for i in range(size):
            places[2 * stride + i], places[3 * stride + i] = splat(0.0), splat(nugget)
        _gather(positions, points, size, places, stride)
        _gather(noise, points, size, at(places, 3 * stride), stride)
        if columns.shape[1]:
            _gather(columns, points, size, at(a, size * stride), stride)
        else:
            _set_identity(at(a, size * stride), size, stride)
        _scale(places, at(places, stride), at(places, 2 * stride), size, stretch)
        _fill(a, size, stride, places, pointer(table))

        given, epsilon = k, splat(1.0 + nugget)
        if k > r and rule == SUMS:
            add_pairs(a, k, r, b, count, stride)
            given = r
        elif k > r:
            spare = at(a, (size + count + TILE) * stride)
            epsilon = condition_low_rank(a, k, r, b, count, stride, rule, spare)
            a, given = at(a, k * stride + k), 0
        pivot = factor(a, given + b, given + b + count, stride, pivots)

        least = min(least, least_lane(larger(smaller(epsilon, pivot), 0.0)))  # NaN counts as 0.
        results = at(a, (given + b) * stride + given)
        written = _write_out(slots[batch], results, count, b, stride, whitened, written)
        members_written = _write_out(
            slots[batch], at(pivots, given), _ONE, b, stride, variances, members_written
        )
    return least


@kernel
def apply_stencils(
    slots: Integers,
    shapes: Integers,
    links: Links,
    columns: Floats,
    offsets: Integers,
    weights: Floats,
    known_variances: Floats,
    scratch: Floats,
    whitened: Floats,
    variances: Floats,
) -> None:
    """As `whiten_batches`, where a batch shares one stencil whose weights and v are known.

    A row of `offsets` says where they start. `weights` ends with three rows of padding.
    """
    points = _room_for_points(shapes)
    count, zero, written, members_written = columns.shape[1], splat(0.0), _ZERO, _ZERO
    for batch in range(len(slots)):
        k, _, b = _shape(shapes, batch)
        size = k + b
        stride = size + TILE
        data = pointer(scratch)
        results = at(data, count * stride)
        _list_points(links, slots[batch], k, b, points)
        _gather(columns, points, size, data, stride)
        for member in range(0, b, TILE):
            w = weights[offsets[batch, 0] + member * size :]
            w1, w2, w3 = w[size:], w[2 * size :], w[3 * size :]
            for column in range(count):
                sums = (zero, zero, zero, zero)
                for j in range(min(k + member + TILE, size)):
                    four = splat(w[j]), splat(w1[j]), splat(w2[j]), splat(w3[j])
                    sums = minus_multiple(sums, data[column * stride + j], four)
                for i in range(TILE):
                    results[column * stride + member + i] = 0.0 - sums[i]
        written = _write_out(slots[batch], results, count, b, stride, whitened, written)
        for member in range(b):
            data[member] = splat(known_variances[offsets[batch, 1] + member])
        members_written = _write_out(
            slots[batch], data, _ONE, b, stride, variances, members_written
        )


@kernel
def add_up(whitened: Floats, variances: Floats, gram: Floats) -> float:
    """Fill the Gram matrix of the whitened columns, and return Σ log v."""
    for i in range(len(gram)):
        for j in range(i + 1):
            total = 0.0
            for point in range(len(variances)):
                total += whitened[point, i] * whitened[point, j]
            gram[i, j] = gram[j, i] = total
    logarithm, product = 0.0, 1.0
    for variance in variances:
        product *= variance
        if not 1e-100 < product < 1e100:
            logarithm, product = logarithm + np.log(product), 1.0
    return logarithm + np.log(product)
