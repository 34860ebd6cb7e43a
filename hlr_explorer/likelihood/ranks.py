"""A rank for each hierarchy: the least that it needs."""

import dataclasses

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.jitter import with_least_jitter
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance


def log_variances(hierarchies: Hierarchies, covariance: Covariance) -> Floats:
    """Σ log v over each hierarchy's members. Half of a difference in it is a difference in KL."""
    variances = Terms(hierarchies).whiten(covariance)[1]
    in_turn = np.empty_like(variances)
    in_turn[np.argsort(hierarchies.order)] = np.log(variances)
    return np.add.reduceat(in_turn, hierarchies.starts[:-1])


def adapt_ranks(hierarchies: Hierarchies, covariance: Covariance) -> Hierarchies:
    """Lower each rank as far as the approximation's `rank_tolerance` allows at this covariance.

    A hierarchy may add that much KL a point to what it has at the full rank. All hierarchies
    bisect together, so this costs about log₂(rank) evaluations.
    """
    tolerance = hierarchies.approximation.rank_tolerance
    if tolerance is None:
        return hierarchies
    ranks, _ = with_least_jitter(lambda c: _least_ranks(hierarchies, c, tolerance), covariance)
    return dataclasses.replace(hierarchies, ranks=ranks)


def _least_ranks(hierarchies: Hierarchies, covariance: Covariance, tolerance: float) -> Integers:
    allowed = log_variances(hierarchies, covariance) + 2 * tolerance * hierarchies.sizes
    enough, too_low = hierarchies.ranks, np.zeros_like(hierarchies.ranks)
    while (enough - too_low > 1).any():
        ranks = (enough + too_low + 1) // 2
        passes = log_variances(dataclasses.replace(hierarchies, ranks=ranks), covariance) <= allowed
        enough, too_low = np.where(passes, ranks, enough), np.where(passes, too_low, ranks)
    return enough
