"""KL of the five methods against rank, one point a hierarchy."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass

from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.hierarchies import Hierarchies, build_hierarchies
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.threads import limited_to
from hlr_explorer.likelihood.window import window
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.quality.exact import log_determinant
from hlr_explorer.quality.kl import divergence, log_variance_sum

# Not a sixth method, but the fair rival of `hlr` at rank r: it reads the same neighbours.
DOUBLED = "nn at 2r"
# Small enough to be redrawn many times during a fit.
LIVE_POINTS = 500
LIVE_RANKS = (2, 4, 8, 16, 32)
# An evaluation is timed three times and for the first of these seconds, but never again after
# the second. The quickest run counts.
TIMING_SECONDS = 0.003, 0.1


@dataclass(frozen=True)
class RankCurves:
    """By method, the KL on n points at each rank, and the seconds of an evaluation if timed."""

    n: int
    ranks: tuple[int, ...]
    kl: dict[str, tuple[float, ...]]
    seconds: dict[str, tuple[float, ...]]


class Ladder:
    """Every method at several ranks on one field. The geometry is built once.

    `settings` gives the block, the order and the rule for ε². `doubled` adds `DOUBLED`.
    """

    def __init__(
        self,
        field: Field,
        ranks: Sequence[int],
        settings: Approximation,
        seed: int = 0,
        doubled: bool = False,
    ) -> None:
        self.field, self.ranks = field, tuple(ranks)
        widest = Approximation("hlr", max(ranks), settings.block, settings.order, settings.epsilon)
        shared = build_hierarchies(field, widest, seed)

        def hierarchies(method: str, rank: int) -> Hierarchies:
            rung = dataclasses.replace(widest, method=method, rank=rank)
            return build_hierarchies(field, rung, seed) if method == "ind" else shared.cut(rung)

        self.terms = {name: [Terms(hierarchies(name, rank)) for rank in ranks] for name in METHODS}
        if doubled:
            self.terms[DOUBLED] = [Terms(hierarchies("nn", 2 * rank)) for rank in ranks]

    def __call__(self, covariance: Covariance, timed: bool = False) -> RankCurves:
        """The curves at a covariance."""
        exact = log_determinant(self.field.positions(), covariance)
        kl, seconds = {}, {}
        for method, rungs in self.terms.items():
            totals = (log_variance_sum(terms, covariance) for terms in rungs)
            kl[method] = tuple(divergence(total, exact) for total in totals)
            if timed:
                seconds[method] = tuple(evaluation_seconds(terms, covariance) for terms in rungs)
        return RankCurves(self.field.n, self.ranks, kl, seconds)


def kl_by_rank(field: Field, approximation: Approximation, seed: int = 0) -> Ladder:
    """A cheap ladder on a window of a field, in the order that a fit of it would use."""
    settings = dataclasses.replace(resolve(approximation, field), block=1)
    part = window(field, LIVE_POINTS)
    ranks = [rank for rank in LIVE_RANKS if rank < part.n - 1] or [1]
    return Ladder(part, ranks, settings, seed)


def evaluation_seconds(terms: Terms, covariance: Covariance) -> float:
    """The time of one evaluation of the likelihood on one core, set-up apart."""
    least, most = TIMING_SECONDS
    times: list[float] = []
    terms.plan  # noqa: B018 (dealing the batches is set-up)
    with limited_to(1):
        while sum(times) < (most if len(times) < 3 else least):
            start = time.perf_counter()
            terms.sums(covariance)
            times.append(time.perf_counter() - start)
    return min(times)
