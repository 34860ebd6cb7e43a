"""What a fit reports, on its way and at its end."""

from dataclasses import dataclass

from hlr_explorer.data.metric import Metric
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preprocessor


@dataclass(frozen=True)
class Step:
    """One point of the likelihood trace.

    On a `subset` of the hierarchies, `loglik_per_point` estimates that of all the points.
    """

    seconds: float
    loglik_per_point: float
    covariance: Matern
    subset: bool


@dataclass(frozen=True)
class Coefficient:
    """One term of the trend, in the units of the transformed values and of its own column."""

    name: str
    estimate: float
    standard_error: float


@dataclass(frozen=True)
class Fit:
    """A fitted model, without its data.

    Attributes
    ----------
    analysis
        The settings, with the rank, block and order that were used filled in.
    standard_errors
        By parameter; None for one that is fixed or on a bound.
    loglik
        The plain log-likelihood of the transformed values, with no Jacobian.
    message
        "Converged", or why not.
    aic
        With the transform's Jacobian; None if it has none.
    jitter
        What was added to the nugget to keep the matrices invertible.
    recipe, metric
        The frozen transform and trend columns, and the distances, to apply to new places.
    trend, trend_covariance
        The generalised least-squares coefficients of `recipe.design`, and their covariance.
    coefficients
        The same trend in terms that a person can read.
    fingerprint
        Of the field before any points were held out.
    pilot, mean_rank
        With a rank tolerance: the covariance at which the ranks were fixed, and their mean.
    """

    analysis: Analysis
    covariance: Matern
    standard_errors: dict[str, float | None]
    loglik: float
    n: int
    converged: bool
    message: str
    aic: float | None
    jitter: float
    recipe: Preprocessor
    metric: Metric
    trend: tuple[float, ...]
    trend_covariance: tuple[tuple[float, ...], ...]
    coefficients: tuple[Coefficient, ...]
    warnings: tuple[str, ...]
    trace: tuple[Step, ...]
    seconds: float
    variable: str
    units: str
    bounds: tuple[float, float, float, float]
    fingerprint: str
    pilot: Matern | None = None
    mean_rank: float | None = None
