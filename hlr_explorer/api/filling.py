"""Filling a map from Python."""

import dataclasses
import inspect
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hlr_explorer.api.aligning import aligned
from hlr_explorer.api.fitting import analysis_of
from hlr_explorer.api.model import kriging_on
from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import open_field
from hlr_explorer.data.outputs import require_apart
from hlr_explorer.errors import InputError
from hlr_explorer.filling.candidates import SETTINGS
from hlr_explorer.filling.maps import best_map
from hlr_explorer.notebook.bar import progress_bar
from hlr_explorer.prediction.cross_validation import checked_folds
from hlr_explorer.prediction.cross_validation import cross_validate as cross_validation
from hlr_explorer.prediction.export import as_dataset, checked_format, export, require_layout
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.request import Request
from hlr_explorer.saving.files import save_fit
from hlr_explorer.series.python import fill_if_series

if TYPE_CHECKING:
    import xarray as xr

FilePath = str | os.PathLike[str]
_OF_SERIES = ("time", "all_times", "day")


def fill(
    data: Any,
    *,
    out: FilePath | None = None,
    model: FilePath | None = None,
    zones_out: FilePath | None = None,
    overwrite: bool = False,
    covariates: str | Iterable[str] | None = None,
    fix: Mapping[str, float] | None = None,
    ml: bool = False,
    cross_validate: int | str | None = None,
    holdout_kind: str = "random",
    seed: int = 0,
    client: Any = None,
    **options: Any,
) -> "xr.Dataset":
    """Fill a grid's gaps, or map a survey, with the model that predicts hidden readings best.

    Parameters
    ----------
    data
        A `Field`, or whatever `open_field` opens.
    out, model, zones_out
        Also write the map, the chosen model, and the table of zones to these files.
    options
        Those of `open_field`; `family`, `trend` and the other settings of `fit`, which are chosen
        unless given; and where and what to predict: `at`, `spacing`, `on_layer`, `mask`, `outside`,
        `limits`, `exact`, `zones`, `simulations`, `threshold` and `average_over`.

    Returns
    -------
    xarray.Dataset
        `mean`, `sd`, `lower` and `upper`, and `filled` on a grid with gaps. Its attributes give the
        `reason` for the model, and its `expected_rmse` beside `inverse_distance_rmse`.

    Examples
    --------
    >>> sorted(fill("sample:survey", spacing=0.0005, family="exponential").data_vars)[:3]
    ['lower', 'mean', 'sd']
    """
    files = {"out": out, "model": model, "zones_out": zones_out, "overwrite": overwrite}
    others = {"covariates": covariates, "fix": fix, "ml": ml, "cross_validate": cross_validate}
    running = {"seed": seed, "client": client}
    if (cube := fill_if_series(data, options | files | others | running)) is not None:
        return cube
    options = {name: value for name, value in options.items() if value or name not in _OF_SERIES}
    folds = None if cross_validate is None else checked_folds(cross_validate)
    settings, asked, reading = _sorted(options)
    if isinstance(data, Field) and reading:
        raise InputError(f"This field has been read already. Give {min(reading)} to open_field.")
    if isinstance(covariates, str):
        covariates = [name.strip() for name in covariates.split(",")]
    field = data if isinstance(data, Field) else open_field(data, covariates=covariates, **reading)
    # What is named must be used. Layers, and whatever else a field brings, are only on offer.
    offered = field.covariates if covariates is None else [layer.name for layer in field.layers]
    optional = [name for name in offered if name not in (covariates or ())]
    named = covariates if covariates is not None and field is data else None
    analysis, given = analysis_of(field, named, fix, ml, seed, **settings)
    if zones_out is not None and asked.get("zones") is None:
        raise InputError("zones_out needs zones, a file of polygons.")
    require_apart(
        [out, model, zones_out],
        [
            field.source,
            *(each.path for each in field.layers),
            *map(asked.get, ("at", "mask", "zones")),
        ],
    )
    for path in filter(None, () if overwrite else (out, model, zones_out)):
        if Path(path).expanduser().exists():
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
    with kriging_on(client, asked.pop("exact", None)) as (exact, mapper), progress_bar() as report:
        request = Request.of(exact=exact, seed=seed, **asked)
        places = request.targets(field, analysis.preparation.covariates)
        if out is not None:
            require_layout(checked_format(Path(out), overwrite), field, places)
        product = best_map(field, analysis, request, places, given, optional, report, mapper)
        dataset = aligned(_described(product), data, field.coordinate_names, field.in_degrees)
        if folds is not None:
            crossed = cross_validation(product.fit, field, folds, holdout_kind, report=report)
            scores = dataclasses.asdict(crossed.scores["kriging"]).items()
            dataset.attrs |= {f"cross_validation_{k}": v for k, v in scores if v is not None}
    if model is not None:
        save_fit(product.fit, model)
    if out is not None:
        export(product, Path(out), overwrite)
    if zones_out is not None and product.zones is not None:
        product.zones.write(Path(zones_out).expanduser())
    for notice in field.warnings:
        warnings.warn(notice, stacklevel=2)
    return dataset


def _sorted(options: dict[str, Any]) -> list[dict[str, Any]]:
    """The options of the model, of the request, and of reading."""
    groups = [SETTINGS, *(inspect.signature(f).parameters for f in (Request.of, open_field))]
    if unknown := set(options).difference(*groups):
        raise TypeError(f"fill() got an unexpected keyword argument {min(unknown)!r}")
    return [{name: options[name] for name in group if name in options} for group in groups]


def _described(product: Product) -> "xr.Dataset":
    """The map, with the choice, the notices and any zones."""
    dataset, blend = as_dataset(product), product.fit.blend
    assert blend is not None
    notices = dict.fromkeys([*product.field.notices, *product.prediction.notices])
    dataset.attrs |= {"reason": blend.reason, "notices": "\n".join(notices)}
    if (expected := blend.expected) is not None:
        dataset.attrs["expected_rmse"] = expected.rmse
        dataset.attrs["inverse_distance_rmse"] = expected.inverse_distance_rmse
    if product.zones is not None:
        for name, column in product.zones.table().items():
            dataset[f"zone_{name}"] = ("zone", column.to_numpy())
    return dataset
