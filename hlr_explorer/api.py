"""Fitting from Python, and the model that comes of it."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preparation

if TYPE_CHECKING:
    import pandas as pd


class Model:
    """A fitted Gaussian process. `fit` and `load_model` make one."""

    def __init__(self, result: Fit, read: Callable[[], Field]) -> None:
        self._fit, self._read = result, read

    def __repr__(self) -> str:
        return f"<Model of {self.n:,} points: {self.covariance}, {self._fit.message}>"

    @property
    def covariance(self) -> Matern:
        """The estimates, in the units of the transformed values and of the distances."""
        return self._fit.covariance

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """By parameter; None for one that is fixed, on a bound or undetermined."""
        return dict(self._fit.standard_errors)

    @property
    def coefficients(self) -> dict[str, tuple[float, float]]:
        """The estimate and the standard error of each term of the trend."""
        return {c.name: (c.estimate, c.standard_error) for c in self._fit.coefficients}

    @property
    def loglik(self) -> float:
        """The plain log-likelihood of the transformed values, with no Jacobian."""
        return self._fit.loglik

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, with the transform's Jacobian; None if it has none."""
        return self._fit.aic

    @property
    def n(self) -> int:
        """The number of readings fitted."""
        return self._fit.n

    @property
    def converged(self) -> bool:
        """Whether the search reached the top of the likelihood."""
        return self._fit.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to keep in mind about this fit, in plain words."""
        return self._fit.warnings + (() if self.converged else (f"{self._fit.message}.",))

    @property
    def approximation(self) -> Approximation:
        """The method, with the rank, block and order that were used."""
        return self._fit.analysis.approximation

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. The file names the data but holds none of them."""
        from hlr_explorer.estimation.saved import save_fit

        save_fit(self._fit, path)

    def predict(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        exact: bool | None = None,
    ) -> "pd.DataFrame":
        """Krige: `mean`, `sd`, `lower` and `upper` (95%) of a new reading, in the data's units.

        It is exact where that is affordable, unless `exact` insists one way or the other.
        """
        from hlr_explorer.prediction.kriging import predict

        return predict(self._fit, self._read(), x, y, covariates=covariates, exact=exact)


def fit(
    field: Field,
    family: str = "matern",
    approximation: Approximation | None = None,
    *,
    trend: str = "constant",
    transform: str = "none",
    covariates: tuple[str, ...] = (),
    fix: Mapping[str, float] | None = None,
    anisotropic: bool = False,
    ml: bool = False,
    holdout: int | None = None,
    holdout_kind: str = "random",
    seed: int = 0,
) -> Model:
    """Fit a covariance and a trend to all the points of a field.

    Parameters
    ----------
    family
        "exponential", "whittle", "matern32", "matern52", or "matern" to estimate the smoothness.
    trend
        "none", "constant", "linear" or "quadratic".
    transform
        "none", "log", "logit", "box-cox", "normal-score" or "shifted-log".
    covariates
        Those of the field's covariates that join the trend.
    fix
        Parameters to hold at given values, such as ``{"nugget": 0}``.
    anisotropic
        Also estimate an azimuth and a ratio of ranges.
    ml
        Maximise the plain likelihood instead of the restricted one.
    holdout, holdout_kind
        Leave this many points out, at "random" or in "patches".
    """
    analysis = Analysis(
        source=field.source,
        region=field.region,
        preparation=Preparation(trend, transform, covariates),
        family=family,
        fixed=tuple((fix or {}).items()),
        anisotropic=anisotropic,
        ml=ml,
        approximation=approximation or Approximation(),
        holdout=Holdout(holdout, holdout_kind) if holdout else None,
        seed=seed,
    )
    return Model(fit_field(field, analysis), lambda: field)


def load_model(path: str | os.PathLike[str], data: Any = None) -> Model:
    """Open a saved model. Its data are read again, and checked, when first needed.

    `data` is the file's new path if it has moved, or the `Field` itself.
    """
    import functools

    from hlr_explorer.estimation.saved import DataMismatch, field_of, load_fit

    result = load_fit(path)
    if not isinstance(data, Field):
        return Model(result, functools.cache(lambda: field_of(result, data)))
    if data.fingerprint != result.fingerprint:
        raise DataMismatch("This field does not hold the readings that the model was fitted to.")
    return Model(result, lambda: data)
