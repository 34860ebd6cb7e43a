"""Fitting from Python."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from hlr_explorer.api.model import Model
from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.filling.choice import choose, usual_targets, with_covariates
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.likelihood import preparation_for
from hlr_explorer.notebook.bar import progress_bar
from hlr_explorer.prediction.cross_validation import checked_folds
from hlr_explorer.prediction.cross_validation import cross_validate as cross_validation
from hlr_explorer.progress import Report
from hlr_explorer.series.python import fit_if_series

if TYPE_CHECKING:
    pass


def fit(
    field: Field | str | os.PathLike[str],
    family: str | None = None,
    approximation: Approximation | None = None,
    *,
    auto: bool = False,
    trend: str | None = None,
    transform: str | None = None,
    covariates: Iterable[str] | None = None,
    fix: Mapping[str, float] | None = None,
    anisotropic: bool | None = None,
    weighting: str | None = None,
    ml: bool = False,
    holdout: int | None = None,
    holdout_kind: str = "random",
    cross_validate: int | str | None = None,
    all_times: bool = False,
    time: str | None = None,
    seed: int = 0,
    client: Any = None,
) -> Model:
    """Fit a covariance and a trend to all the points of a field.

    Parameters
    ----------
    field
        A `Field`, or the path of a file that opens with no options.
    family
        "matern" (the default) to estimate the smoothness; "exponential", "whittle", "matern32" or
        "matern52" to fix it; or "two-scale".
    auto
        Choose whatever is not given, as `fill` does.
    trend
        "none", "constant" (the default), "linear" or "quadratic".
    transform
        "none" (the default), "log", "logit", "box-cox", "normal-score" or "shifted-log".
    covariates
        Those of the field's covariates that join the trend; by default, all.
    fix
        Parameters to hold at given values, such as ``{"nugget": 0}``.
    anisotropic
        Also estimate an azimuth and a ratio of ranges.
    weighting
        "points" (the default) is the likelihood; "scales" gives wide gaps as much say as narrow.
    ml
        Maximise the plain likelihood instead of the restricted one.
    holdout, holdout_kind
        Leave this many points out, at "random" or in "patches".
    cross_validate
        "loo" or a number of folds, of `holdout_kind`: score every reading from the rest.
    all_times, time
        Read a path as a series, which has a model of its own.
    client
        A Dask client or a scheduler's address, to fit on that cluster. Given a path to a large
        grid, the workers read it themselves.
    """
    settings = {
        "family": family,
        "approximation": approximation,
        "trend": trend,
        "transform": transform,
        "anisotropic": anisotropic,
        "weighting": weighting,
    }
    others = {"covariates": covariates, "fix": fix, "ml": ml, "seed": seed}
    tests = {"holdout": holdout, "cross_validate": cross_validate}
    timing = {"all_times": all_times, "time": time, "auto": auto}
    if (model := fit_if_series(field, **settings, **others, **tests, **timing)) is not None:
        return model
    folds = None if cross_validate is None else checked_folds(cross_validate)
    held = field if isinstance(field, Field) else None
    analysis, given = analysis_of(held, covariates, fix, ml, seed, **settings)
    source = analysis.source if held else _source(field)
    left_out = Holdout(holdout, holdout_kind) if holdout else None
    analysis = dataclasses.replace(analysis, source=source, holdout=left_out)
    if held is None and (auto or folds):
        held, analysis = _read(analysis)
    held = held and with_covariates(held, analysis.preparation.covariates)
    with progress_bar() as report:
        if held and auto:
            optional = held.covariates if covariates is None else ()
            targets = usual_targets(held)
            result = choose(held, analysis, targets, given=given, optional=optional, report=report)
            held = with_covariates(held, result.analysis.preparation.covariates)
        else:
            result = run_analysis(held, analysis, client, report)
        if held is None or folds is None:
            return Model(result, held)
        crossed = cross_validation(result, held, folds, holdout_kind, report=report)
    return Model(result, held, crossed.scores["kriging"])


def analysis_of(
    field: Field | None,
    covariates: Iterable[str] | None,
    fix: Mapping[str, float] | None,
    ml: bool,
    seed: int,
    **settings: Any,
) -> tuple[Analysis, set[str]]:
    """The analysis that the public keywords describe, and which of its settings were given."""
    given = {name: value for name, value in settings.items() if value is not None}
    names = set(given)
    trend, transform = given.pop("trend", "constant"), given.pop("transform", "none")
    preparation = preparation_for(field, trend, transform, covariates)
    source, region = (field.source, field.region) if field else (None, None)
    fixed = tuple((fix or {}).items())
    return Analysis(source, region, preparation, fixed=fixed, ml=ml, seed=seed, **given), names


def _read(analysis: Analysis) -> tuple[Field, Analysis]:
    assert analysis.source is not None
    field = read_field(analysis.source, analysis.region, analysis.preparation.covariates)
    return field, dataclasses.replace(analysis, source=field.source, region=field.region)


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
        field, analysis = _read(analysis)
    return fit_field(field, analysis, report, resume=resume)
