"""Standard errors, from the curvature at the top, or the sandwich if the terms are weighted."""

import dataclasses

import numpy as np
from scipy import linalg

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import Objective, SampleObjective
from hlr_explorer.estimation.quasi_newton import NARROW, inward
from hlr_explorer.estimation.search import Optimum

_PARAMETERS_OF = {"cosine": ("azimuth", "ratio"), "sine": ("azimuth", "ratio")}
# Along a direction flatter than this, the error would span the whole box.
_FLAT = 1e-3


def on_bounds(objective: Objective, optimum: Optimum) -> set[str]:
    """The parameters that ended on a bound."""
    held = np.array(list(objective.space.bounds), str)[~optimum.free].tolist()
    return {parameter for name in held for parameter in _PARAMETERS_OF.get(name, (name,))}


def standard_errors(
    objective: Objective, optimum: Optimum, score_variance: Floats | None = None
) -> dict[str, float | None]:
    """By the delta method. None for what is known, on a bound, or not determined at all.

    With the `score_variance` J, the coordinates' covariance is H⁻¹ J H⁻¹ and not H⁻¹.
    """
    quadratic, free = optimum.quadratic, optimum.free
    covariance, sums = objective.at(quadratic.centre)
    curvature = quadratic.curvature[np.ix_(free, free)]
    slopes = _slopes(objective, quadratic.centre, quadratic.slopes[1:])[:, free]
    if objective.space.profiled:
        # One more coordinate: the logarithm of the sill over the one that was solved for.
        curvature = linalg.block_diag(curvature, sums.freedom(objective.restricted) / 2)
        doubled = list(covariance.scaled(2.0).values.values())
        slopes = np.column_stack([slopes, np.subtract(doubled, objective(quadratic.centre)[1:])])
    curvatures, directions = np.linalg.eigh(curvature)
    roots = directions / np.sqrt(np.maximum(curvatures, _FLAT))
    shares = (slopes @ roots) ** 2
    variances = shares.sum(axis=1)
    flat = shares[:, curvatures < _FLAT].sum(axis=1) >= variances / 2
    if score_variance is not None:
        influence = slopes @ roots @ roots.T
        variances = np.einsum("ij,jk,ik->i", influence, score_variance, influence)
    without = set(objective.space.known) | on_bounds(objective, optimum)
    return {
        name: None if name in without or undetermined else float(np.sqrt(variance))
        for name, variance, undetermined in zip(covariance.values, variances, flat, strict=True)
    }


def score_variance(objective: SampleObjective, optimum: Optimum) -> Floats:
    """J. Each term is conditioned on those before it, so their scores are uncorrelated."""
    centre = optimum.quadratic.centre
    steps = inward(centre, NARROW * optimum.widths, objective.space.box[1])
    derivatives = objective.derivatives(centre, steps)
    scores = derivatives.scores[optimum.free]
    if objective.space.profiled:
        one = np.ones((1, len(derivatives.weights)))
        of_sill = dataclasses.replace(derivatives, errors=0 * one, log_variances=one)
        scores = np.vstack([scores, of_sill.scores])
    return scores @ scores.T


def weighted_trend_covariance(objective: SampleObjective, point: Floats) -> Floats:
    """The same sandwich for the trend's coefficients."""
    bread = objective.at(point)[1].trend_covariance
    filling = objective.rows(point).sums(objective.sample.weights**2).gram[1:, 1:]
    return bread @ filling @ bread


def _slopes(objective: Objective, centre: Floats, differenced: Floats) -> Floats:
    """Each parameter's slopes. The azimuth's are by formula, as it wraps around at 180."""
    slopes, names = differenced.copy(), list(objective.space.bounds)
    azimuth = slopes[list(objective.space.kind.parameters).index("azimuth")]
    azimuth[:] = 0.0
    if "azimuth" in names:
        azimuth[-1] = np.degrees(1.0)
    elif "cosine" in names:
        cosine, sine = centre[-2:]
        azimuth[-2:] = np.degrees([-sine, cosine]) / (2 * (cosine**2 + sine**2) or 1.0)
    return slopes
