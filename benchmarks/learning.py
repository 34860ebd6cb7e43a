"""The Learn tab's computations: how long they take, and what a rank per hierarchy gains."""

import hlr_explorer as hx
from benchmarks.figures import Figure, seconds
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.quality import paper
from hlr_explorer.quality.comparison import compare, map_ranks
from hlr_explorer.quality.curves import kl_by_rank
from hlr_explorer.quality.designs import clustered_design
from hlr_explorer.quality.efficiency import efficiencies
from hlr_explorer.quality.estimation_study import estimation_study
from hlr_explorer.quality.suggestion import try_approximations
from hlr_explorer.ui.learn.efficiency import RANKS


def run() -> list[Figure]:
    paper.PANELS[0].curves()  # Loads the kernels.
    return [*_studies(), *_on_the_basin(), *_rank_per_hierarchy()]


def _studies() -> list[Figure]:
    # A smoothness with no closed form, as after a move of its slider.
    moved = paper.Case(900, hx.Matern(1.0, 0.1, 0.65, 0.15))
    case = paper.Case(900, moved.covariance, RANKS)
    efficiency = seconds(lambda: efficiencies(case, Analysis().parameters, paper.CELL_BY_CELL))
    return [
        Figure("KL against rank, n = 900", seconds(moved.curves), "s", at_most=1),
        Figure("KL against rank, n = 2500", seconds(paper.LARGER[0].curves), "s"),
        Figure("Efficiency of four parameters, n = 900", efficiency, "s"),
        Figure("Estimation study, 500 fields", seconds(estimation_study), "s", at_most=60),
    ]


def _on_the_basin() -> list[Figure]:
    field, truth = hx.open_field("sample:basin"), SAMPLES["sample:basin"].truth
    covariance = hx.Matern(truth.sill, truth.range, truth.smoothness, truth.nugget)
    default, wider = hx.Approximation(), hx.Approximation("nn", 120, block=27)
    live = kl_by_rank(field, default)
    work = {
        "one refresh of the live KL": lambda: live(covariance),
        "kl, on a window of 5,000": lambda: hx.kl(field, covariance),
        "KL of the default less nn at 120": lambda: compare(field, covariance, default, wider),
        "Suggest": lambda: try_approximations(field, covariance, default),
    }
    return [Figure(f"sample:basin, {name}", seconds(job), "s") for name, job in work.items()]


def _rank_per_hierarchy() -> list[Figure]:
    field, covariance = clustered_design(3000), paper.PANELS[0].covariance
    figures = []
    for method in ("nn", "hlr"):
        full = hx.kl(field, covariance, hx.Approximation(method, 30, 1))
        found = map_ranks(field, covariance, hx.Approximation(method, 30, 1, rank_tolerance=1e-3))
        ratio = (full + found.excess) / (full + found.fixed_excess)
        name = f"Clustered points, {method}: KL of a rank per hierarchy over a fixed rank's"
        figures.append(Figure(name, ratio, at_most=1))
    return figures
