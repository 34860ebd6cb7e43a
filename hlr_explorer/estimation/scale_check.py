"""Whether a fitted model describes the data at every scale: the mean of w²/v should be 1."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.problem import FitProblem
from hlr_explorer.estimation.result import Fit, Remedy, ScaleRatio
from hlr_explorer.estimation.sample import LEVEL_QUOTA, Sample
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.jitter import jittered, with_least_jitter
from hlr_explorer.wording import length, number

# The chance that a right model passes its limits at any gap.
_FALSE_ALARMS = 0.01
# A ratio nearer to 1 than this factor is not worth a word, however certain it is.
_HARMLESS = 1.5
_FEWEST = 12


def scale_ratios(fit: Fit, problem: FitProblem, sample: Sample) -> tuple[ScaleRatio, ...]:
    """One for each doubling of the gap. Doublings with few readings are joined."""
    rows, _ = with_least_jitter(sample.rows, jittered(fit.covariance, fit.jitter))
    members = slice(sample.n)
    squares = (rows.whitened[members] @ np.append(1.0, problem.rough_trend - fit.trend)) ** 2
    gaps = _gaps(sample.terms.hierarchies)[sample.terms.row_turns[members]]
    apart = np.isfinite(gaps) & (gaps > 0)
    squares, gaps = squares[apart], gaps[apart]
    # A grid's gaps are its spacing times powers of 2 and √2, which this keeps off the edges.
    doublings = np.floor(np.log2(gaps / problem.scales.spacing) + 0.27)
    groups: list[Integers] = []
    for doubling in np.unique(doublings)[::-1]:
        own = np.flatnonzero(doublings == doubling)
        joins = groups and min(len(groups[-1]), len(own) if len(groups) > 1 else _FEWEST) < _FEWEST
        groups.append(np.append(groups.pop(), own) if joins else own)
    tail = _FALSE_ALARMS / 2 / max(len(groups), 1)
    return tuple(
        ScaleRatio(
            gap=float(np.median(gaps[group])),
            ratio=float(squares[group].mean()),
            low=min(float(special.chdtri(len(group), 1 - tail)) / len(group), 1 / _HARMLESS),
            high=max(float(special.chdtri(len(group), tail)) / len(group), _HARMLESS),
            n=len(group),
        )
        for group in groups[::-1]
    )


def scale_warning(
    ratios: Sequence[ScaleRatio], analysis: Analysis, level_sizes: Floats, unit: str
) -> Remedy | str | None:
    """What is wrong at the worst gap, if anything is, and the settings that might mend it."""
    failed = [each for each in ratios if not each.low <= each.ratio <= each.high]
    if not failed:
        return None
    worst = max(failed, key=lambda each: abs(math.log(each.ratio or 1e-300)))
    alike = [each.gap for each in failed if (each.ratio > 1) == (worst.ratio > 1)]
    wider = [each.ratio for each in ratios if each.gap > alike[-1]]
    gaps = length(float(f"{alike[0]:.2g}"), unit)
    if all((ratio > 1) == (worst.ratio > 1) for ratio in wider) and alike[0] > ratios[0].gap:
        gaps += " and more"
    elif len(alike) > 1:
        gaps += f" to {length(float(f'{alike[-1]:.2g}'), unit)}"
    if worst.ratio > 1:
        fault = f"smooth across gaps of {gaps}: the data vary up to {number(worst.ratio, 2)} times"
        fault += " as much as it expects, so its intervals there are too narrow"
    else:
        fault = f"rough across gaps of {gaps}: it expects up to "
        fault += f"{number(1 / max(worst.ratio, 1e-9), 2)} times the variation that the data show"
        fault += ", so its intervals there are too wide"
    warning = f"The model does not describe the data at every scale. It is too {fault}."
    if analysis.weighting == "points" and level_sizes.max() > 2 * LEVEL_QUOTA:
        return Remedy(f"{warning} Weight by scale.", "Weight by scale", weighting="scales")
    if analysis.family != "two-scale":
        return Remedy(f"{warning} Try the two-scale family.", "Use two scales", family="two-scale")
    return f"{warning} A transform, a trend or a smaller region may help."


def _gaps(hierarchies: Hierarchies) -> Floats:
    """How far each member is from the nearest point that it is predicted from."""
    starts, sizes = hierarchies.starts[:-1], hierarchies.sizes
    positions = np.vstack([hierarchies.positions, np.full(hierarchies.positions.shape[1], np.inf)])
    turns = np.minimum(starts[:, None] + np.arange(sizes.max()), len(hierarchies.members) - 1)
    given = np.hstack([hierarchies.neighbours, hierarchies.members[turns]])
    axes = [axis[given] for axis in positions.T]
    width, squares = hierarchies.neighbours.shape[1], np.empty(len(hierarchies.members))
    for turn in range(sizes.max()):
        own = width + turn
        apart = sum(np.square(axis[:, :own] - axis[:, own, None]) for axis in axes)
        squares[starts[sizes > turn] + turn] = np.min(apart, axis=1, initial=np.inf)[sizes > turn]
    return np.sqrt(squares)
