"""The share of each candidate in the average."""

import numpy as np
from scipy import optimize

from hlr_explorer.arrays import Floats, Integers

_RESAMPLES = 100
_EVEN = 0.3
# Each model in the average costs a prediction of its own.
MOST_MODELS, _LEAST_WEIGHT = 3, 0.1


def shares(errors: Floats, patch: Integers, seed: int) -> Floats:
    """Weights that add up to 1, for candidates whose errors are the rows of `errors`.

    The best weights for these very patches would follow their luck. So they are found for many
    resamples of the patches, and averaged. Then the least are dropped, one at a time. Part of
    the weight is shared evenly, since the widest gaps are those that the patches say least about.
    """
    rng, kept = np.random.default_rng([seed, 4]), list(range(len(errors)))
    patches = int(patch.max()) + 1
    products = np.array([[np.bincount(patch, a * b) for a in errors] for b in errors])
    grams = np.einsum("ijp,rp->rij", products, rng.exponential(size=(_RESAMPLES, patches)))
    while True:
        weights = np.mean([_best(gram[np.ix_(kept, kept)]) for gram in grams], axis=0)
        if len(kept) <= MOST_MODELS and weights.min() >= _LEAST_WEIGHT:
            break
        del kept[int(weights.argmin())]
    result = np.zeros(len(errors))
    result[kept] = (1 - _EVEN) * weights + _EVEN / len(kept)
    return result


def _best(gram: Floats) -> Floats:
    """The w ≥ 0 with sum 1 for which wᵀ gram w is least."""
    gram = gram / (gram.diagonal().mean() or 1.0) + 1e-9 * np.eye(len(gram))
    root = np.linalg.cholesky(gram).T
    # The least of ‖root w‖² + (Σw − 1)² lies along the same w.
    weights = optimize.nnls(np.vstack([root, np.ones(len(gram))]), np.eye(len(gram) + 1)[-1])[0]
    return weights / weights.sum()
