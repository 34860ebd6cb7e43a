"""KL(exact ‖ approximate) = ½ (Σ log v − log|Σ|), in nats."""

import warnings
from dataclasses import dataclass

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats, require_one_reading_a_place
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.jitter import jitter_notice, with_least_jitter
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.window import window_rows
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.preparation import Preparation, prepare
from hlr_explorer.quality.exact import log_determinant

# log|Σ| takes n² memory and n³ time.
MOST_POINTS = 5000


@dataclass(frozen=True)
class Divergence:
    """A KL divergence, the n points that it is of, and the settings that were used."""

    kl: float
    n: int
    bounds: tuple[float, float, float, float]
    approximation: Approximation
    jitter: float


def kl(
    field: Field, covariance: Covariance, approximation: Approximation | None = None, seed: int = 0
) -> float:
    """The Kullback–Leibler divergence of an approximate model from the exact one, in nats.

    It depends on the locations, not on the values. All points count up to 5,000; beyond that,
    the 5,000 nearest the middle of the field.

    Examples
    --------
    >>> from hlr_explorer import Matern
    >>> field = Field.from_points([0, 1, 2, 3], [0, 1, 0, 1], [0.3, 0.1, 0.4, 0.2])
    >>> round(kl(field, Matern(1.0, 2.0, 0.5), Approximation("nn", rank=3)), 9)
    0.0
    """
    result = measure_kl(field, covariance, approximation or Approximation(), seed)
    if result.jitter:
        warnings.warn(jitter_notice(result.jitter), stacklevel=2)
    return result.kl


def measure_kl(
    field: Field, covariance: Covariance, approximation: Approximation, seed: int = 0
) -> Divergence:
    """`kl`, with what it was measured on. Defaults are those for the whole field."""
    repeats = Repeats.of(field)
    places = repeats.distinct(field)
    rows = window_rows(places.positions(), MOST_POINTS)
    part = places.take(rows)
    if covariance.nugget == 0:
        require_one_reading_a_place(field)
    readings = Readings.of(field, prepare(field, Preparation()), np.zeros((field.n, 1))).take(rows)
    hierarchies = build_hierarchies(part, resolve(approximation, places), seed)
    terms = Terms(adapt_ranks(hierarchies, covariance), readings)

    def at(covariance: Covariance) -> float:
        noise = readings.pooled(covariance.nugget).noise
        exact = log_determinant(part.positions(), covariance, noise)
        return divergence(log_variance_sum(terms, covariance), exact)

    value, jitter = with_least_jitter(at, covariance)
    return Divergence(value, part.n, part.bounds, hierarchies.approximation, jitter)


def divergence(approximate: float, exact: float) -> float:
    """KL from Σ log v and log|Σ|. Only rounding can take it below zero."""
    return max(0.0, float(approximate - exact) / 2)


def log_variance_sum(terms: Terms, covariance: Covariance) -> float:
    """Σ log v."""
    return float(np.log(terms.whiten(covariance)[1]).sum())
