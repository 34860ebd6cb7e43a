"""The paper's estimation study: fit many simulated fields by every method, and exactly."""

from collections.abc import Iterator

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.progress import Progress, Report, silent
from hlr_explorer.quality import surfaces
from hlr_explorer.quality.designs import paper_design, simulate
from hlr_explorer.quality.paper import PANELS
from hlr_explorer.quality.surfaces import ESTIMATED

N, TRUTH = PANELS[0].n, PANELS[0].covariance
REPLICATES, RANK = 500, 2
ESTIMATORS = ("exact", *reversed(METHODS))
UNITS = {"sill": "variance", "range": "map units", "nugget": "variance"}
# A colour of Okabe and Ito's palette that no method has.
EXACT_COLOUR = "#56B4E9"
BATCH = 50
# Of one estimator's time, about this share goes to the grid, and the rest to the maxima.
_GRID_SHARE = 0.6

# By estimator, a row for each field so far and a column for each of ESTIMATED.
Estimates = dict[str, Floats]


def estimation_study(
    replicates: int = REPLICATES,
    rank: int = RANK,
    seed: int = 0,
    report: Report = silent,
) -> Estimates:
    """Estimate the sill, range and nugget of zero-mean fields whose smoothness is known.

    Each step reported is an estimator with any further rows of its estimates.
    """
    if replicates < 1:
        raise InputError(f"The study needs at least one replicate, not {replicates}.")
    nodes = surfaces.RANGE_NODES * surfaces.SHARE_NODES
    require_memory(8 * replicates * (5 * N + 2 * nodes), f"A study of {replicates:,} fields")
    design = paper_design(N, seed)
    fields = simulate(design, TRUTH, replicates, seed)
    estimates: Estimates = {}
    for done, estimator in enumerate(ESTIMATORS):
        for fraction, rows in estimate(design, fields, estimator, rank):
            estimates = extended(estimates, estimator, rows)
            share = (done + fraction) / len(ESTIMATORS)
            report(Progress(f"Fitting by {estimator}", share, (estimator, rows)))
    return estimates


def estimate(
    design: Field, fields: Floats, estimator: str, rank: int
) -> Iterator[tuple[float, Floats]]:
    """One estimator's work in small steps: how far it is, and the rows that the step added."""
    if estimator == "exact":
        evaluate = surfaces.exact_evaluator(design, fields)
    else:
        approximation = Approximation(estimator, rank, block=1, order="given")
        evaluate = surfaces.approximate_evaluator(design, fields, approximation)
    grid, rows = surfaces.SearchGrid(TRUTH), []
    for covariances in grid.rows():
        rows.append(evaluate(covariances))
        yield _GRID_SHARE * len(rows) / surfaces.RANGE_NODES, np.empty((0, len(ESTIMATED)))
    log_variances, squares = (np.array(part) / design.n for part in zip(*rows, strict=True))
    count = fields.shape[1]
    for start in range(0, count, BATCH):
        stop = min(start + BATCH, count)
        best = [grid.maximum(log_variances, squares[..., k]) for k in range(start, stop)]
        found = np.array([[getattr(each, name) for name in ESTIMATED] for each in best])
        yield _GRID_SHARE + (1 - _GRID_SHARE) * stop / count, found


def extended(estimates: Estimates, estimator: str, rows: Floats) -> Estimates:
    """The estimates with more rows of one estimator."""
    if not len(rows):
        return estimates
    return estimates | {estimator: np.vstack([estimates.get(estimator, rows[:0]), rows])}


def mean_squared_errors(estimates: Estimates) -> dict[str, dict[str, float]]:
    """By estimator and parameter."""
    truth = np.array([getattr(TRUTH, name) for name in ESTIMATED])
    return {
        estimator: dict(zip(ESTIMATED, ((rows - truth) ** 2).mean(axis=0).tolist(), strict=True))
        for estimator, rows in estimates.items()
    }


def limit_notice(estimates: Estimates) -> str:
    """Words on any estimates that stopped at the edge of the search, or nothing."""
    counts = []
    for estimator, rows in estimates.items():
        sill, range_, nugget = rows.T
        far = np.isclose(np.abs(np.log(range_ / TRUTH.range)), np.log(surfaces.RANGE_FACTOR))
        noisy = np.isclose(nugget / (sill + nugget), surfaces.LARGEST_SHARE)
        if count := np.count_nonzero(far | noisy):
            counts.append(f"{count} by {estimator}")
    if not counts:
        return ""
    return (
        f"Some estimates ({', '.join(counts)}) stopped at the edge of the search: a range "
        f"{surfaces.RANGE_FACTOR:g} times off, or a nugget of {surfaces.LARGEST_SHARE:.0%} of the "
        "variance. Without that edge their errors would be larger."
    )
