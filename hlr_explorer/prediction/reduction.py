"""From targets of any kind to the distinct places that need solving."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.problem import KrigingProblem

# Shares of the data's diagonal: the same place but for rounding, and far from the data.
_SAME_PLACE = 1e-11
_FAR = 0.1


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
