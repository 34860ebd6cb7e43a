"""The trend and the transform of a tiled grid, as `prepare` would learn them from all of it."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.cluster.connection import Cluster
from hlr_explorer.cluster.survey import Survey
from hlr_explorer.cluster.tiles import TiledGrid, TileWindow, joined
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.model.preparation import Preparation, Preprocessor, prepare
from hlr_explorer.model.transforms import BoxCox, Identity, NormalScore, ShiftedLog


def prepare_tiled(
    cluster: Cluster, survey: Survey, preparation: Preparation
) -> tuple[Preprocessor, tuple[str, ...]]:
    """The recipe, and a notice if it is not quite the one that all the cells would give."""
    # With the extremes, a sample tells whether the data suit, and where the trend's middle is.
    recipe = prepare(joined([survey.sample, survey.extremes]), preparation)
    transform, sample = recipe.transform, survey.sample
    if isinstance(transform, NormalScore):
        notice = f"The normal scores were learnt from a sample of {sample.n:,} cells."
        return recipe, (notice,)
    if isinstance(transform, BoxCox):
        exact = dataclasses.replace(BoxCox.learn(sample.values, sample.units), knee=transform.knee)
        return dataclasses.replace(recipe, transform=exact), ()
    if isinstance(transform, ShiftedLog):
        return _shifted_log(cluster, survey, recipe), ()
    return recipe, ()


def regress(cluster: Cluster, survey: Survey, recipe: Preprocessor) -> tuple[Floats, float | None]:
    """The least-squares trend of all the transformed values, and the transform's log Jacobian."""
    grams, jacobians = zip(*_over_tiles(cluster, survey, _gram, recipe), strict=True)
    gram = np.sum(grams, axis=0)
    trend = np.linalg.solve(gram[1:, 1:], gram[1:, 0])
    return trend, None if jacobians[0] is None else math.fsum(jacobians)


def _shifted_log(cluster: Cluster, survey: Survey, rough: Preprocessor) -> Preprocessor:
    """The sample sets the shift, as it does locally; the trend and the scale need every cell."""
    assert rough.removed is not None
    coefficients, _ = regress(cluster, survey, Preprocessor(Identity(), rough.removed))
    detrend = Preprocessor(Identity(), rough.trend, rough.removed, tuple(coefficients.tolist()))
    _, _, low, high = _moments(cluster, survey, detrend)
    log = ShiftedLog.learn(detrend.forward(survey.sample), survey.sample.units)
    reach = abs((high if log.sign < 0 else low) - log.centre)
    if reach >= log.shift:
        raise InputError(
            "No shifted logarithm removes the skew of these values, since a few lie too far out. "
            "If those are fill values, declare them as no-data; otherwise use another transform."
        )
    log = dataclasses.replace(log, knee=(1 - reach / log.shift) / 2)
    mean, sd, _, _ = _moments(cluster, survey, dataclasses.replace(detrend, transform=log))
    log = dataclasses.replace(log, mean=log.mean + log.sd * mean, sd=log.sd * sd)
    return dataclasses.replace(detrend, transform=log)


def _moments(cluster: Cluster, survey: Survey, recipe: Preprocessor) -> tuple[float, ...]:
    """The mean, standard deviation, least and greatest of transformed values that are near zero."""
    total, squares, low, high = np.transpose(_over_tiles(cluster, survey, _sums, recipe))
    mean = float(total.sum() / survey.n)
    return mean, math.sqrt(squares.sum() / survey.n - mean**2), float(low.min()), float(high.max())


def _sums(field: Field, recipe: Preprocessor) -> tuple[float, float, float, float]:
    z = recipe.forward(field)
    return z.sum(), float(z @ z), z.min(), z.max()


def _gram(field: Field, recipe: Preprocessor) -> tuple[Floats, float | None]:
    design = recipe.design(field.x, field.y, field.covariates)
    columns = np.column_stack([recipe.forward(field), design])
    return columns.T @ columns, recipe.log_jacobian(field)


def _over_tiles(
    cluster: Cluster,
    survey: Survey,
    function: Callable[[Field, Preprocessor], Any],
    recipe: Preprocessor,
) -> list[Any]:
    return list(cluster.map(_on_tile, survey.tiles, survey.tiled, function, recipe))


def _on_tile(
    tile: TileWindow,
    tiled: TiledGrid,
    function: Callable[[Field, Preprocessor], Any],
    recipe: Preprocessor,
) -> Any:
    return function(tiled.read(tile), recipe)
