"""The Matérn correlation at any smoothness, from a table of short polynomials.

The table is indexed by t = x², so a lookup needs no square root, logarithm or exponential: the
leading 16 bits of t as a float64 name one of 16 segments an octave, and the remaining bits are
the position within it. Degree 7 then reaches rounding error.
"""

import functools
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.polynomial import chebyshev

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel
from hlr_explorer.likelihood.kernels.lanes import (
    LANES,
    VECTOR,
    Lanes,
    lanes_type,
    larger,
    pointer,
    scalars,
    shuffle,
    smaller,
)
from hlr_explorer.model.matern import correlation

# Points closer than 1e-15 ranges are one place. Beyond x = 90 the correlation is below 1e-24.
NEAREST, FARTHEST = 2.0**-100, 2.0**13
_SEGMENT_BITS = 4
_SHIFT = 52 - _SEGMENT_BITS
_FIRST, _LAST = (int(np.float64(t).view(np.int64)) >> _SHIFT for t in (NEAREST, FARTHEST))
_NODES = 0.5 * np.cos(np.pi * (np.arange(LANES) + 0.5) / LANES)
_EDGES = (np.arange(_FIRST, _LAST + 2, dtype=np.int64) << _SHIFT).view(np.float64)
# The t at which a correlation is tabulated: a row for each segment.
KNOTS = _EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (_NODES + 0.5)
_POWERS = np.vander(_NODES, increasing=True)
# One polynomial through this many nodes reaches rounding error over a whole octave.
_OCTAVE_NODES = chebyshev.chebpts1(22)
_OCTAVES = _EDGES[:: 2**_SEGMENT_BITS]
_OCTAVE_TO_KNOTS = np.linalg.solve(
    chebyshev.chebvander(_OCTAVE_NODES, 21).T,
    chebyshev.chebvander(2 * KNOTS[: 2**_SEGMENT_BITS].ravel() / NEAREST - 3, 21).T,
)


@functools.lru_cache(maxsize=64)
def correlation_table(smoothness: float) -> Floats:
    """The table of one Matérn. Bessel functions are slow, so most knots are interpolated."""
    values = correlation(np.sqrt(_OCTAVES[:, None] * (1.5 + _OCTAVE_NODES / 2)), smoothness)
    level = values[:, :1]
    knots = (values - level) @ _OCTAVE_TO_KNOTS + level
    return tabulate(knots.reshape(-1, LANES)[: len(KNOTS)])


def tabulate(values: Floats) -> Floats:
    """From values at `KNOTS`: eight coefficients a segment, starting on a 64-byte boundary."""
    values[0], values[-1] = 1.0, 0.0
    level = values[:, :1]
    coefficients = np.linalg.solve(_POWERS, (values - level).T).T
    coefficients[:, :1] += level

    memory = np.empty(coefficients.size + LANES)
    skip = -memory.ctypes.data % 64 // 8
    table = memory[skip : skip + coefficients.size]
    table[:] = coefficients.ravel()
    return table


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Emit an 8 × 8 transposition. It is several times faster than eight gather instructions."""
    rows = list(rows)
    for bit in (1, 2, 4):
        low = [LANES + lane - bit if lane & bit else lane for lane in range(LANES)]
        high = [pick + bit for pick in low]
        for i in range(LANES):
            if not i & bit:
                pair = rows[i], rows[i + bit]
                rows[i], rows[i + bit] = shuffle(builder, *pair, low), shuffle(builder, *pair, high)
    return rows


@intrinsic
def look_up(_: Any, table: Any, entry: Any) -> Any:
    """The correlations at the t that `entry` points to, which must be `clamped`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, entry = values
        word = ir.IntType(64)
        words = ir.VectorType(word, LANES)
        origin = builder.gep(table, [word(-_FIRST)])
        numbers = builder.bitcast(entry, word.as_pointer())
        rows = []
        for lane in range(LANES):
            segment = builder.lshr(builder.load(builder.gep(numbers, [word(lane)])), word(_SHIFT))
            rows.append(builder.load(builder.gep(origin, [segment])))

        bits = builder.bitcast(builder.load(entry), words)
        mantissa = builder.shl(bits, words([_SEGMENT_BITS] * LANES))
        mantissa = builder.and_(mantissa, words([2**52 - 1] * LANES))
        one_to_two = builder.bitcast(builder.or_(mantissa, words([1023 << 52] * LANES)), VECTOR)
        position = builder.fsub(one_to_two, VECTOR([1.5] * LANES))

        *lower, total = _transposed(builder, rows)
        for coefficient in reversed(lower):
            product = builder.fmul(total, position, flags=["contract"])
            total = builder.fadd(product, coefficient, flags=["contract"])
        return total

    return lanes_type(table, entry), generate


@inlined
def clamped(t: Lanes) -> Lanes:
    """t within the table's span, even if it was NaN."""
    return smaller(larger(t, NEAREST), FARTHEST)


@kernel
def look_up_all(table: Floats, values: Floats, scratch: Floats) -> None:
    """Replace every t by its correlation. `scratch` holds 2 · LANES numbers."""
    entry = pointer(scratch)
    for start in range(0, len(values), LANES):
        busy = min(LANES, len(values) - start)
        for lane in range(busy):
            scalars(entry)[lane] = values[start + lane]
        entry[0] = clamped(entry[0])
        entry[0] = look_up(pointer(table), entry)
        for lane in range(busy):
            values[start + lane] = scalars(entry)[lane]
