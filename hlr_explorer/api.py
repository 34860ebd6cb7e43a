"""Fitting from Python, and the model that comes of it."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.likelihood import preparation_for
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.progress import Report

if TYPE_CHECKING:
    import pandas as pd


class Model:
    """A fitted Gaussian process. `fit` and `load_model` make one."""

    def __init__(self, result: Fit, data: "Field | str | os.PathLike[str] | None") -> None:
        self._fit, self._data = result, data

    def _read(self) -> Field:
        if not isinstance(self._data, Field):
            from hlr_explorer.saving.files import field_of

            self._data = field_of(self._fit, self._data)
        return self._data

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
        from hlr_explorer.saving.files import save_fit

        save_fit(self._fit, path)

    def predict(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        exact: bool | None = None,
        client: Any = None,
    ) -> "pd.DataFrame":
        """Krige: `mean`, `sd`, `lower` and `upper` (95%) of a new reading, in the data's units.

        It is exact where that is affordable, unless `exact` insists one way or the other. With
        a Dask `client` or a scheduler's address it is approximate, and runs on that cluster.
        """
        from hlr_explorer.prediction.kriging import predict

        if client is None:
            return predict(self._fit, self._read(), x, y, covariates=covariates, exact=exact)
        if exact:
            raise InputError(
                "Only approximate kriging runs on a cluster. Drop `exact` or `client`."
            )
        from hlr_explorer.cluster.prediction import chunk_map

        with chunk_map(client) as mapper:
            field = self._read()
            return predict(
                self._fit, field, x, y, covariates=covariates, exact=False, mapper=mapper
            )


def fit(
    field: Field | str | os.PathLike[str],
    family: str = "matern",
    approximation: Approximation | None = None,
    *,
    trend: str = "constant",
    transform: str = "none",
    covariates: Iterable[str] | None = None,
    fix: Mapping[str, float] | None = None,
    anisotropic: bool = False,
    ml: bool = False,
    holdout: int | None = None,
    holdout_kind: str = "random",
    seed: int = 0,
    client: Any = None,
) -> Model:
    """Fit a covariance and a trend to all the points of a field.

    Parameters
    ----------
    field
        A `Field`, or the path of a file that opens with no options.
    family
        "exponential", "whittle", "matern32", "matern52", or "matern" to estimate the smoothness.
    trend
        "none", "constant", "linear" or "quadratic".
    transform
        "none", "log", "logit", "box-cox", "normal-score" or "shifted-log".
    covariates
        Those of the field's covariates that join the trend; by default, all.
    fix
        Parameters to hold at given values, such as ``{"nugget": 0}``.
    anisotropic
        Also estimate an azimuth and a ratio of ranges.
    ml
        Maximise the plain likelihood instead of the restricted one.
    holdout, holdout_kind
        Leave this many points out, at "random" or in "patches".
    client
        A Dask client or a scheduler's address, to fit on that cluster. Given a path to a large
        grid, the workers read it themselves.
    """
    if isinstance(field, Field):
        preparation = preparation_for(field, trend, transform, covariates)
        held, source, region = _with_covariates(field, preparation), field.source, field.region
    else:
        preparation = preparation_for(None, trend, transform, covariates)
        held, source, region = None, _source(field), None
    analysis = Analysis(
        source=source,
        region=region,
        preparation=preparation,
        family=family,
        fixed=tuple((fix or {}).items()),
        anisotropic=anisotropic,
        ml=ml,
        approximation=approximation or Approximation(),
        holdout=Holdout(holdout, holdout_kind) if holdout else None,
        seed=seed,
    )
    return Model(run_analysis(held, analysis, client), held)


def _source(path: object) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Cannot fit a {type(path).__name__}. Pass it to open_field first.")
    return Source.of(os.fspath(path))


def run_analysis(
    field: Field | None,
    analysis: Analysis,
    scheduler: Any = None,
    report: Report | None = None,
    resume: Step | None = None,
) -> Fit:
    """Fit here or on a cluster. Without a field, the analysis names the data."""
    if scheduler is not None:
        from hlr_explorer.cluster.fitting import fit_on_cluster

        return fit_on_cluster(field, analysis, scheduler, report, resume=resume)
    if field is None:
        assert analysis.source is not None
        field = read_field(analysis.source, analysis.region, analysis.preparation.covariates)
        analysis = dataclasses.replace(analysis, source=field.source, region=field.region)
    return fit_field(field, analysis, report, resume=resume)


def load_model(path: str | os.PathLike[str], data: Any = None) -> Model:
    """Open a saved model. Its data are read again, and checked, when first needed.

    `data` is the file's new path if it has moved, or the `Field` itself.
    """
    from hlr_explorer.saving.files import DataMismatch, load_fit

    result = load_fit(path)
    if isinstance(data, Field):
        data = _with_covariates(data, result.analysis.preparation)
        if data.fingerprint != result.fingerprint:
            raise DataMismatch(
                "This field does not hold the readings that the model was fitted to."
            )
    return Model(result, data)


def _with_covariates(field: Field, preparation: Preparation) -> Field:
    """The field as a saved model will read it again: with only the covariates that are used."""
    names = [name for name in preparation.covariates if name in field.covariates]
    return dataclasses.replace(field, covariates={name: field.covariates[name] for name in names})
