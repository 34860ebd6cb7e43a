"""Why the likeliest model may fill gaps badly: a simulated map that is not one Matérn."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.samples.simulation import Truth, on_torus
from hlr_explorer.diagnostics.variogram import directional_variogram
from hlr_explorer.estimation.analysis import WEIGHTINGS, Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.prediction.kriging import predict

# Cells of one kilometre along each side.
SIDE = 128
GROUND = Truth(sill=1.0, range=40.0, smoothness=0.5, nugget=0.0)
LARGEST_LAG = 48.0
_TORUS = (6 * SIDE, 6 * SIDE)
_APPROXIMATION = Approximation("nn", 16)


@dataclass(frozen=True, eq=False)
class Filling:
    """A fit, the map with its gaps filled, and their RMSE and the cover of the 95% intervals."""

    covariance: Covariance
    image: Floats
    rmse: float
    coverage: float


@dataclass(frozen=True, eq=False)
class GapStudy:
    """The whole map, the cells that were hidden, the rest's variogram, and a fill by weighting."""

    image: Floats
    hidden: Booleans
    lags: Floats
    semivariance: Floats
    fillings: dict[str, Filling]


def gap_centres() -> tuple[Floats, Floats]:
    """The x and y of the nine gaps."""
    x, y = (np.indices((3, 3)).reshape(2, -1) + 0.5) * SIDE / 3
    return x, y


def gap_study(blur: float, width: float, seed: int = 0) -> GapStudy:
    """Blur a rough field, as resampling does; hide nine discs `width` km across; and fill them."""
    ground = on_torus(GROUND, _TORUS, (1.0, 1.0), np.random.default_rng(seed))
    image = ndimage.gaussian_filter(ground, blur, mode="wrap")[:SIDE, :SIDE]
    y, x = np.indices(image.shape).astype(float)
    east, north = gap_centres()
    hidden = np.hypot(x[..., None] - east, y[..., None] - north).min(axis=-1) < width / 2
    grid = Grid(0.0, 0.0, 1.0, 1.0, SIDE, SIDE)
    field = Field(x[~hidden], y[~hidden], image[~hidden], Metric("plane", "km"), grid=grid)

    def filled(weighting: str) -> Filling:
        analysis = Analysis(approximation=_APPROXIMATION, weighting=weighting)
        fit = fit_field(field, analysis, lean=True)
        found, truth, whole = predict(fit, field, x[hidden], y[hidden]), image[hidden], image.copy()
        whole[hidden] = found["mean"]
        rmse = float(np.sqrt(np.mean((whole[hidden] - truth) ** 2)))
        covered = (found["lower"] <= truth) & (truth <= found["upper"])
        return Filling(fit.covariance, whole, rmse, float(covered.mean()))

    return GapStudy(image, hidden, *_variogram(field), {name: filled(name) for name in WEIGHTINGS})


def _variogram(field: Field) -> tuple[Floats, Floats]:
    """Of all directions together, in bins fine enough to hold the lags of one cell apart."""
    curves = directional_variogram(field, field.values, largest_lag=LARGEST_LAG, bins=160).curves
    lags, values, pairs = (
        np.concatenate([getattr(curve, name) for curve in curves])
        for name in ("distance", "semivariance", "pairs")
    )
    _, step = np.unique(np.rint(3 * np.log2(lags)), return_inverse=True)
    total = np.bincount(step, pairs)
    return np.bincount(step, pairs * lags) / total, np.bincount(step, pairs * values) / total
