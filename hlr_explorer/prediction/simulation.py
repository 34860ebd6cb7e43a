"""Conditional simulations: whole maps that could be the truth, and what they imply."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.prediction.conditional import Conditional
from hlr_explorer.prediction.kriging import Prediction, krige
from hlr_explorer.prediction.pieces import JointOrder
from hlr_explorer.prediction.places import places_at
from hlr_explorer.prediction.reduction import pose
from hlr_explorer.progress import Progress, Report, silent

_DRAWN_TOGETHER = 25
_BYTES_A_POINT = 3000


@dataclass(frozen=True)
class Draws:
    """How many simulations to draw, and from which seed."""

    count: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in (("count", 1), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                raise InputError(
                    f"The simulations' {name} must be whole and at least {least}, not {value!r}."
                )


def simulations(
    fit: Fit, field: Field, prediction: Prediction, draws: Draws, report: Report = silent
) -> Iterator[Floats]:
    """Batches of simulated readings, a row a simulation and a column a target.

    They scatter round the prediction's own mean, with the joint errors of approximate kriging
    and of the trend, stretched to the prediction's spread.
    """
    posed, rng = pose(fit, field, prediction.targets), np.random.default_rng([draws.seed, 2])
    problem, distribution = posed.problem, prediction.distribution
    if not len(problem.targets):
        yield np.tile(distribution.readings(0.0), (draws.count, 1))
        return
    report(Progress("Preparing the simulations", 0.0))
    everything = len(problem.observed) + len(problem.targets)
    (piece,) = JointOrder(problem, tile=everything).pieces()
    what = f"Simulating {len(problem.targets):,} places together"
    require_memory(
        _BYTES_A_POINT * len(piece.positions), what, "Choose fewer, or a smaller region."
    )
    conditional, rows = Conditional(piece), np.argsort(piece.rows)
    unexplained = problem.targets.design - conditional.kriged()[rows, 1:]
    variances, directions = np.linalg.eigh(problem.trend_covariance)
    loadings = unexplained @ (directions * np.sqrt(np.maximum(variances, 0)))
    for start in range(0, draws.count, _DRAWN_TOGETHER):
        report(Progress(f"Simulation {start + 1:,} of {draws.count:,}", start / draws.count))
        count = min(_DRAWN_TOGETHER, draws.count - start)
        errors = conditional.errors(count, rng)[rows]
        errors += loadings @ rng.standard_normal((loadings.shape[1], count))
        yield distribution.readings(posed.spread(errors).T * prediction.stretch)


def simulate(
    fit: Fit,
    field: Field,
    x: ArrayLike,
    y: ArrayLike,
    *,
    count: int = 100,
    seed: int = 0,
    covariates: Mapping[str, ArrayLike] | None = None,
) -> Floats:
    """`simulations` for Python's users: one array, with a row for each simulation."""
    draws, targets = Draws(count, seed), places_at(fit, field, x, y, covariates)
    require_memory(16 * count * len(targets.x), f"Keeping {count:,} simulations", "Draw fewer.")
    prediction = krige(fit, field, targets)
    for notice in prediction.notices:
        warnings.warn(notice, stacklevel=3)
    return np.concatenate(list(simulations(fit, field, prediction, draws)))
