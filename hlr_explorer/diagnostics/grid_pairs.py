"""All pairs of a grid's cells, by FFT.

With m the mask and z the values (0 in the holes), the pairs at each lag are m ⋆ m, and their
squared differences add up to m ⋆ z² + z² ⋆ m − 2 z ⋆ z. On the sphere the ground distance of a
lag changes with latitude, so the rows are taken in bands, each with distances of its own.
"""

from itertools import pairwise

import numpy as np
from scipy import fft

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import Metric
from hlr_explorer.diagnostics.lags import LagTable, separation

MAX_CELLS = 30_000_000
# The cells that the bands of a sphere may transform in all: about a second's work.
BAND_BUDGET = 12_000_000
# The most that an east-west distance may be off at the edge of a band.
BAND_TOLERANCE = 0.03


def add_grid_pairs(table: LagTable, field: Field, values: Floats) -> bool:
    """Tally every pair, unless the grid is too large or too curved. Returns whether it did."""
    if field.grid is None:
        return False
    grid = _cropped(field.grid, field.bounds)
    if grid.rows * grid.columns > MAX_CELLS:
        return False
    reach = _reach(grid, field.metric, table.largest_lag)
    bands = _bands(grid, field.metric, reach)
    if bands is None:
        return False
    width = fft.next_fast_len(grid.columns + reach[1], real=True)
    layers = np.zeros((3, grid.rows, grid.columns))
    row, column = grid.cells(field.x, field.y)
    layers[0, row, column] = 1
    layers[1, row, column] = values - values.mean()
    np.square(layers[1], out=layers[2])
    spectra = fft.rfft(layers, width, workers=-1)
    for start, stop in pairwise(bands):
        pairs, squares = _correlate(spectra, start, stop, width, reach)
        middle = (start + stop - 1) / 2
        table.add(*_ground_lags(grid, field.metric, middle, pairs.shape), squares, pairs)
    return True


def _cropped(grid: Grid, bounds: tuple[float, float, float, float]) -> Grid:
    west, south, east, north = bounds
    columns, rows = round((east - west) / grid.dx) + 1, round((north - south) / grid.dy) + 1
    return Grid(west, south, grid.dx, grid.dy, columns, rows)


def _reach(grid: Grid, metric: Metric, largest_lag: float) -> tuple[int, int]:
    """The most rows, and the most columns, between two cells within the largest lag."""
    x, y = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
    narrowest = y[np.abs(y).argmax()]
    reach = []
    for line in (
        metric.positions(np.full_like(y, x[0]), y),
        metric.positions(x, np.full_like(x, narrowest)),
    ):
        near = np.linalg.norm(line - line[0], axis=1) <= largest_lag * (1 + 1e-6)
        reach.append(int(np.flatnonzero(near)[-1]))
    return reach[0], reach[1]


def _bands(grid: Grid, metric: Metric, reach: tuple[int, int]) -> list[int] | None:
    """The rows at which bands start and end; None if those we can afford are too wide."""
    if metric.kind != "sphere":
        return [0, grid.rows]
    affordable = (BAND_BUDGET // (grid.columns + reach[1]) - grid.rows) // (reach[0] + 1)
    count = int(np.clip(affordable, 1, grid.rows))
    edges = np.linspace(0, grid.rows, count + 1).round().astype(int)
    latitude = max(abs(grid.y0), abs(grid.y0 + (grid.rows - 1) * grid.dy))
    half_band = (np.diff(edges).max() - 1) * grid.dy / 2
    error = np.tan(np.radians(min(latitude, 90))) * np.radians(half_band)
    return edges.tolist() if error <= BAND_TOLERANCE else None


def _correlate(
    spectra: np.ndarray, start: int, stop: int, width: int, reach: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Pairs whose southern cell is in a band, and their squares, by rows north and columns east."""
    rows = min(reach[0] + 1, spectra.shape[1] - start)
    height = fft.next_fast_len(stop - start + rows - 1)
    north = fft.fft(spectra[:, start : stop + rows - 1], height, axis=1, workers=-1)
    if stop == spectra.shape[1]:
        south = north.conj()
    else:
        south = fft.fft(spectra[:, start:stop], height, axis=1, workers=-1)
        np.conjugate(south, out=south)
    south[2] *= north[0]
    south[1] *= north[1]
    north[2] *= south[0]
    south[0] *= north[0]
    south[1] *= -2
    south[1] += south[2]
    south[1] += north[2]
    by_row = fft.ifft(south[:2], axis=1, overwrite_x=True, workers=-1)[:, :rows]
    sums = fft.irfft(by_row, width, workers=-1).take(np.arange(-reach[1], reach[1] + 1), axis=2)
    # Within a row, each pair has been met from both of its ends.
    sums[:, 0, : reach[1]] = 0
    pairs = np.rint(sums[0])
    return pairs, np.where(pairs > 0, np.maximum(sums[1], 0), 0)


def _ground_lags(
    grid: Grid, metric: Metric, row: float, shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Distances and azimuths from a place in `row` to the lags of `_correlate`."""
    x = grid.dx * np.arange(shape[1] // 2 + 1, dtype=np.float64)
    y = grid.y0 + (row + np.arange(shape[0])) * grid.dy
    meridian = metric.positions(np.zeros_like(y), y).T[:, :, None]
    if metric.kind == "sphere":
        turn = np.radians(x)
        targets = (meridian[0] * np.cos(turn), meridian[0] * np.sin(turn), meridian[2])
        distance, azimuth = separation(tuple(meridian[:, 0]), targets)
    else:
        east = metric.positions(x, np.zeros_like(x))[:, 0]
        distance, azimuth = separation(tuple(meridian[:, 0]), (east, meridian[1]))
    # The western half is the mirror image of the eastern.
    return np.hstack([distance[:, :0:-1], distance]), np.hstack([-azimuth[:, :0:-1], azimuth])
