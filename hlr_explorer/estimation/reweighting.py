"""Reweight a subset's terms so that it has the slope of all the points.

This is the calibration of survey sampling. The subset is still a likelihood, and holds every coarse
hierarchy, so it knows how the ridge of sill and range bends, which no quadratic does. Its top and
its curvature are then nearly those of all the points, for the price of p + 1 passes over them.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import SampleObjective
from hlr_explorer.estimation.quasi_newton import (
    NARROW,
    Scoring,
    conjugate_offsets,
    information_at,
    inward,
    left_to_gain,
)
from hlr_explorer.estimation.search import WITHIN_ERROR, Function, Optimum

# An outlier has a huge score. Its weight must not take up the whole correction.
_FARTHEST = 10.0
_MOST_STEPS = 6
# The subset is climbed this closely: at the end more so, since along a ridge the standard errors
# change much sooner than the likelihood does.
_LOOSE, _FINE = 0.05, 0.005
# After a larger gain, the quick likelihood is worth another round.
_ROUGH = 150.0
# After a longer step along a ridge, the weights may no longer suit.
_LONG = 0.5


def lead(
    subset: SampleObjective, quick: Function, near: Optimum, moved: Callable[[Floats], None]
) -> tuple[SampleObjective, Optimum]:
    """The reweighted subset and its top, close to that of a `quick` likelihood of all points."""
    for _ in range(_MOST_STEPS):
        moved(before := near.point)
        subset, near, gain = _step(subset, quick, near, _LOOSE)
        if gain < _ROUGH and np.abs(near.point - before).max() < _LONG:
            break
    return subset, near


def finish(
    subset: SampleObjective,
    everything: Function,
    near: Optimum,
    tolerance: float,
    moved: Callable[[Floats], None],
) -> tuple[SampleObjective, Optimum]:
    """Go on until less than `tolerance` is left to gain, or say that the subset does not serve."""
    moved(near.point)
    for _ in range(_MOST_STEPS):
        subset, top, gain = _step(subset, everything, near, _FINE)
        gained = everything(top.point)[0] - everything(near.point)[0]
        short = np.abs(top.point - near.point).max() < _LONG
        if gained > 0:
            near = top
            moved(near.point)
        if gain < WITHIN_ERROR or (gained > 0 and short and left_to_gain(gain, gained) < tolerance):
            return subset, dataclasses.replace(near, failure=None)
        if near is not top:
            break
    return subset, dataclasses.replace(near, failure="the subset is unlike the whole")


def _step(
    subset: SampleObjective, everything: Function, near: Optimum, tolerance: float
) -> tuple[SampleObjective, Optimum, float]:
    """The subset, reweighted here; its top; and how much higher that is."""
    subset = subset.reweighted(_factors(subset, everything, near.point, near.widths))
    search = Scoring(subset, *subset.space.box, tolerance, derivatives=subset.derivatives)
    top = dataclasses.replace(search.run(near.point, near.widths), widths=near.widths)
    return subset, top, subset(top.point)[0] - subset(near.point)[0]


def _factors(
    subset: SampleObjective, everything: Function, centre: Floats, widths: Floats
) -> Floats:
    """The least change of the subset's weights that gives it the same slope at `centre`."""
    lower, upper = subset.space.box
    offsets = conjugate_offsets(centre, information_at(subset, centre, widths), lower, upper)
    scores = offsets @ subset.derivatives(centre, inward(centre, NARROW * widths, upper)).scores
    lacks = np.array([everything(p)[0] - subset(p)[0] for p in [centre, *(centre + offsets)]])
    limits = _FARTHEST * scores.std(axis=1, keepdims=True)
    levers = np.clip(scores, -limits, limits)
    products = np.einsum("ik,jk->ij", scores, levers)
    changes = np.einsum(
        "i,ik", np.linalg.lstsq(products, lacks[1:] - lacks[0], rcond=None)[0], levers
    )
    return np.clip(1 + changes, 0.0, 2.0)
