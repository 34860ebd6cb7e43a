"""Predict new readings from a fit: the part that all the solvers share."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.distribution import Distribution
from hlr_explorer.prediction.gaussian import Gaussian, gaussian
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.limits import Limits, LimitsChoice, about_limits, limits_for
from hlr_explorer.prediction.places import Places, places_at
from hlr_explorer.progress import Report, silent

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Prediction:
    """New readings at the targets, in their order.

    Attributes
    ----------
    columns
        "mean", "sd", "lower" and "upper" in the data's units; NaN where there is no prediction.
    solver, description
        "dense", "lattice" or "approximate", and the same in a sentence.
    stretch
        The spread over that of the leading model by itself.
    """

    targets: Places
    distribution: Distribution
    columns: dict[str, Floats]
    solver: str
    description: str
    notices: tuple[str, ...]
    stretch: Floats | float = 1.0


def krige(
    fit: Fit,
    field: Field,
    targets: Places,
    *,
    exact: bool | None = None,
    limits: LimitsChoice | None = None,
    report: Report = silent,
    mapper: Mapper = on_all_cores,
) -> Prediction:
    """Predict from all of `field`: exactly where affordable, unless `exact` is True or False."""
    possible = limits_of(fit, field, limits)
    return concluded(
        fit, field, targets, gaussian(fit, field, targets, exact, report, mapper), possible
    )


def limits_of(fit: Fit, field: Field, limits: LimitsChoice | None) -> Limits:
    """The limits chosen, or else those that a model of `fill` was made with, or else none."""
    own = "none" if fit.blend is None else fit.blend.limits
    return limits_for(own if limits is None else limits, field)


def concluded(
    fit: Fit, field: Field, targets: Places, kriged: Gaussian, limits: Limits
) -> Prediction:
    """Undo the transform, and sum up each target's distribution."""
    distribution = kriged.distribution(fit, targets, limits)
    columns = distribution.summary()
    notices = (*targets.notices, *kriged.notices, *about_limits(columns, limits, field))
    return Prediction(
        targets, distribution, columns, kriged.solver, kriged.description, notices, kriged.stretch
    )


def predict(
    fit: Fit,
    field: Field,
    x: ArrayLike,
    y: ArrayLike,
    *,
    covariates: Mapping[str, ArrayLike] | None = None,
    exact: bool | None = None,
    limits: LimitsChoice | None = None,
    report: Report = silent,
    mapper: Mapper = on_all_cores,
) -> "pd.DataFrame":
    """`krige` for Python's users: a table of mean, sd, lower and upper, and notices as warnings."""
    import pandas as pd

    targets = places_at(fit, field, x, y, covariates)
    prediction = krige(
        fit, field, targets, exact=exact, limits=limits, report=report, mapper=mapper
    )
    for notice in prediction.notices:
        warnings.warn(notice, stacklevel=3)
    table = pd.DataFrame(prediction.columns)
    table.attrs |= {"method": prediction.description, "notices": list(prediction.notices)}
    return table
