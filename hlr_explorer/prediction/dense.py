"""Universal kriging by a Cholesky factor of the whole covariance matrix."""

import numpy as np
from scipy import linalg

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.jitter import require_regular, with_least_jitter
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.prediction.problem import KrigingProblem, trend_variance
from hlr_explorer.progress import Progress, Report

_ENTRIES_TOGETHER = 2**23


def operations(n: int, m: int) -> float:
    """Roughly the floating-point work for n observations and m targets."""
    return n**3 / 3 + m * n * (n + 300.0)


def solve(problem: KrigingProblem, report: Report) -> tuple[Floats, Floats, float]:
    """The mean and variance of each target's residual, and any jitter that had to be added."""
    n, targets = len(problem.observed), problem.targets
    require_memory(
        9 * n * n,
        f"Exact kriging from {n:,} points that are not on a lattice",
        "Predict approximately, or fit a smaller region.",
    )
    report(Progress("Factoring the covariance matrix", 0.0))
    factor, jitter = with_least_jitter(lambda model: cholesky(problem, model), problem.covariance)

    def whiten(columns: Floats) -> Floats:
        return linalg.solve_triangular(factor, columns, lower=True, check_finite=False)

    design, residuals = whiten(problem.observed.design), whiten(problem.residuals)
    # The fit's trend came from an approximation, so correct it to the exact one.
    trend_covariance = np.asarray(np.linalg.inv(design.T @ design), float)
    correction = trend_covariance @ (design.T @ residuals)
    mean, variance = np.empty((2, len(targets)))
    step = 1 + _ENTRIES_TOGETHER // n
    for start in range(0, len(targets), step):
        report(Progress("Kriging", start / len(targets)))
        rows = slice(start, start + step)
        whitened = whiten(problem.towards(targets.positions[rows]).T).T
        unexplained = targets.design[rows] - whitened @ design
        mean[rows] = whitened @ residuals + unexplained @ correction
        explained = np.einsum("ij,ij->i", whitened, whitened)
        variance[rows] = trend_variance(unexplained, trend_covariance) - explained
    variance += problem.covariance.sill + problem.covariance.nugget + jitter
    return mean, np.maximum(variance, 0), jitter


def cholesky(problem: KrigingProblem, covariance: Covariance) -> Floats:
    """The lower factor of the observations' covariance matrix."""
    matrix = problem.towards(problem.observed.positions).T
    matrix[np.diag_indices_from(matrix)] += problem.diagonal(covariance.nugget)
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True, overwrite_a=True)
    require_regular(0.0 if failed else factor.diagonal().min() ** 2 / covariance.sill)
    return factor
