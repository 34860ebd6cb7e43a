"""Predict new readings from a fit: the part that all the solvers share."""

import dataclasses
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.jitter import jitter_notice
from hlr_explorer.prediction import solvers
from hlr_explorer.prediction.distribution import Distribution
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.limits import LimitsChoice, about_limits, limits_for
from hlr_explorer.prediction.places import Places, places_at
from hlr_explorer.prediction.problem import KrigingProblem
from hlr_explorer.progress import Report, silent

if TYPE_CHECKING:
    import pandas as pd

# Shares of the data's diagonal: the same place but for rounding, and far from the data.
_SAME_PLACE = 1e-11
_FAR = 0.1


@dataclass(frozen=True, eq=False)
class Prediction:
    """New readings at the targets, in their order.

    Attributes
    ----------
    columns
        "mean", "sd", "lower" and "upper" in the data's units; NaN where there is no prediction.
    solver, description
        "dense", "lattice" or "approximate", and the same in a sentence.
    """

    targets: Places
    distribution: Distribution
    columns: dict[str, Floats]
    solver: str
    description: str
    notices: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ReducedProblem:
    """The problem of the distinct places that need solving, and what is known of the others.

    Attributes
    ----------
    slots
        Each target's row in the problem, or −1.
    known
        In transformed units: the fitted trend, or the reading itself where there is no nugget.
    """

    problem: KrigingProblem
    slots: Integers
    known: Floats
    notices: tuple[str, ...]

    def spread(self, solved: Floats) -> Floats:
        """From rows of the problem to rows of targets, with zero for those not solved."""
        return np.concatenate([solved, np.zeros((1, *solved.shape[1:]))])[self.slots]


def krige(
    fit: Fit,
    field: Field,
    targets: Places,
    *,
    exact: bool | None = None,
    limits: LimitsChoice | None = None,
    report: Report = silent,
    mapper: Mapper = on_all_cores,
) -> Prediction:
    """Predict from all of `field`: exactly where affordable, unless `exact` is True or False."""
    possible = limits_for("none" if limits is None else limits, field)
    posed = pose(fit, field, targets)
    if len(posed.problem.targets):
        solution = solvers.solve(posed.problem, fit, field, exact, report, mapper)
    else:
        solution = solvers.Solution(np.empty(0), np.empty(0), 0.0, "dense", "Exact kriging.")
    centre = posed.known + posed.spread(solution.mean)
    spread = np.where(np.isnan(centre), np.nan, np.sqrt(posed.spread(solution.variance)))
    with np.errstate(invalid="ignore"):
        offset = fit.recipe.offset(targets.x, targets.y, targets.covariates)
    distribution = Distribution(centre, spread, fit.recipe.transform, offset, possible)
    notices = (*targets.notices, *posed.notices)
    if solution.jitter:
        notices += (jitter_notice(solution.jitter),)
    columns = distribution.summary()
    notices += about_limits(columns, possible, field)
    return Prediction(
        targets, distribution, columns, solution.solver, solution.description, notices
    )


def predict(
    fit: Fit,
    field: Field,
    x: ArrayLike,
    y: ArrayLike,
    *,
    covariates: Mapping[str, ArrayLike] | None = None,
    exact: bool | None = None,
    limits: LimitsChoice | None = None,
    mapper: Mapper = on_all_cores,
) -> "pd.DataFrame":
    """`krige` for Python's users: a table of mean, sd, lower and upper, and notices as warnings."""
    import pandas as pd

    prediction = krige(
        fit,
        field,
        places_at(fit, field, x, y, covariates),
        exact=exact,
        limits=limits,
        mapper=mapper,
    )
    for notice in prediction.notices:
        warnings.warn(notice, stacklevel=3)
    table = pd.DataFrame(prediction.columns)
    table.attrs |= {"method": prediction.description, "notices": list(prediction.notices)}
    return table


def pose(fit: Fit, field: Field, targets: Places) -> ReducedProblem:
    """Set aside targets that cannot be predicted, are known already, or repeat another."""
    with np.errstate(invalid="ignore"):
        problem = KrigingProblem.of(fit, field, targets)
    sites = problem.targets
    valid, notices = _valid(fit, field, targets, sites.positions)
    rows = np.flatnonzero(valid)
    known = np.full(len(sites), np.nan)
    known[rows] = sites.design[rows] @ np.array(fit.trend, dtype=float)

    distances, neighbours = problem.nearest(sites.positions[rows])
    distance, nearest = distances[:, 0], neighbours[:, 0]
    diagonal = np.linalg.norm(np.ptp(problem.observed.positions, axis=0))
    distant = rows[distance > _FAR * diagonal]
    if far := np.count_nonzero(~_within(field, sites.x[distant], sites.y[distant])):
        notices.append(
            f"{_count(far, 'lies', 'lie')} far outside the region that was fitted. There the "
            "prediction is little more than the trend, which may not hold."
        )
    if fit.covariance.nugget == 0:
        same = distance <= _SAME_PLACE * diagonal
        same &= True if problem.noise is None else problem.noise[nearest] == 0
        same &= np.isclose(sites.design[rows], problem.observed.design[nearest]).all(axis=1)
        known[rows[same]] += problem.residuals[nearest[same]]
        rows = rows[~same]

    distinct, slots = _distinct(np.column_stack([sites.positions[rows], sites.design[rows]]))
    all_slots = np.full(len(sites), -1)
    all_slots[rows] = slots
    problem = dataclasses.replace(problem, targets=sites.take(rows[distinct]))
    return ReducedProblem(problem, all_slots, known, tuple(notices))


def _valid(
    fit: Fit, field: Field, targets: Places, positions: Floats
) -> tuple[Booleans, list[str]]:
    """The targets that have a position and every covariate, and notices of the others."""
    valid, notices = np.isfinite(positions.sum(axis=1)), []
    if field.in_degrees and (beyond := np.abs(targets.y[valid]) > 90 + 1e-9).any():
        raise InputError(
            f"The data are in degrees, but a target's latitude is {targets.y[valid][beyond][0]:g}. "
            "Give the targets as longitude and latitude, in that order."
        )
    if lost := np.count_nonzero(~valid):
        notices.append(f"{_count(lost, 'lacks', 'lack')} a position, and got no value.")
    for name in fit.analysis.preparation.covariates:
        lacking = valid & ~np.isfinite(targets.covariates[name])
        if lost := np.count_nonzero(lacking):
            notices.append(
                f"{_count(lost, 'lacks', 'lack')} the covariate {name!r}, and got no value."
            )
        valid &= ~lacking
    return valid, notices


def _within(field: Field, x: Floats, y: Floats) -> Booleans:
    west, south, east, north = field.bounds
    inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    if field.region is None:
        return inside
    return inside & field.region.contains(x, y, field.in_degrees)


def _distinct(table: Floats) -> tuple[Integers, Integers]:
    """One row of each set of equal rows, and each row's set."""
    order = np.lexsort(table.T[::-1])
    new = np.ones(len(table), dtype=bool)
    new[1:] = (np.diff(table[order], axis=0) != 0).any(axis=1)
    slots = np.empty(len(table), dtype=np.int64)
    slots[order] = np.cumsum(new) - 1
    return order[new], slots


def _count(number: int | np.integer, one: str, several: str) -> str:
    return f"1 target {one}" if number == 1 else f"{number:,} targets {several}"
