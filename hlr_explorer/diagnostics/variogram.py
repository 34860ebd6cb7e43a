"""The empirical variogram, by distance and direction."""

import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.grid_pairs import add_grid_pairs
from hlr_explorer.diagnostics.lags import SECTOR_DEGREES, SECTORS, LagTable
from hlr_explorer.diagnostics.point_pairs import FEW_POINTS, add_point_pairs
from hlr_explorer.errors import InputError

CURVE_AZIMUTHS = (0, 45, 90, 135)
MAX_BINS = 200


@dataclass(frozen=True, eq=False)
class Curve:
    """The variogram within 22.5° of an azimuth, at the mean lag of each bin that has pairs."""

    azimuth: float
    distance: Floats
    semivariance: Floats
    pairs: Integers


@dataclass(frozen=True, eq=False)
class Variogram:
    """Half the mean squared difference of pairs, by bin of distance and sector of direction.

    Attributes
    ----------
    edges
        Of the bins, from zero to the largest lag, in `unit`.
    azimuths
        The middles of the sectors, in degrees clockwise from north, from 0 up to 180.
    semivariance, pairs
        One row a bin and one column a sector. The semivariance is NaN where there is no pair.
    all_pairs
        False if the pairs are a sample.
    """

    edges: Floats
    azimuths: Floats
    semivariance: Floats
    pairs: Integers
    curves: tuple[Curve, ...]
    all_pairs: bool
    unit: str

    def disc(self, pixels: int = 201) -> tuple[Floats, Floats, Integers]:
        """The variogram as a round map of lags, with zero lag in the middle and north up.

        Returns the pixels' centres along either axis, and the semivariance and the pair count
        by [north, east].
        """
        largest, bins = self.edges[-1], len(self.edges) - 1
        centres = largest * ((2 * np.arange(pixels) + 1) / pixels - 1)
        east, north = np.meshgrid(centres, centres)
        ring = (np.hypot(east, north) * (bins / largest)).astype(int)
        sector = np.rint(np.degrees(np.arctan2(east, north)) / SECTOR_DEGREES).astype(int)
        cell = np.minimum(ring, bins - 1), sector % SECTORS
        inside = ring < bins
        return centres, np.where(inside, self.semivariance[cell], np.nan), inside * self.pairs[cell]


def directional_variogram(
    field: Field,
    values: Floats,
    *,
    largest_lag: float | None = None,
    bins: int | None = None,
    seed: int = 0,
) -> Variogram:
    """The variogram of `values`, such as residuals, at the places of a field.

    The largest lag is in the unit of the field's distances, and by default suits its size.
    A grid gives all its pairs; many scattered points give a seeded sample.
    """
    if field.n < 2:
        raise InputError("A variogram needs at least two points. Choose a larger region.")
    largest_lag = default_largest_lag(field) if largest_lag is None else largest_lag
    few = field.n <= FEW_POINTS
    bins = (10 if few else 24) if bins is None else bins
    if not 0 < largest_lag < math.inf:
        raise InputError(f"The largest lag must be above zero, not {largest_lag:g}.")
    if not 1 <= bins <= MAX_BINS:
        raise InputError(f"The number of bins must be from 1 to {MAX_BINS}, not {bins}.")
    table = LagTable(largest_lag, int(bins))
    by_fft = not few and add_grid_pairs(table, field, values)
    all_pairs = by_fft or add_point_pairs(table, field, values, seed)
    with np.errstate(invalid="ignore"):
        semivariance = table.squares / (2 * table.pairs)
    return Variogram(
        edges=np.linspace(0, largest_lag, table.bins + 1),
        azimuths=np.arange(SECTORS, dtype=float) * SECTOR_DEGREES,
        semivariance=semivariance,
        pairs=table.pairs.astype(np.int64),
        curves=tuple(_curve(table, azimuth) for azimuth in CURVE_AZIMUTHS),
        all_pairs=all_pairs,
        unit=field.metric.unit,
    )


def default_largest_lag(field: Field) -> float:
    """A third of the field's diagonal, or a sixth if it has points enough to show short lags."""
    some = slice(None, None, max(1, field.n // 20_000))
    positions = field.metric.positions(field.x[some], field.y[some])
    diagonal = np.linalg.norm(np.ptp(positions, axis=0))
    if diagonal == 0:
        raise InputError("All the points are at one place. A variogram needs at least two places.")
    return float(f"{diagonal / (3 if field.n <= FEW_POINTS else 6):.2g}")


def _curve(table: LagTable, azimuth: float) -> Curve:
    sectors = (round(azimuth / SECTOR_DEGREES) + np.arange(-1, 2)) % SECTORS
    pairs, squares, distances = (
        sums[:, sectors].sum(axis=1) for sums in (table.pairs, table.squares, table.distances)
    )
    seen = pairs > 0
    pairs = pairs[seen]
    return Curve(azimuth, distances[seen] / pairs, squares[seen] / (2 * pairs), pairs.astype(int))
