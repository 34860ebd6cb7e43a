"""Gaussian fields with a Matérn covariance, from a seed."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special
from scipy.spatial.distance import cdist

from hlr_explorer.arrays import Floats

_WAVES = 192
_CHUNK = 128
# Binary places of a wave's cycles per cell, and of the phases in the table of cosines.
_CYCLE_BITS, _TABLE_BITS = 28, 16


@dataclass(frozen=True)
class Truth:
    """The parameters that a field is simulated with, as on the method page."""

    sill: float
    range: float
    smoothness: float
    nugget: float

    @property
    def decay(self) -> float:
        """√(2ν) / β, which scales a distance to the x of the method page."""
        return float(np.sqrt(2 * self.smoothness) / self.range)

    def covariance(self, distance: Floats) -> Floats:
        """C(h), with the nugget at h = 0."""
        x, order = self.decay * np.maximum(distance, 1e-100), self.smoothness
        smooth = 2 * (x / 2) ** order * special.kv(order, x) / special.gamma(order)
        return np.where(distance > 0, self.sill * smooth, self.sill + self.nugget)

    def share_above(self, wavenumber: Floats | float) -> Floats:
        """The share of the sill that lies in waves shorter than 2π / wavenumber."""
        return np.asarray((1 + (wavenumber / self.decay) ** 2) ** -self.smoothness)


def at_few_points(truth: Truth, positions: Floats, random: np.random.Generator) -> Floats:
    """An exact draw at distinct points, by a dense Cholesky factor."""
    factor = np.linalg.cholesky(truth.covariance(cdist(positions, positions)))
    return factor @ random.standard_normal(len(positions))


def on_torus(
    truth: Truth, shape: tuple[int, int], spacing: tuple[float, float], random: np.random.Generator
) -> Floats:
    """A draw on a periodic grid, exact in any window of half its rows and half its columns.

    This is circulant embedding. The covariance is even along both axes, so a cosine transform of
    one quarter of it gives the eigenvalues.
    """
    north, east = (step * np.arange(n // 2 + 1) for n, step in zip(shape, spacing, strict=True))
    eigenvalues = fft.dctn(truth.covariance(np.hypot(north[:, None], east)), type=1)
    if eigenvalues.min() < 0:
        raise ValueError("The torus is too small for this covariance to be embedded in it.")
    return _filtered_noise(np.concatenate([eigenvalues, eigenvalues[-2:0:-1]]), shape, random)


def long_waves(
    truth: Truth, shape: tuple[int, int], spacing: tuple[float, float], random: np.random.Generator
) -> Floats:
    """On a periodic grid, the part of a field that is smooth enough to interpolate from it."""
    north = 2 * np.pi * fft.fftfreq(shape[0], spacing[0])
    wavenumber = np.hypot(north[:, None], 2 * np.pi * fft.rfftfreq(shape[1], spacing[1]))
    density = truth.share_above(wavenumber) / (truth.decay**2 + wavenumber**2)
    density *= 4 * np.pi * truth.sill * truth.smoothness / np.prod(spacing)
    return _filtered_noise(np.where(wavenumber < _cut(spacing), density, 0), shape, random)


def at_many_points(
    truth: Truth,
    smooth: Floats,
    spacing: tuple[float, float],
    cells: Floats,
    random: np.random.Generator,
) -> Floats:
    """A draw at (row, column) places between the nodes of a grid of `long_waves`.

    The short waves that no grid can hold are a sum of cosines, drawn from the rest of the spectrum.
    """
    share = float(truth.share_above(_cut(spacing)))
    shares = share * (np.arange(_WAVES) + 0.5) / _WAVES
    wavenumber = truth.decay * np.sqrt(shares ** (-1 / truth.smoothness) - 1)
    # Turning by the golden angle spreads the directions evenly within every band.
    angle = np.arange(_WAVES) * np.pi * (3 - np.sqrt(5))
    cycles = np.array([np.sin(angle), np.cos(angle)]) * np.minimum(wavenumber, 1e3) / (2 * np.pi)
    # Processors differ in the last digit of a power, a cosine or a product of matrices, and a phase
    # of a million turns would show it. So the waves are summed in whole numbers, which are exact.
    per_row, per_column = _whole(cycles * np.array(spacing)[:, None], _CYCLE_BITS)
    rows, columns = _whole(cells, 64 - _CYCLE_BITS).T[:, :, None]
    phase = _whole(random.random(_WAVES), 32) << np.uint64(32)
    angles = 2 * np.pi * (np.arange(2**_TABLE_BITS) + 0.5) / 2**_TABLE_BITS
    cosine = np.rint(2**16 * np.cos(angles)).astype(np.int32)
    short = np.empty(len(cells))
    for part in (slice(start, start + _CHUNK) for start in range(0, len(cells), _CHUNK)):
        turns = rows[part] * per_row + columns[part] * per_column + phase  # Whole turns overflow.
        turns >>= np.uint64(64 - _TABLE_BITS)
        short[part] = cosine.take(turns.view(np.int64)).sum(axis=1) / 2**16
    noise = np.sqrt(truth.nugget) * random.standard_normal(len(cells))
    long = ndimage.map_coordinates(smooth, cells.T, order=3, mode="nearest")
    return long + np.sqrt(2 * truth.sill * share / _WAVES) * short + noise


def _whole(numbers: Floats, bits: int) -> np.ndarray:
    """Numbers in units of 2^−bits, modulo 2^64."""
    return np.rint(numbers * 2.0**bits).astype(np.int64).view(np.uint64)


def _cut(spacing: tuple[float, float]) -> float:
    """The wavenumber of a wave five cells long."""
    return 2 * np.pi / (5 * max(spacing))


def _filtered_noise(
    eigenvalues: Floats, shape: tuple[int, int], random: np.random.Generator
) -> Floats:
    noise = fft.rfft2(random.standard_normal(shape), workers=-1)
    return fft.irfft2(noise * np.sqrt(eigenvalues), shape, workers=-1)
