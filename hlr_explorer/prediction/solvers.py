"""Choose among the three ways to krige, and run the one chosen."""

from dataclasses import dataclass

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.lattice import even_lattice_of
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction import dense, joint
from hlr_explorer.prediction.circulant import LatticeSolver
from hlr_explorer.prediction.gradients import NotConverged
from hlr_explorer.prediction.pieces import JointOrder, rank_for
from hlr_explorer.prediction.problem import KrigingProblem
from hlr_explorer.progress import Progress, Report, part

# Each is about a minute's work or less on a laptop.
AFFORDABLE_OPERATIONS = 6e11
AFFORDABLE_CELLS = 5_000_000
AFFORDABLE_COVARIANCES = 2.5e9
MOST_DENSE_POINTS = 30_000
# A fraction of a second.
_QUICK_OPERATIONS = 5e9


@dataclass(frozen=True, eq=False)
class Solution:
    """Each target's residual, and how it was found: "dense", "lattice" or "approximate"."""

    mean: Floats
    variance: Floats
    jitter: float
    solver: str
    description: str


def solve(
    problem: KrigingProblem,
    fit: Fit,
    field: Field,
    exact: bool | None,
    report: Report,
    mapper: joint.Mapper,
) -> Solution:
    """Exactly where that is affordable, unless `exact` insists one way or the other."""
    rank = max(fit.analysis.approximation.rank or 0, rank_for(problem))
    if exact is False:
        return approximately(problem, rank, report, mapper)
    n = len(problem.observed)
    if dense.operations(n, len(problem.targets)) <= AFFORDABLE_OPERATIONS:
        return _densely(problem, report)
    grid = even_lattice_of(field) if all(fit.metric.shifts) else None
    lattice = None if grid is None else LatticeSolver(problem, grid)
    if lattice is not None and (exact or _affordable(lattice)):
        try:
            return _on_lattice(lattice, report, mapper)
        except NotConverged:
            if exact and n > MOST_DENSE_POINTS:
                raise
    if not exact:
        return approximately(problem, rank, report, mapper)
    if n > MOST_DENSE_POINTS:
        raise InputError(
            f"Exact kriging from more than {MOST_DENSE_POINTS:,} points needs a lattice, and these "
            f"{n:,} {_why_no_lattice(fit)} Or predict approximately."
        )
    return _densely(problem, report)


def is_quick(problem: KrigingProblem) -> bool:
    """Whether a dense solve is so quick that it can be done for several models."""
    return dense.operations(len(problem.observed), len(problem.targets)) <= _QUICK_OPERATIONS


def _affordable(lattice: LatticeSolver) -> bool:
    return lattice.cells <= AFFORDABLE_CELLS and lattice.target_cost <= AFFORDABLE_COVARIANCES


def _why_no_lattice(fit: Fit) -> str:
    if fit.metric.kind == "sphere" and fit.metric.projection is None:
        return "are on the sphere, where cells differ. For a grid, fit again with flat distances."
    return "are not evenly spaced on the ground. Fit a smaller region."


def _densely(problem: KrigingProblem, report: Report) -> Solution:
    return Solution(*dense.solve(problem, report), "dense", "Exact kriging, by a dense solve.")


def _on_lattice(lattice: LatticeSolver, report: Report, mapper: joint.Mapper) -> Solution:
    mean, jitter = lattice.mean(part(report, 0, 0.6))
    report(Progress("Finding standard deviations", 0.6))
    order = JointOrder(lattice.problem)
    _, variance, other_jitter = joint.solve(order, part(report, 0.6, 1), mapper)
    description = "Exact kriging of the mean, by FFT. Standard deviations are approximate."
    return Solution(mean, variance, max(jitter, other_jitter), "lattice", description)


def approximately(
    problem: KrigingProblem, rank: int, report: Report, mapper: joint.Mapper = joint.on_all_cores
) -> Solution:
    """By nearest neighbours at this rank."""
    report(Progress("Ordering the points", 0.0))
    order = JointOrder(problem, rank)
    used = order.approximation
    description = (
        f"Approximate kriging, by {used.method} at rank {used.rank}, in blocks of {used.block}."
    )
    return Solution(*joint.solve(order, report, mapper), "approximate", description)
