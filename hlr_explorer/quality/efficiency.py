"""How much of each parameter's precision the five methods keep, by rank."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.quality.curves import Ladder
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.information import Information, variances
from hlr_explorer.quality.paper import Case


@dataclass(frozen=True)
class Efficiencies:
    """At one rank, by method and parameter: the exact estimate's variance over the method's."""

    rank: int
    ratios: dict[str, dict[str, float]]


def efficiency_study(
    case: Case,
    parameters: Sequence[str],
    settings: Approximation,
    seed: int = 0,
    report: Callable[[Efficiencies], None] = lambda found: None,
) -> list[Efficiencies]:
    """Efficiencies at each rank of a case, when `parameters` are estimated together."""
    design = paper_design(case.n, seed)
    information = Information(design, case.covariance, parameters)
    least = variances(information.fisher())
    ladder = Ladder(design, case.ranks, settings, seed)
    results = []
    for step, rank in enumerate(case.ranks):
        ratios = {}
        for method in METHODS:
            own = variances(information.godambe(ladder.terms[method][step]))
            ratios[method] = dict(zip(parameters, (least / own).tolist(), strict=True))
        results.append(Efficiencies(rank, ratios))
        report(results[-1])
    return results
