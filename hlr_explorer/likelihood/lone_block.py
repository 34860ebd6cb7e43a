"""One large block with no neighbours. LAPACK suits it; the kernels would leave seven lanes idle."""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import pdist, squareform

from hlr_explorer.arrays import Floats
from hlr_explorer.likelihood.batches import Chunk
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.lookup import covariances
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.model.covariance import Covariance

_FEWEST_MEMBERS = 200


def is_lone_block(chunk: Chunk) -> bool:
    """Whether a chunk holds just one such block."""
    return chunk.n >= _FEWEST_MEMBERS and chunk.largest == (0, chunk.n)


def whiten_lone_block(
    hierarchies: Hierarchies,
    chunk: Chunk,
    columns: Floats,
    covariance: Covariance,
    noise: Floats | None,
) -> tuple[Floats, Floats, float]:
    """What `whiten_batches` would give: w / √v and v at a sill of 1, and the least pivot."""
    require_memory(16 * chunk.n**2, f"A hierarchy of {chunk.n:,} points")
    members = hierarchies.members[chunk.turns(hierarchies.starts)]
    positions = hierarchies.positions[members]
    stretched = (positions - positions[0]) @ covariance.stretch(positions.shape[1]).T
    matrix = squareform(covariances(covariance.scaled(1 / covariance.sill), pdist(stretched)))
    own = covariance.nugget if noise is None else noise[members]
    np.fill_diagonal(matrix, 1 + own / covariance.sill)
    factor, failed = linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    whitened, _ = linalg.lapack.dtrtrs(factor, columns[members], lower=True)
    variances = np.square(factor.diagonal())
    return whitened.ravel(), variances, 0.0 if failed else float(variances.min())
