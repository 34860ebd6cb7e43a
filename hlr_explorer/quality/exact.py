"""The dense model that approximations are measured against."""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.jitter import require_regular
from hlr_explorer.likelihood.lookup import covariances
from hlr_explorer.model.covariance import Covariance

_STRIP_ROWS = 128


def covariance_matrix(
    positions: Floats, covariance: Covariance, noise: Floats | None = None
) -> Floats:
    """Σ, as `Covariance.matrix` gives it, but quickly at any smoothness and with no large copies.

    `noise` gives each point a variance of its own, in place of the nugget.
    """
    stretched = (positions - positions[0]) @ covariance.stretch(positions.shape[1]).T
    matrix = np.empty((len(positions),) * 2)
    for start in range(0, len(positions), _STRIP_ROWS):
        strip = slice(start, start + _STRIP_ROWS)
        matrix[strip] = covariances(covariance, cdist(stretched[strip], stretched))
    matrix[np.diag_indices_from(matrix)] += covariance.nugget if noise is None else noise
    return matrix


def cholesky_factor(
    positions: Floats, covariance: Covariance, noise: Floats | None = None
) -> Floats:
    """The lower triangular L with L Lᵀ = Σ, or a `SingularError` if it could not be trusted."""
    matrix = covariance_matrix(positions, covariance, noise)
    factor, failed = linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    require_regular(0.0 if failed else np.diag(factor).min() ** 2 / covariance.sill)
    return factor


def log_determinant(
    positions: Floats, covariance: Covariance, noise: Floats | None = None
) -> float:
    """log|Σ|."""
    return 2 * float(np.log(np.diag(cholesky_factor(positions, covariance, noise))).sum())
