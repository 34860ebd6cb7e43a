"""Condition targets on their neighbours, eight at a time: gather, fill, factor."""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.cholesky import TILE, factor
from hlr_explorer.likelihood.kernels.compiler import inlined, kernel, step
from hlr_explorer.likelihood.kernels.lanes import LANES, Pointer, at, if_less, pointer, scalars
from hlr_explorer.likelihood.kernels.table import clamped, look_up

# The positions, rows of the table of moments, values and known error variances of readings.
Points = tuple[Floats, Integers, Floats, Floats]
# Correlations: the lasting pattern, the anomaly in space, its decay and its shrinking of
# distances in time, and the exponential.
Tables = tuple[Floats, Floats, Floats, Floats, Floats]

# The rows that are gathered. From CLOCK to NOISE they are the columns of the table of moments.
X, Y, Z, CLOCK, ANOMALY, LOCAL, NEW, NOISE, SQUARES, LAGS, FIRST, SECOND, PIVOTS, MATRIX = range(14)
# The numbers in `constants`: two variances, and what turns squared lags into a table's index.
LASTING, SITE, PER_LASTING, PER_ANOMALY, PER_TIME, PER_LOCAL, PER_LOCAL_TIME, PER_NEW = range(8)
_SAME = 1e-200
_FAR = 1e100


def scratch_size(width: int) -> int:
    """The float64 that targets with this many neighbours need."""
    return LANES * (width + TILE + 2) * (MATRIX + width + 2 * TILE + 2)


@inlined
def _gather(
    points: Points, moments: Floats, point: int, rows: Pointer, slot: int, stride: int
) -> float:
    """Copy one point into a slot of every row, and return its value."""
    positions, steps, values, errors = points
    numbers, apart = scalars(rows), stride * LANES
    for axis in range(3):
        numbers[axis * apart + slot] = positions[point, axis]
    for column in range(CLOCK, NOISE + 1):
        numbers[column * apart + slot] = moments[steps[point], column - CLOCK]
    if len(errors):
        numbers[NOISE * apart + slot] += errors[point]
    return values[point]


@inlined
def _leave_empty(rows: Pointer, slot: int, stride: int) -> float:
    """Put a point that is independent of all others in a slot, and return its value."""
    numbers, apart = scalars(rows), stride * LANES
    for column in range(NOISE):
        numbers[column * apart + slot] = 0.0
    numbers[slot], numbers[NOISE * apart + slot] = _FAR * (slot + 1), 1.0
    return 0.0


@step
def _correlate(table: Pointer, squares: Pointer, scale: float, out: Pointer, count: int) -> None:
    for j in range(count):
        out[j] = clamped(squares[j] * scale)
    for j in range(count):
        out[j] = look_up(table, at(out, j))


@step
def _fill_row(rows: Pointer, i: int, stride: int, tables: Tables, constants: Floats) -> None:
    """Row i of the covariance of the gathered points, as far as the diagonal."""
    lasting, space, decay, shrinking, exponential = tables
    x, y, z, clock = rows, at(rows, Y * stride), at(rows, Z * stride), at(rows, CLOCK * stride)
    squares, lags = at(rows, SQUARES * stride), at(rows, LAGS * stride)
    first, second = at(rows, FIRST * stride), at(rows, SECOND * stride)
    row, count = at(rows, (MATRIX + i) * stride), i + 1
    for j in range(count):
        dx, dy, dz, dt = x[j] - x[i], y[j] - y[i], z[j] - z[i], clock[j] - clock[i]
        squares[j], lags[j] = dx * dx + dy * dy + dz * dz, dt * dt
        row[j] = if_less(squares[j], _SAME, constants[SITE], 0.0)
    row[i] += rows[NOISE * stride + i]

    if constants[LASTING]:
        _correlate(pointer(lasting), squares, constants[PER_LASTING], first, count)
        for j in range(count):
            row[j] += constants[LASTING] * first[j]
    if constants[PER_ANOMALY]:
        sd = at(rows, ANOMALY * stride)
        _correlate(pointer(shrinking), lags, constants[PER_TIME], first, count)
        for j in range(count):
            first[j] *= squares[j]
        _correlate(pointer(space), first, constants[PER_ANOMALY], first, count)
        _correlate(pointer(decay), lags, constants[PER_TIME], second, count)
        for j in range(count):
            row[j] += sd[i] * sd[j] * first[j] * second[j]
    if constants[PER_LOCAL]:
        sd = at(rows, LOCAL * stride)
        _correlate(pointer(exponential), squares, constants[PER_LOCAL], first, count)
        _correlate(pointer(exponential), lags, constants[PER_LOCAL_TIME], second, count)
        for j in range(count):
            row[j] += sd[i] * sd[j] * first[j] * second[j]
    if constants[PER_NEW]:
        sd = at(rows, NEW * stride)
        _correlate(pointer(space), squares, constants[PER_NEW], first, count)
        for j in range(count):
            row[j] += if_less(lags[j], _SAME, sd[i] * sd[j] * first[j], 0.0)


@kernel
def condition(
    readings: Points,
    moments: Floats,
    targets: Points,
    target_moments: Floats,
    neighbours: Integers,
    tables: Tables,
    constants: Floats,
    scratch: Floats,
    means: Floats,
    variances: Floats,
) -> None:
    """Write the mean and the variance of a reading at each target, given its neighbours."""
    k = neighbours.shape[1]
    stride = (k + 1 + TILE) | 1
    rows = pointer(scratch)
    matrix, pivots = at(rows, MATRIX * stride), at(rows, PIVOTS * stride)
    values = scalars(at(matrix, (k + 1) * stride))
    for start in range(0, len(neighbours), LANES):
        for lane in range(LANES):
            target = min(start + lane, len(neighbours) - 1)
            for i in range(k):
                slot, reading = i * LANES + lane, np.int64(neighbours[target, i])
                if reading < 0:
                    values[slot] = _leave_empty(rows, slot, stride)
                else:
                    values[slot] = _gather(readings, moments, reading, rows, slot, stride)
            _gather(targets, target_moments, target, rows, k * LANES + lane, stride)
            values[k * LANES + lane] = 0.0
        for i in range(k + 1):
            _fill_row(rows, i, stride, tables, constants)
        factor(matrix, k + 1, k + 2, stride, pivots)
        for lane in range(min(LANES, len(neighbours) - start)):
            variance = scalars(pivots)[k * LANES + lane]
            # A value of zero at the target was whitened to −mean / sd.
            means[start + lane] = -values[k * LANES + lane] * np.sqrt(variance)
            variances[start + lane] = variance
