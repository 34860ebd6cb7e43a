"""The difference in KL between two approximations. log|Σ| cancels, so any n will do."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import Hierarchies, build_hierarchies
from hlr_explorer.likelihood.jitter import with_least_jitter
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.progress import Progress, Report, silent
from hlr_explorer.quality.kl import log_variance_sum


@dataclass(frozen=True, eq=False)
class Comparison:
    """How much more KL `first` has than `second`, on all n points.

    `losses` is each point's ½ log(v / v′). It is None unless both take the points in the same
    order, since only then do they approximate the same conditional variances.
    """

    first: Approximation
    second: Approximation
    n: int
    difference: float
    losses: Floats | None
    jitter: float


@dataclass(frozen=True, eq=False)
class RankMap:
    """The rank that each point's hierarchy needs, and the KL of that above the full rank's.

    `fixed_excess` is the same for one rank everywhere, equal to the mean of `ranks`. Between two
    whole ranks it is interpolated, which is what a random mixture of the two would lose.
    """

    approximation: Approximation
    ranks: Integers
    excess: float
    fixed_excess: float
    jitter: float


def compare(
    field: Field,
    covariance: Covariance,
    first: Approximation,
    second: Approximation,
    seed: int = 0,
    report: Report = silent,
) -> Comparison:
    """KL(first) − KL(second) = ½ Σ log(v / v′), exactly."""
    both = []
    for approximation in (first, second):
        report(Progress(f"Finding neighbours for {approximation.method}"))
        both.append(adapt_ranks(build_hierarchies(field, approximation, seed), covariance))

    def halved_logs(covariance: Covariance) -> Floats:
        report(Progress("Evaluating both"))
        own, other = (Terms(hierarchies).whiten(covariance)[1] for hierarchies in both)
        return np.log(own / other) / 2

    losses, jitter = with_least_jitter(halved_logs, covariance)
    comparable = np.array_equal(both[0].order, both[1].order)
    return Comparison(
        both[0].approximation,
        both[1].approximation,
        field.n,
        float(losses.sum()),
        losses if comparable else None,
        jitter,
    )


def map_ranks(
    field: Field,
    covariance: Covariance,
    approximation: Approximation,
    seed: int = 0,
    report: Report = silent,
) -> RankMap:
    """Give each hierarchy the rank that it needs, and measure that against a fixed rank."""
    if approximation.rank_tolerance is None:
        raise InputError("A rank for each hierarchy needs a tolerance above zero.")
    report(Progress("Finding neighbours"))
    full = build_hierarchies(field, approximation, seed)
    report(Progress("Finding each hierarchy's rank"))
    adapted = adapt_ranks(full, covariance)
    ranks = np.empty(field.n, np.int32)
    ranks[adapted.order] = np.repeat(adapted.ranks, adapted.sizes)
    mean = float(ranks.mean())
    whole = math.floor(mean), math.ceil(mean)

    def totals(covariance: Covariance) -> list[float]:
        report(Progress("Evaluating fixed ranks of the same mean"))
        choices = full, adapted, *(_at_rank(full, rank) for rank in whole)
        return [log_variance_sum(Terms(each), covariance) / 2 for each in choices]

    (least, own, *fixed), jitter = with_least_jitter(totals, covariance)
    same_mean = float(np.interp(mean, whole, fixed))
    return RankMap(full.approximation, ranks, own - least, same_mean - least, jitter)


def _at_rank(hierarchies: Hierarchies, rank: int) -> Hierarchies:
    return hierarchies.cut(dataclasses.replace(hierarchies.approximation, rank=rank))
