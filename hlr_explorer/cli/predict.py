"""`hlr-explorer predict`: krige with a saved model, and write the result."""

from dataclasses import replace
from pathlib import Path

import click

from hlr_explorer.cli import options, series, tiled
from hlr_explorer.cli.mapping import PATH, Plan, map_options, print_map, summary_of
from hlr_explorer.cli.output import print_json, progress_bar
from hlr_explorer.data.field import Field
from hlr_explorer.data.layers.joining import changed_layer
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.predicting import mapper_of
from hlr_explorer.progress import Progress
from hlr_explorer.saving.files import DataMismatch, field_of, load_fit, pointed_at


@click.command()
@click.argument("model", metavar="MODEL.json", type=PATH)
@click.option("--fill", is_flag=True, help="Predict at the holes of the grid.")
@map_options
@series.series_options
@click.option("--data", metavar="FILE", type=PATH, help="Where the data are, if they have moved.")
@click.option(
    "--layer",
    metavar="NAME=FILE",
    multiple=True,
    help="Where a layer is, if it has moved. Repeatable.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Krige approximately on this Dask cluster.")
@options.seed_option
@options.json_option
def predict(
    model: Path,
    fill: bool,
    plan: Plan,
    data: Path | None,
    layer: tuple[str, ...],
    scheduler: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Predict new readings, with their uncertainty, from a model saved by `fit` or `fill`."""
    if series.predicted(model, plan):
        return
    request, fit = plan.request, load_fit(model)
    named = any(place is not None for place in (request.at, request.spacing, request.on_layer))
    has_default = fit.blend is not None or request.mask or request.zones
    if (named and fill) or not (named or fill or has_default):
        raise click.UsageError(
            "Say where to predict, with one of --at, --fill, --spacing and --on-layer."
        )
    if not (named or fill or request.mask or request.outside):
        request = replace(request, mask="auto")
    if layer and fit.analysis.source is not None:
        source = fit.analysis.source.with_layers_at(layer)
        fit = replace(fit, analysis=replace(fit.analysis, source=source))
    if scheduler:
        plan.spare(model)
        moved = fit if data is None else replace(fit, analysis=pointed_at(fit.analysis, data))
        if tiled.predicted(moved, request, plan, scheduler, as_json):
            return
    field = _field(fit, data)
    places = request.places(fit, field)
    plan.check(field, places, model)
    with mapper_of(scheduler) as mapper, progress_bar() as show:
        product = request.answer(fit, field, places, show, mapper)
        show(Progress("Writing the map", 1.0))
        plan.write(product)
    if as_json:
        print_json(summary_of(product, plan))
    else:
        print_map(product, plan)


def _field(fit: Fit, data: Path | None) -> Field:
    if fit.analysis.source is not None and (fault := changed_layer(fit.analysis.source)):
        raise InputError(f"{fault} Point to the original with --layer NAME=FILE, or fit again.")
    try:
        return field_of(fit, data)
    except DataMismatch as error:
        raise InputError(f"{error} Use --data FILE for that.") from None
