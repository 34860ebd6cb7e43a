"""A fitted model, as Python's users hold it."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hlr_explorer.data.earlier import UNSTEADY_SAMPLE
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.choice import with_covariates
from hlr_explorer.filling.words import about_choice
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.notebook.bar import progress_bar
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.kriging import predict
from hlr_explorer.prediction.limits import LimitsChoice
from hlr_explorer.prediction.scores import Scores
from hlr_explorer.series.python import load_if_series

if TYPE_CHECKING:
    import holoviews as hv
    import pandas as pd


class Model:
    """A fitted Gaussian process. `fit` and `load_model` make one."""

    def __init__(
        self,
        result: Fit,
        data: "Field | str | os.PathLike[str] | None",
        crossed: Scores | None = None,
    ) -> None:
        self._fit, self._data, self._crossed = result, data, crossed

    def _read(self) -> Field:
        if not isinstance(self._data, Field):
            from hlr_explorer.saving.files import field_of

            self._data = field_of(self._fit, self._data)
        return self._data

    def __repr__(self) -> str:
        return f"<Model of {self.n:,} points: {self.covariance}, {self._fit.message}>"

    def _repr_html_(self) -> str:
        from hlr_explorer.notebook.forms import model_html

        return model_html(self._fit, self.warnings)

    def plot(self) -> "hv.Layout":
        """HoloViews plots of the model over the data's variogram, and of its check by scale."""
        from hlr_explorer.notebook.plots import model_plot

        return model_plot(self._fit, self._read())

    @property
    def reason(self) -> str | None:
        """Why `auto` chose this model, and what error to expect of it; otherwise None."""
        return " ".join(about_choice(self._fit)) or None

    @property
    def cross_validation(self) -> dict[str, float | None] | None:
        """The scores that `cross_validate` asked for, by name."""
        return None if self._crossed is None else dataclasses.asdict(self._crossed)

    @property
    def covariance(self) -> Covariance:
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
        limits: LimitsChoice | None = None,
        client: Any = None,
    ) -> "pd.DataFrame":
        """Krige: `mean`, `sd`, `lower` and `upper` (95%) of a new reading, in the data's units.

        It is exact where that is affordable, unless `exact` insists one way or the other. With
        a Dask `client` or a scheduler's address it is approximate, and runs on that cluster.
        `limits` are "none", "auto" or (low, high); by default "auto" if `auto` chose the model.
        """
        with kriging_on(client, exact) as (exact, mapper), progress_bar() as report:
            return predict(
                self._fit,
                self._read(),
                x,
                y,
                covariates=covariates,
                exact=exact,
                limits=limits,
                report=report,
                mapper=mapper,
            )


@contextlib.contextmanager
def kriging_on(client: Any, exact: bool | None) -> Iterator[tuple[bool | None, Mapper]]:
    """Whether to krige exactly, and what solves the pieces if not."""
    if client is None:
        yield exact, on_all_cores
        return
    if exact:
        raise InputError("Only approximate kriging runs on a cluster. Drop `exact` or `client`.")
    from hlr_explorer.cluster.prediction import chunk_map

    with chunk_map(client) as mapper:
        yield False, mapper


def load_model(path: str | os.PathLike[str], data: Any = None) -> Model:
    """Open a saved model. Its data are read again, and checked, when first needed.

    `data` is the file's new path if it has moved, or the `Field` itself.
    """
    from hlr_explorer.saving.files import DataMismatch, load_fit

    if (model := load_if_series(path, data)) is not None:
        return model
    result = load_fit(path)
    if isinstance(data, Field):
        data = with_covariates(data, result.analysis.preparation.covariates)
        named = [(each.source, each.region) for each in (data, result.analysis)]
        is_sample = data.source and data.source.path == UNSTEADY_SAMPLE and named[0] == named[1]
        if data.fingerprint != result.fingerprint and not is_sample:
            raise DataMismatch(
                "This field does not hold the readings that the model was fitted to."
            )
    return Model(result, data)
