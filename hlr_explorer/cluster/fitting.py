"""A fit on a cluster: of a field that is held here, or of a grid that the workers read."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

from hlr_explorer.cluster.connection import Cluster, connected
from hlr_explorer.cluster.shares import Shares, split
from hlr_explorer.cluster.survey import survey
from hlr_explorer.cluster.tiled_fit import fit_tiled
from hlr_explorer.cluster.tiles import TiledGrid
from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.limits import TooLargeError
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.optimiser import Optimiser
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.progress import Progress, Report

# A smaller grid is read here and sent out, so the workers need not see its file.
TILED_FROM_CELLS = 4_000_000


def fit_on_cluster(
    field: Field | None,
    analysis: Analysis,
    scheduler: Any,
    report: Report | None = None,
    *,
    resume: Step | None = None,
) -> Fit:
    """As `fit_field`, on the workers of a scheduler's address or of a Dask client.

    Without a field, the analysis names the data. If they are a large grid, each worker reads
    its own tiles, and no process holds them all.
    """
    relay = _Relay(report)
    with connected(scheduler, relay.again) as cluster:
        if field is None and (tiled := tiled_grid(analysis)):
            optimiser = Optimiser(relay)
            optimiser.say("The workers are surveying the grid")
            if found := survey(cluster, tiled, analysis.anisotropic):
                return fit_tiled(cluster, found, analysis, optimiser, resume)
        if field is None:
            field = _read_whole(analysis)
            analysis = dataclasses.replace(analysis, source=field.source, region=field.region)
        return fit_field(
            field, analysis, relay, resume=resume, distribute=lambda terms: _sent(cluster, terms)
        )


class _Relay:
    """Passes progress on, and repeats it during long waits, so that Stop is heard in them."""

    def __init__(self, report: Report | None) -> None:
        self._report = report or (lambda progress: None)
        self._last = Progress("Waiting for the cluster", 0.0)

    def __call__(self, progress: Progress) -> None:
        self._last = Progress(progress.message, progress.fraction)
        self._report(progress)

    def again(self) -> None:
        self._report(self._last)


@contextlib.contextmanager
def _sent(cluster: Cluster, terms: Terms) -> Iterator[Shares]:
    # With two shares a thread, those of a lost worker can be spread over several others.
    shares = Shares(cluster, split(cluster, terms, 2 * sum(cluster.workers().values())))
    try:
        yield shares
    finally:
        shares.release()


def _needs_whole(analysis: Analysis) -> str | None:
    """The setting, if any, that cannot be worked out tile by tile."""
    approximation = analysis.approximation
    obstacles = {
        "A hold-out": analysis.holdout is not None,
        "A layer, a class or an excluded place": bool(
            analysis.source and analysis.source.is_amended
        ),
        "A rank tolerance": approximation.rank_tolerance is not None,
        "The method ind": approximation.method == "ind",
        f"The order {approximation.order}": approximation.order not in ("auto", "levels"),
    }
    return next((name for name, present in obstacles.items() if present), None)


def tiled_grid(analysis: Analysis) -> TiledGrid | None:
    """The tiles of an analysis's data, if they are a large grid that can be read so."""
    if analysis.source is None or _needs_whole(analysis):
        return None
    covariates = analysis.preparation.covariates
    try:
        file = GridFile(analysis.source, analysis.region, covariates)
    except InputError:  # It is no grid. Any other fault shows again when it is read whole.
        return None
    large = file.grid.rows * file.grid.columns >= TILED_FROM_CELLS
    return TiledGrid.of(file, covariates) if large else None


def _read_whole(analysis: Analysis) -> Field:
    if analysis.source is None:
        raise InputError("There is nothing to fit. Name a file, or give a field.")
    try:
        return read_field(analysis.source, analysis.region, analysis.preparation.covariates)
    except TooLargeError as error:
        if setting := _needs_whole(analysis):
            raise InputError(
                f"{error} {setting} needs the whole field on this machine; without it, "
                "the workers can read a grid tile by tile."
            ) from None
        raise
