"""Standard errors, from the curvature at the top of the likelihood."""

import dataclasses

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import Objective
from hlr_explorer.estimation.search import Summit

_PARAMETERS_OF = {"cosine": ("azimuth", "ratio"), "sine": ("azimuth", "ratio")}
# Along a direction flatter than this, the error would span the whole box.
_FLAT = 1e-3


def on_bounds(objective: Objective, summit: Summit) -> set[str]:
    """The parameters that ended on a bound."""
    held = np.array(list(objective.chart.bounds), str)[~summit.free].tolist()
    return {parameter for name in held for parameter in _PARAMETERS_OF.get(name, (name,))}


def standard_errors(objective: Objective, summit: Summit) -> dict[str, float | None]:
    """By the delta method. None for what is known, on a bound, or not determined at all."""
    covariance, sums = objective.at(summit.quadratic.centre)
    estimates = dataclasses.asdict(covariance)
    curvatures, directions = np.linalg.eigh(
        summit.quadratic.curvature[np.ix_(summit.free, summit.free)]
    )
    slopes = _slopes(objective, summit.quadratic.centre, summit.quadratic.slopes[1:])
    loadings = slopes[:, summit.free] @ directions
    shares = loadings**2 / np.maximum(curvatures, _FLAT)
    variances = dict(zip(estimates, shares.sum(axis=1), strict=True))
    if objective.chart.sill(objective.chart.shape(summit.point)) is None:
        # The sill was solved for; this is its error if the rest were known.
        for name in ("sill", "nugget"):
            variances[name] += 2 * estimates[name] ** 2 / sums.freedom(objective.restricted)
    undetermined = shares[:, curvatures < _FLAT].sum(axis=1)
    without = set(objective.chart.known) | on_bounds(objective, summit)
    return {
        name: None if name in without or flat >= variance / 2 else float(np.sqrt(variance))
        for (name, variance), flat in zip(variances.items(), undetermined, strict=True)
    }


def _slopes(objective: Objective, centre: Floats, differenced: Floats) -> Floats:
    """Each parameter's slopes. The azimuth's are by formula, as it wraps around at 180."""
    slopes, names = differenced.copy(), list(objective.chart.bounds)
    azimuth = slopes[-2]
    azimuth[:] = 0.0
    if "azimuth" in names:
        azimuth[-1] = np.degrees(1.0)
    elif "cosine" in names:
        cosine, sine = centre[-2:]
        azimuth[-2:] = np.degrees([-sine, cosine]) / (2 * (cosine**2 + sine**2) or 1.0)
    return slopes
