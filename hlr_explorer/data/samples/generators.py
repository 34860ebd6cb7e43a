"""How the three simulated samples are made."""

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import KM_PER_DEGREE, Metric
from hlr_explorer.data.samples import simulation
from hlr_explorer.data.samples.simulation import Truth

# The grid of Huang and Sun's application, its count of observed cells, and their HLR Matérn.
BASIN_GRID = Grid(-107.7166, 32.37106, 1 / 120, 1 / 120, columns=1830, rows=1329)
BASIN_CELLS = 2_153_888
BASIN_POINTS = 2_000_000
BASIN_TRUTH = Truth(sill=1.0539, range=178.21, smoothness=0.2214, nugget=0.0001)

SURVEY_POINTS = 400
SURVEY_TRUTH = Truth(sill=9.0, range=0.06, smoothness=0.5, nugget=1.0)

_TORUS = (2700, 3750)
_MIDDLE_LATITUDE = (BASIN_GRID.bounds[1] + BASIN_GRID.bounds[3]) / 2
_SPACING = (
    KM_PER_DEGREE * BASIN_GRID.dy,
    KM_PER_DEGREE * BASIN_GRID.dx * float(np.cos(np.radians(_MIDDLE_LATITUDE))),
)
# Every window of the torus is a true draw. These have a variance of 1 and no skew within the
# basin, so the shifted logarithm, which standardises, gives back the scale of the true sill.
_GRID_WINDOW = (2300, 3015)
_POINTS_WINDOW = (2500, 2265)


def basin_mask() -> Booleans:
    """Which cells are within the basin: a rounded shape with a ragged divide."""
    north = np.linspace(-1, 1, BASIN_GRID.rows)[:, None]
    east = np.linspace(-1, 1, BASIN_GRID.columns)
    random = np.random.default_rng(3)
    bearings, harmonics = np.linspace(-np.pi, np.pi, 4001), np.arange(3, 120)[:, None]
    phases = random.uniform(0, 2 * np.pi, harmonics.shape)
    divide = 1 + (0.11 * harmonics**-1.25 * np.cos(harmonics * bearings + phases)).sum(axis=0)
    radius = (east**4 + north**4 + 0.25 * east * north * (east**2 + north**2)) ** 0.25
    outwardness = radius / np.interp(np.arctan2(north, east), bearings, divide)
    return outwardness < np.partition(outwardness.ravel(), BASIN_CELLS)[BASIN_CELLS]


def basin() -> Floats:
    """Rows of longitude, latitude and soil moisture, at the basin's cells."""
    row, column = np.nonzero(basin_mask())
    torus = simulation.on_torus(BASIN_TRUTH, _TORUS, _SPACING, np.random.default_rng(2014))
    x, y = BASIN_GRID.centres(row, column)
    return np.array([x, y, _moisture(x, y, _window(torus, _GRID_WINDOW)[row, column])])


def basin_points() -> Floats:
    """Rows of longitude, latitude and soil moisture, at random places in the basin."""
    random = np.random.default_rng(2015)
    torus = simulation.long_waves(BASIN_TRUTH, _TORUS, _SPACING, random)
    cells = np.argwhere(basin_mask())[np.sort(random.integers(BASIN_CELLS, size=BASIN_POINTS))]
    places = cells + random.uniform(-0.5, 0.5, cells.shape)
    smooth = _window(torus, _POINTS_WINDOW)
    gaussian = simulation.at_many_points(BASIN_TRUTH, smooth, _SPACING, places, random)
    x = BASIN_GRID.x0 + places[:, 1] * BASIN_GRID.dx
    y = BASIN_GRID.y0 + places[:, 0] * BASIN_GRID.dy
    return np.array([x, y, _moisture(x, y, gaussian)])


def _window(torus: Floats, corner: tuple[int, int]) -> Floats:
    return np.roll(torus, np.negative(corner), (0, 1))[: BASIN_GRID.rows, : BASIN_GRID.columns]


def _moisture(x: Floats, y: Floats, gaussian: Floats) -> Floats:
    """Percent by volume: a linear trend, plus residuals skewed to the left.

    The field is first tilted until those residuals have no slope of their own. Least squares then
    finds the true trend, and a shifted logarithm of what is left is the Gaussian field again.
    """
    plane = np.column_stack([x - x.mean(), y - y.mean()])
    gaussian = gaussian - gaussian.mean()
    for _ in range(4):
        dryness = np.exp(-0.2 * gaussian)
        slope = (plane * dryness[:, None]).T @ plane
        gaussian = gaussian + plane @ np.linalg.solve(0.2 * slope, plane.T @ dryness)
    return np.round(43.0 + plane @ [0.55, 0.2] - 12.0 * np.exp(-0.2 * gaussian), 3)


def survey() -> str:
    """The CSV of a probe survey, walked up and down a field of 700 by 500 metres."""
    random = np.random.default_rng(2019)
    line, stop = np.divmod(np.arange(SURVEY_POINTS), 25)
    along = np.where(line % 2, 24 - stop, stop)
    longitude = np.round(-97.5 + (along + random.normal(0, 0.3, line.shape)) * 3.3e-4, 6)
    latitude = np.round(38.5 + (line + random.normal(0, 0.25, line.shape)) * 3e-4, 6)
    positions = Metric("sphere", "km").positions(longitude, latitude)
    moisture = 27.0 + simulation.at_few_points(SURVEY_TRUTH, positions, random)
    elevation = 412.0 + simulation.at_few_points(Truth(6.0, 0.3, 2.0, 1e-3), positions, random)
    # Clay follows the moisture, so that it is worth having as a covariate; elevation is not.
    clay = 24.0 + 0.9 * (moisture - 27.0) + random.normal(0, 3.0, line.shape)
    rows = zip(longitude, latitude, moisture, elevation, clay, strict=True)
    header = "longitude,latitude,simulated soil moisture (%),elevation (m),clay (%)\n"
    return header + "".join("{:.6f},{:.6f},{:.2f},{:.2f},{:.1f}\n".format(*row) for row in rows)
