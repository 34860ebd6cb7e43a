"""`fill` and `predict` of a grid that is too large to read here, on a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hlr_explorer.cli import modelling
from hlr_explorer.cli.mapping import Plan
from hlr_explorer.cli.output import print_json, print_notes, print_table, progress_bar
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.words import about_choice
from hlr_explorer.prediction.request import Request
from hlr_explorer.progress import Progress, Report, part
from hlr_explorer.saving.files import save_fit

if TYPE_CHECKING:
    from hlr_explorer.cluster.connection import Cluster
    from hlr_explorer.cluster.large_grid import LargeGrid
    from hlr_explorer.cluster.tiled_map import TiledMap


def filled(
    analysis: Analysis, plan: Plan, model: Path | None, scheduler: str, as_json: bool
) -> bool:
    """`fill`, if it can be done tile by tile."""
    from hlr_explorer.cluster.tiled_map import write_tiled
    from hlr_explorer.filling.tiled import choose_tiled

    with _surveyed(analysis, plan, scheduler) as found:
        if found is None:
            return False
        cluster, large, out, show = found
        given, request = modelling.given_settings(), plan.request
        fit = choose_tiled(cluster, large, analysis, request, given, part(show, 0, 0.3))
        if model is not None:
            save_fit(fit, model)
        written = write_tiled(cluster, large, fit, request, out, part(show, 0.3, 1))
    choice = modelling.choice_summary(fit, None) | {"model": modelling.model_summary(fit, None)}
    _print(written, plan, choice if as_json else None)
    if not as_json:
        print_notes(about_choice(fit))
    return True


def predicted(fit: Fit, request: Request, plan: Plan, scheduler: str, as_json: bool) -> bool:
    """`predict`, if it can be done tile by tile."""
    from hlr_explorer.cluster.tiled_map import write_tiled
    from hlr_explorer.likelihood.approximation import Approximation

    # How the model was fitted does not bear on how its data can be read.
    analysis = replace(fit.analysis, holdout=None, approximation=Approximation())
    with _surveyed(analysis, plan, scheduler) as found:
        if found is None:
            return False
        cluster, large, out, show = found
        tiled = large.survey.tiled
        if cluster.result(cluster.submit(tiled.fingerprint)) != fit.fingerprint:
            raise InputError(
                f"The data in {tiled.source.path} have changed: they are not the readings that "
                "were fitted. Point to the original file with --data FILE, or fit the new data."
            )
        written = write_tiled(cluster, large, fit, request, out, show)
    _print(written, plan, {} if as_json else None)
    return True


@contextmanager
def _surveyed(
    analysis: Analysis, plan: Plan, scheduler: str
) -> Iterator["tuple[Cluster, LargeGrid, Path, Report] | None"]:
    """None unless the gaps of a large grid, and nothing else, are to go into a chunked file."""
    from hlr_explorer.cluster.connection import connected
    from hlr_explorer.cluster.fitting import tiled_grid
    from hlr_explorer.cluster.large_grid import LargeGrid

    request, out = plan.request, plan.out
    asked = request.at, request.spacing, request.on_layer, request.question, request.exact or None
    is_plain = all(each is None for each in asked)
    is_chunked = out is not None and out.suffix.lower() in (".nc", ".nc4", ".zarr")
    if out is None or not (is_plain and is_chunked and (tiled := tiled_grid(analysis))):
        yield None
    else:
        plan.spare(Path(tiled.source.path))
        with connected(scheduler) as cluster, progress_bar() as show:
            show(Progress("The workers are surveying the grid", 0.0))
            large = LargeGrid.of(cluster, tiled)
            yield None if large is None else (cluster, large, out.expanduser(), show)


def _print(written: "TiledMap", plan: Plan, for_programs: dict[str, Any] | None) -> None:
    from hlr_explorer.cluster.tiled_map import DESCRIPTION

    if for_programs is not None:
        solver = {"exact": False, "solver": "approximate", "description": DESCRIPTION}
        print_json(vars(written) | solver | {"out": str(plan.out)} | for_programs)
        return
    print_table([("predicted", written.predicted), ("written to", plan.out)], title=DESCRIPTION)
    for notice in written.notices:
        click.echo(f"Warning: {notice}", err=True)
