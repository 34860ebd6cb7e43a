"""The fit of a grid that no process holds. It takes the same steps as the local fit."""

import copy
import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.cluster.connection import Cluster
from hlr_explorer.cluster.halo import Blueprint, cell_readings, tile_share
from hlr_explorer.cluster.preparation import prepare_tiled, regress
from hlr_explorer.cluster.shares import Share, Shares, split
from hlr_explorer.cluster.survey import Survey
from hlr_explorer.cluster.tiles import TiledGrid, TileWindow
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.approximation_check import MEASURED_PLACES, check_approximation
from hlr_explorer.estimation.conclusion import with_checks
from hlr_explorer.estimation.fit import fit_sample
from hlr_explorer.estimation.optimiser import Optimiser
from hlr_explorer.estimation.problem import FitProblem
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.estimation.sample import Sample, level_sizes, scale_chances, subset_chances
from hlr_explorer.estimation.scales import Scales
from hlr_explorer.likelihood.defaults import resolve_for
from hlr_explorer.likelihood.hierarchies import Hierarchies, build_hierarchies
from hlr_explorer.likelihood.likelihood import columns_of
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.window import window


def fit_tiled(
    cluster: Cluster, survey: Survey, analysis: Analysis, optimiser: Optimiser, resume: Step | None
) -> Fit:
    """Fit a surveyed grid."""
    optimiser.say("Learning the trend and the transform")
    problem = _pose(cluster, survey, analysis)
    optimiser.say("The workers are reading their tiles and finding neighbours")
    shares = Shares(cluster, _shares(cluster, survey, problem))
    try:
        sizes = np.sum(shares.each(_level_sizes), axis=0)
        if sizes.sum() != survey.n:
            raise InputError(
                f"{survey.tiled.source.path} gave {survey.n:,} cells and then {sizes.sum():,}. "
                "Either it is being changed, or it has a fill value to declare as no-data."
            )
        block = problem.analysis.approximation.block
        chances = np.maximum(subset_chances(sizes), scale_chances(sizes, block))
        sample = _merged(shares.each(_draw, chances, analysis.seed), sizes)
        fit = fit_sample(problem, optimiser, sample, shares, resume.covariance if resume else None)
    finally:
        shares.release()
    middle = cluster.result(cluster.submit(_around, window(survey.sample, 1), survey.tiled))
    readings = cell_readings(middle, problem.recipe, problem.rough_trend)
    shortfall = check_approximation(problem, fit.covariance, middle, readings)
    return with_checks(fit, problem, optimiser, sample, shortfall)


def _level_sizes(terms: Terms) -> Integers:
    return level_sizes(terms.hierarchies)


def _draw(terms: Terms, chances: Floats, seed: int) -> Sample | None:
    """What a share adds to the sample, if anything."""
    whole = Sample.whole(terms, seed)
    return whole.thinned(chances) if (whole.lots < chances[whole.levels]).any() else None


def _around(cell: Field, tiled: TiledGrid) -> Field:
    """The cells around one, on which the approximation is checked."""
    reach = math.isqrt(MEASURED_PLACES)
    row, column = (int(index[0]) for index in tiled.grid.cells(cell.x, cell.y))
    rows, columns = (slice(max(0, at - reach), at + reach) for at in (row, column))
    return window(tiled.read((rows, columns)), MEASURED_PLACES)


def _pose(cluster: Cluster, survey: Survey, analysis: Analysis) -> FitProblem:
    tiled, sample = survey.tiled, survey.sample
    fingerprint = cluster.submit(tiled.fingerprint)
    recipe, notices = prepare_tiled(cluster, survey, analysis.preparation)
    rough_trend, log_jacobian = regress(cluster, survey, recipe)
    residuals = columns_of(sample, recipe, rough_trend)[0][:, 0]
    approximation = resolve_for(analysis.approximation, survey.n, gridded=True)
    return FitProblem(
        analysis=dataclasses.replace(
            analysis, source=tiled.source, region=tiled.region, approximation=approximation
        ),
        recipe=recipe,
        rough_trend=rough_trend,
        scales=Scales.of_grid(sample.positions(), residuals, survey.n),
        metric=tiled.metric,
        n=survey.n,
        log_jacobian=log_jacobian,
        variable=sample.variable,
        units=sample.units,
        bounds=survey.extremes.bounds,
        fingerprint=cluster.result(fingerprint),
        notices=notices,
        noisy=sample.noise_sd is not None,
        date=sample.date,
    )


def _shares(cluster: Cluster, survey: Survey, problem: FitProblem) -> list[Share]:
    """One for each tile, which its worker makes, and some for the coarse cells, made here."""
    approximation, rules = problem.analysis.approximation, (problem.recipe, problem.rough_trend)
    # As the result of a call, it is sent once and outlives any worker.
    blueprint = cluster.submit(
        copy.copy, Blueprint(survey.tiled, survey.boxes, approximation, *rules)
    )

    def build(tile: TileWindow, worker: str) -> Any:
        return cluster.submit(tile_share, tile, blueprint, on=worker)

    shares = [
        Share(count, functools.partial(build, tile))
        for tile, count in zip(survey.tiles, survey.counts, strict=True)
    ]
    if (coarse := survey.coarse).n:
        terms = Terms(build_hierarchies(coarse, approximation), cell_readings(coarse, *rules))
        shares += split(cluster, terms, 1)
    return shares


def _merged(drawn: Sequence[Sample], sizes: Integers) -> Sample:
    """The shares' samples as one, which stands for levels of these sizes."""
    parts = [sample.terms for sample in drawn]
    every = [part.hierarchies for part in parts]
    offsets = np.cumsum([0, *(len(each.points) for each in every)]).tolist()
    width = max(each.neighbours.shape[1] for each in every)

    def renumbered(each: Hierarchies, offset: int) -> np.ndarray:
        numbers = np.where(each.neighbours < 0, -1, each.neighbours + offset)
        return np.pad(numbers, [(0, 0), (0, width - numbers.shape[1])], constant_values=-1)

    def stacked(name: str) -> np.ndarray:
        return np.concatenate([getattr(each, name) for each in every])

    pairs = list(zip(every, offsets, strict=False))
    hierarchies = dataclasses.replace(
        every[0],
        points=np.arange(offsets[-1]),
        members=np.concatenate([each.members + offset for each, offset in pairs]),
        starts=np.append(0, np.cumsum(stacked("sizes"))),
        neighbours=np.concatenate([renumbered(*pair) for pair in pairs]),
        positions=stacked("positions"),
        ranks=stacked("ranks"),
        cells=stacked("cells"),
    )
    return Sample(
        Terms(hierarchies, Readings.joined([part.readings for part in parts])),
        np.concatenate([sample.levels for sample in drawn]),
        np.concatenate([sample.lots for sample in drawn]),
        sizes.astype(float),
    )
