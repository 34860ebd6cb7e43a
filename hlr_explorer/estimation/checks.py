"""What a fitted model leaves unexplained."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.estimation.problem import fitted_readings
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.hierarchies import Hierarchies, build_hierarchies
from hlr_explorer.likelihood.jitter import jittered, with_least_jitter
from hlr_explorer.likelihood.likelihood import columns_of
from hlr_explorer.likelihood.ranks import adapt_ranks
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms


def fitted_hierarchies(fit: Fit, points: Field) -> Hierarchies:
    """The hierarchies that the fit used, given its `fitted_points`."""
    hierarchies = build_hierarchies(points, fit.analysis.approximation, fit.analysis.seed)
    return adapt_ranks(hierarchies, fit.pilot or fit.covariance)


def whitened_residuals(fit: Fit, field: Field) -> Floats:
    """w / √v for each of the `fitted_points`: white noise, if the model is right."""
    readings = fitted_readings(field, fit.analysis)
    columns, _ = columns_of(readings, fit.recipe, np.array(fit.trend))
    hierarchies = fitted_hierarchies(fit, Repeats.of(readings).distinct(readings))
    terms = Terms(hierarchies, Readings.of(readings, fit.recipe, columns[:, :1].copy()))
    (whitened, _), _ = with_least_jitter(terms.whiten, jittered(fit.covariance, fit.jitter))
    return whitened[:, 0]
