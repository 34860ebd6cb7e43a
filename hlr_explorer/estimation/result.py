"""What a fit reports, on its way and at its end."""

from dataclasses import dataclass, replace

from hlr_explorer.data.metric import Metric
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.blend import Blend
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.preparation import Preprocessor


@dataclass(frozen=True)
class Step:
    """One point of the trace.

    `loglik_per_point` is what is being maximised: the restricted likelihood unless the plain one
    was asked for, under the fit's weighting. On a `subset` of the hierarchies it is an estimate.
    """

    seconds: float
    loglik_per_point: float
    covariance: Covariance
    subset: bool


@dataclass(frozen=True)
class Coefficient:
    """One term of the trend, in the units of the transformed values and of its own column."""

    name: str
    estimate: float
    standard_error: float


@dataclass(frozen=True)
class ScaleRatio:
    """The mean w²/v of n readings whose nearest earlier one is about `gap` away.

    Under a right model it is near 1, and seldom leaves `low` to `high` at any gap.
    """

    gap: float
    ratio: float
    low: float
    high: float
    n: int


@dataclass(frozen=True)
class Remedy:
    """The change of settings that answers one of a fit's warnings, and a name for its button."""

    warning: str
    label: str
    family: str | None = None
    weighting: str | None = None
    approximation: Approximation | None = None

    def applied(self, analysis: Analysis) -> Analysis:
        """The settings with that change made."""
        return replace(
            analysis.with_family(self.family or analysis.family),
            weighting=self.weighting or analysis.weighting,
            approximation=self.approximation or analysis.approximation,
        )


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
    scale_check
        The model against the data, from the narrowest gaps to the widest.
    approximation_loss
        The KL a point that the approximation adds to a far richer one's, at the estimates.
    date
        Of the readings, if they have one.
    blend
        What a model chosen from the data adds: others to average with, and a varying spread.
    """

    analysis: Analysis
    covariance: Covariance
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
    pilot: Covariance | None = None
    mean_rank: float | None = None
    scale_check: tuple[ScaleRatio, ...] = ()
    approximation_loss: float | None = None
    remedies: tuple[Remedy, ...] = ()
    date: str | None = None
    blend: Blend | None = None
