"""Which fits may be compared, and which of them is best."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from hlr_explorer.estimation.result import Fit


@dataclass(frozen=True)
class Standing:
    """A fit's place among the fits to the same points, which share its `group`, counted from 0.

    A fit with no AIC, or with no other to compare with, has no `place` and no `aic_behind`.
    """

    group: int
    place: int | None = None
    aic_behind: float | None = None


def standings(fits: Sequence[Fit]) -> list[Standing]:
    """The standing of each fit by AIC, the lowest first."""
    points = [_points(fit) for fit in fits]
    groups = list(dict.fromkeys(points))
    found = []
    for fit, own in zip(fits, points, strict=True):
        rivals = [
            other.aic
            for other, theirs in zip(fits, points, strict=True)
            if theirs == own and other.aic is not None
        ]
        if fit.aic is None or len(rivals) < 2:
            found.append(Standing(groups.index(own)))
        else:
            place = 1 + sum(aic < fit.aic for aic in rivals)
            found.append(Standing(groups.index(own), place, fit.aic - min(rivals)))
    return found


def _points(fit: Fit) -> Hashable:
    """Equal for two fits just when they saw the same readings, whatever their covariates."""
    readings = fit.fingerprint.partition("+")[0]
    holdout = fit.analysis.holdout
    return readings if holdout is None else (readings, holdout, fit.analysis.seed)
