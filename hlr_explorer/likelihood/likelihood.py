"""The log-likelihood of a field, as a function of the covariance."""

import warnings
from collections.abc import Iterable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats, require_one_reading_a_place
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.jitter import jitter_notice, with_least_jitter
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.preparation import Preparation, Preprocessor, prepare
from hlr_explorer.model.trend import least_squares


def columns_of(
    field: Field, recipe: Preprocessor, rough: Floats | None = None
) -> tuple[Floats, Floats]:
    """The columns to whiten, and the rough trend that was taken out of the first.

    Taking it out changes no likelihood, and saves the digits that a large mean would cancel. It
    is the least-squares trend unless one is given.
    """
    values, design = recipe.forward(field), recipe.design(field.x, field.y, field.covariates)
    if rough is None:
        rough = least_squares(design, values)
    return np.column_stack([values - design @ rough, design]), rough


def preparation_for(
    field: Field | None, trend: str, transform: str, covariates: Iterable[str] | None
) -> Preparation:
    """From the public keywords, where naming no covariates means all that the field has."""
    if covariates is None:
        covariates = () if field is None else field.covariates
    names = (covariates,) if isinstance(covariates, str) else tuple(covariates)
    return Preparation(trend, transform, names)


class Likelihood:
    """The approximate log-likelihood. The geometry is built once; then call it with a `Matern`.

    The value is the plain log-likelihood of the transformed values at their generalised
    least-squares trend, with no Jacobian. With a `rank_tolerance`, the first call fixes the ranks.
    As in a fit, known errors add to the nugget, and copied rows count once.

    Attributes
    ----------
    approximation
        With the rank, block and order that are in use.
    jitter
        What the last call had to add to the nugget. It warns if that is not zero.

    Examples
    --------
    >>> from hlr_explorer import Matern
    >>> field = Field.from_points([0, 1, 3], [0, 0, 1], [0.3, 0.1, -0.4])
    >>> likelihood = Likelihood(field, Approximation("nn", rank=2), trend="none")
    >>> round(likelihood(Matern(sill=1.0, range=2.0, smoothness=0.5)), 4)
    -2.6274
    """

    def __init__(
        self,
        field: Field,
        approximation: Approximation | None = None,
        *,
        trend: str = "constant",
        transform: str = "none",
        covariates: Iterable[str] | None = None,
        seed: int = 0,
    ) -> None:
        field = Repeats.of(field).originals(field)
        recipe = prepare(field, preparation_for(field, trend, transform, covariates))
        readings = Readings.of(field, recipe, columns_of(field, recipe)[0])
        places = Repeats.of(field).distinct(field)
        self._field = field
        self._terms = Terms(
            build_hierarchies(places, approximation or Approximation(), seed), readings
        )
        self.approximation = self._terms.hierarchies.approximation
        self.jitter = 0.0
        self._ranks_are_fixed = self.approximation.rank_tolerance is None
        self._zero_nugget_is_allowed = False

    def __call__(self, covariance: Covariance) -> float:
        if covariance.nugget == 0 and not self._zero_nugget_is_allowed:
            require_one_reading_a_place(self._field)
            self._zero_nugget_is_allowed = True
        if not self._ranks_are_fixed:
            self._terms = self._terms.over(adapt_ranks(self._terms.hierarchies, covariance))
            self._ranks_are_fixed = True
        sums, self.jitter = with_least_jitter(self._terms.sums, covariance)
        if self.jitter:
            warnings.warn(jitter_notice(self.jitter), stacklevel=2)
        return sums.loglik()
