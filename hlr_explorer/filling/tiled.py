"""Choose a model for a grid that is too large to read."""

import dataclasses
from collections.abc import Collection

from hlr_explorer.cluster.connection import Cluster
from hlr_explorer.cluster.large_grid import LargeGrid
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.choice import choose
from hlr_explorer.prediction.request import Request
from hlr_explorer.progress import Report


def choose_tiled(
    cluster: Cluster,
    large: LargeGrid,
    analysis: Analysis,
    request: Request,
    given: Collection[str],
    report: Report,
) -> Fit:
    """The model that `fill` chooses for some windows of the grid, as a model of all of it."""
    tiled, sample = large.survey.tiled, large.sample(cluster, analysis.seed)
    fingerprint = cluster.submit(tiled.fingerprint)
    gaps = large.sample_gaps(large.mask(request.mask_for(sample, "auto")), analysis.seed)
    analysis = dataclasses.replace(analysis, source=tiled.source, region=tiled.region)
    fit = choose(sample, analysis, gaps, given=given, limits=request.limits, report=report)
    notice = f"The model was chosen and fitted on {sample.n:,} of the {large.survey.n:,} readings."
    return dataclasses.replace(
        fit,
        fingerprint=cluster.result(fingerprint),
        bounds=large.extremes.bounds,
        warnings=(*fit.warnings, notice) if sample.n < large.survey.n else fit.warnings,
    )
