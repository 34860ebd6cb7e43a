"""Pairs of readings, tallied by the distance and direction between them."""

import numpy as np

from hlr_explorer.arrays import Floats

SECTORS = 12
SECTOR_DEGREES = 180 / SECTORS


class LagTable:
    """Sums over pairs, in `bins` rings of distance and `SECTORS` sectors of azimuth.

    A ring includes its outer edge. Sector s is centred on s · `SECTOR_DEGREES` clockwise from
    north. Two readings at one place have no direction, and are left out.
    """

    def __init__(self, largest_lag: float, bins: int) -> None:
        self.largest_lag = largest_lag
        self.bins = bins
        self.pairs, self.squares, self.distances = np.zeros((3, bins, SECTORS))

    def add(
        self,
        distance: Floats,
        azimuth: Floats,
        squares: Floats,
        pairs: Floats | float = 1.0,
        rings: slice = slice(None),
    ) -> None:
        """Tally lags, each with its number of pairs and their summed squared differences."""
        # On a grid, lags fall exactly on the edges; rounding must not decide their ring.
        ring = np.ceil(distance * ((1 - 1e-9) * self.bins / self.largest_lag))
        sector = np.rint(azimuth / SECTOR_DEGREES).astype(np.intp) % SECTORS
        cell = (np.minimum(ring, self.bins + 1).astype(np.intp) * SECTORS + sector).ravel()
        for total, weights in (
            (self.pairs, np.broadcast_to(pairs, distance.shape)),
            (self.squares, squares),
            (self.distances, distance * pairs),
        ):
            sums = np.bincount(cell, weights.ravel(), (self.bins + 2) * SECTORS)
            total[rings] += sums.reshape(-1, SECTORS)[1:-1][rings]


def separation(first: tuple[Floats, ...], second: tuple[Floats, ...]) -> tuple[Floats, Floats]:
    """The distance and the azimuth in degrees between positions, given axis by axis.

    With three axes the points lie on a sphere, and north is that of the place halfway.
    """
    step = [b - a for a, b in zip(first, second, strict=True)]
    squared = sum(part * part for part in step)
    if len(step) == 2:
        east, north = step
    else:
        radius_squared = sum(part * part for part in first)
        east = 2 * (first[0] * second[1] - first[1] * second[0])
        north = step[2] * np.sqrt(np.maximum(4 * radius_squared - squared, 0))
    return np.sqrt(squared), np.degrees(np.arctan2(east, north))
