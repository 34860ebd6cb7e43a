"""The fit of a grid that no process holds. It takes the same steps as the local fit."""

import copy
import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from hlr_explorer.cluster.connection import Cluster
from hlr_explorer.cluster.halo import Blueprint, tile_share
from hlr_explorer.cluster.preparation import prepare_tiled, regress
from hlr_explorer.cluster.shares import Share, Shares, split
from hlr_explorer.cluster.survey import Survey
from hlr_explorer.cluster.tiles import TileWindow
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import Optimiser
from hlr_explorer.estimation.objective import Subset
from hlr_explorer.estimation.parameter_space import Scales
from hlr_explorer.estimation.problem import FitProblem
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.estimation.strata import draw_strata, stratum_sizes
from hlr_explorer.likelihood.defaults import resolve_for
from hlr_explorer.likelihood.hierarchies import Hierarchies, build_hierarchies
from hlr_explorer.likelihood.likelihood import columns_of
from hlr_explorer.likelihood.terms import Terms


def fit_tiled(
    cluster: Cluster, survey: Survey, analysis: Analysis, optimiser: Optimiser, resume: Step | None
) -> Fit:
    """Fit a surveyed grid."""
    optimiser.say("Learning the trend and the transform")
    problem = _pose(cluster, survey, analysis)
    optimiser.say("The workers are reading their tiles and finding neighbours")
    shares = Shares(cluster, _shares(cluster, survey, problem))
    try:
        sizes = np.sum(shares.each(stratum_sizes), axis=0)
        if sizes.sum() != survey.n:
            raise InputError(
                f"{survey.tiled.source.path} gave {survey.n:,} cells and then {sizes.sum():,}. "
                "Either it is being changed, or it has a fill value to declare as no-data."
            )
        optimiser.resume(problem, resume)
        if resume is None or resume.subset:
            drawn = shares.each(draw_strata, sizes, analysis.seed)
            samples = {
                stratum: _merged([parts[stratum] for parts in drawn if stratum in parts])
                for stratum in set().union(*drawn)
            }
            if subset := Subset.weighted(samples, sizes):
                optimiser.explore(problem, subset)
        return optimiser.finish(problem, shares)
    finally:
        shares.release()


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
        terms = Terms(build_hierarchies(coarse, approximation), columns_of(coarse, *rules)[0])
        shares += split(cluster, terms, 1)
    return shares


def _merged(parts: Sequence[Terms]) -> Terms:
    """Small shares as one, which fills the kernels' batches better."""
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
    return Terms(hierarchies, np.concatenate([part.columns for part in parts]))
