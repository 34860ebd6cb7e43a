"""Standard errors, from the curvature at the top of the likelihood."""

import dataclasses

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import Objective
from hlr_explorer.estimation.search import Optimum

_PARAMETERS_OF = {"cosine": ("azimuth", "ratio"), "sine": ("azimuth", "ratio")}
# Along a direction flatter than this, the error would span the whole box.
_FLAT = 1e-3


def on_bounds(objective: Objective, optimum: Optimum) -> set[str]:
    """The parameters that ended on a bound."""
    held = np.array(list(objective.space.bounds), str)[~optimum.free].tolist()
    return {parameter for name in held for parameter in _PARAMETERS_OF.get(name, (name,))}


def standard_errors(objective: Objective, optimum: Optimum) -> dict[str, float | None]:
    """By the delta method. None for what is known, on a bound, or not determined at all."""
    covariance, sums = objective.at(optimum.quadratic.centre)
    estimates = dataclasses.asdict(covariance)
    curvatures, directions = np.linalg.eigh(
        optimum.quadratic.curvature[np.ix_(optimum.free, optimum.free)]
    )
    slopes = _slopes(objective, optimum.quadratic.centre, optimum.quadratic.slopes[1:])
    loadings = slopes[:, optimum.free] @ directions
    shares = loadings**2 / np.maximum(curvatures, _FLAT)
    variances = dict(zip(estimates, shares.sum(axis=1), strict=True))
    if objective.space.sill(objective.space.shape(optimum.point)) is None:
        # The sill was solved for; this is its error if the rest were known.
        for name in ("sill", "nugget"):
            variances[name] += 2 * estimates[name] ** 2 / sums.freedom(objective.restricted)
    undetermined = shares[:, curvatures < _FLAT].sum(axis=1)
    without = set(objective.space.known) | on_bounds(objective, optimum)
    return {
        name: None if name in without or flat >= variance / 2 else float(np.sqrt(variance))
        for (name, variance), flat in zip(variances.items(), undetermined, strict=True)
    }


def _slopes(objective: Objective, centre: Floats, differenced: Floats) -> Floats:
    """Each parameter's slopes. The azimuth's are by formula, as it wraps around at 180."""
    slopes, names = differenced.copy(), list(objective.space.bounds)
    azimuth = slopes[-2]
    azimuth[:] = 0.0
    if "azimuth" in names:
        azimuth[-1] = np.degrees(1.0)
    elif "cosine" in names:
        cosine, sine = centre[-2:]
        azimuth[-2:] = np.degrees([-sine, cosine]) / (2 * (cosine**2 + sine**2) or 1.0)
    return slopes
