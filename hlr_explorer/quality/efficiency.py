"""How much of each parameter's precision the five methods keep, by rank."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.quality.curves import Ladder
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.information import Information, variances
from hlr_explorer.quality.paper import Case

# Where the likelihood is flatter than this, finite differences cannot resolve its curvature.
LARGEST_RELATIVE_ERROR = 3.0


@dataclass(frozen=True)
class Efficiency:
    """Of one parameter: by method and rank, the exact estimate's variance over the method's.

    `relative_error` is the standard error of the exact estimate, as a share of the true value.
    """

    relative_error: float
    ranks: tuple[int, ...]
    ratios: dict[str, tuple[float, ...]]


def efficiencies(
    case: Case, parameters: Sequence[str], settings: Approximation, seed: int = 0
) -> dict[str, Efficiency]:
    """By parameter, when all of `parameters` are estimated together."""
    design = paper_design(case.n, seed)
    information = Information(design, case.covariance, parameters)
    least = variances(information.fisher())
    vaguest = parameters[int(least.argmax())]
    if least.max() > LARGEST_RELATIVE_ERROR**2:
        raise InputError(
            f"Even the exact likelihood cannot pin down the {vaguest} here, so "
            "efficiency means nothing. Take more points, a longer range or a known smoothness."
        )
    ratios = {
        method: np.array([least / variances(information.godambe(terms)) for terms in rungs])
        for method, rungs in Ladder(design, case.ranks, settings, seed).terms.items()
    }
    return {
        name: Efficiency(
            float(np.sqrt(least[i])),
            case.ranks,
            {method: tuple(table[:, i].tolist()) for method, table in ratios.items()},
        )
        for i, name in enumerate(parameters)
    }
