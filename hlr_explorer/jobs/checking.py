"""The checks of a finished fit, as a job."""

from collections.abc import Callable
from dataclasses import dataclass

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.distribution import normal_quantiles
from hlr_explorer.diagnostics.local_variance import LocalVariance, local_variance
from hlr_explorer.estimation.result import Fit


@dataclass(frozen=True, eq=False)
class Checks:
    """Summaries of the whitened residuals, which are standard normal if the model is right."""

    quantiles: tuple[Floats, Floats]
    local_variance: LocalVariance


def run_checks(fit: Fit, field: Field, report: Callable[[object], None]) -> Checks:
    """Whiten the residuals of the points that were fitted, and summarise them."""
    from hlr_explorer.estimation.checks import whitened_residuals
    from hlr_explorer.estimation.fit import fitted_points

    whitened = whitened_residuals(fit, field)
    points = fitted_points(field, fit.analysis)
    return Checks(normal_quantiles(whitened), local_variance(points, whitened))
