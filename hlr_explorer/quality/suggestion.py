"""Try methods, ranks and blocks on a window, and find the cheapest that is good enough."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.jitter import jittered, with_least_jitter
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.window import window
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.progress import Progress, Report, silent
from hlr_explorer.quality.curves import Ladder, evaluation_seconds
from hlr_explorer.quality.exact import log_determinant
from hlr_explorer.quality.kl import divergence, log_variance_sum

RANKS = (3, 6, 10, 15, 20, 30, 45, 60)
BLOCKS = (1, 12, 48)
# KL a point. Over a thousand points, that is one unit of log-likelihood.
TOLERANCE = 1e-3
MEASURED_POINTS = 4000
# Overheads, and a grid's edges, weigh too much in the small window; so a choice is timed on a
# wider one, unless the points are scattered and that would take over LONGEST_TIMING seconds.
TIMED_POINTS = 60_000
LONGEST_TIMING = 0.5


@dataclass(frozen=True)
class Trial:
    """An approximation's KL a point on a window, and an evaluation's seconds scaled to all."""

    approximation: Approximation
    kl_per_point: float
    seconds: float


def try_approximations(
    field: Field,
    covariance: Covariance,
    settings: Approximation,
    seed: int = 0,
    report: Report = silent,
) -> list[Trial]:
    """Every method at several ranks and blocks, in the order and with the ε² of `settings`.

    Each step reported is the trials of one more method and block.
    """
    small, wide = window(field, MEASURED_POINTS), window(field, TIMED_POINTS)
    exact, jitter = with_least_jitter(lambda c: log_determinant(small.positions(), c), covariance)
    covariance, settings = jittered(covariance, jitter), resolve(settings, field)
    ranks = sorted({min(rank, max(1, small.n - 1)) for rank in RANKS})
    # The groups of `ind` are its rank, so it has no block to choose.
    series = [(b, name) for b in BLOCKS for name in METHODS if name != "ind" or b == BLOCKS[0]]
    trials: list[Trial] = []

    def trial(terms: Terms, wider: Terms) -> Trial:
        kl = divergence(log_variance_sum(terms, covariance), exact)
        pace = evaluation_seconds(terms, covariance) / small.n
        if wider is not terms and (field.grid or pace * wide.n < LONGEST_TIMING):
            pace = evaluation_seconds(wider, covariance) / wide.n
        return Trial(terms.hierarchies.approximation, kl / small.n, pace * field.n)

    for block in BLOCKS:
        blocked = dataclasses.replace(settings, block=block)
        measured = Ladder(small, ranks, blocked, seed)
        timed = measured if wide.n == small.n else Ladder(wide, ranks, blocked, seed)
        for method in (name for own, name in series if own == block):
            found = list(map(trial, measured.terms[method], timed.terms[method]))
            trials += found
            report(Progress(f"Trying {method}", len(trials) / (len(series) * len(ranks)), found))
    return trials


def cheapest(trials: Sequence[Trial], tolerance: float) -> Trial | None:
    """The quickest trial that loses at most `tolerance` a point, whatever its method."""
    within = (trial for trial in trials if trial.kl_per_point <= tolerance)
    return min(within, key=lambda trial: trial.seconds, default=None)
