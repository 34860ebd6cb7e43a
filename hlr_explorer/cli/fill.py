"""`hlr-explorer fill`: from a file to the best map, in one command."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hlr_explorer.cli import modelling, options, series, tiled
from hlr_explorer.cli.data_options import data_options
from hlr_explorer.cli.mapping import PATH, Plan, map_options, print_map, summary_of
from hlr_explorer.cli.output import print_json, print_notes, progress_bar
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.outputs import require_apart
from hlr_explorer.data.region import Region
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.filling.maps import best_map
from hlr_explorer.filling.words import about_choice
from hlr_explorer.jobs.predicting import mapper_of
from hlr_explorer.prediction.cross_validation import cross_validate as cross_validation
from hlr_explorer.progress import Progress
from hlr_explorer.saving.files import save_fit


@click.command()
@data_options
@map_options
@series.series_options
@click.option("--model", metavar="MODEL.json", type=PATH, help="Also save the chosen model here.")
@modelling.model_options
@click.option("--scheduler", metavar="ADDRESS", help="Krige on this Dask cluster.")
@options.seed_option
@options.json_option
def fill(
    source: Source,
    region: Region | None,
    plan: Plan,
    model: Path | None,
    cross_validate: int | str | None,
    holdout_kind: str,
    scheduler: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Fill the gaps of FILE's grid, or map its survey, with the model that does so best.

    Whatever is not given is chosen from the data, so the defaults shown for the model are only
    where the choice starts.
    """
    if model is not None:
        _require_room_for(model, source, plan)
    if series.filled(source, region, plan):
        return
    analysis = Analysis(source, region, **settings)
    if scheduler and not cross_validate and tiled.filled(analysis, plan, model, scheduler, as_json):
        return
    field = read_field(source, region, analysis.preparation.covariates)
    analysis = replace(analysis, source=field.source, region=field.region)
    places = plan.request.targets(field, analysis.preparation.covariates)
    plan.check(field, places)
    given, crossed = modelling.given_settings(), None
    with mapper_of(scheduler) as mapper, progress_bar() as show:
        product = best_map(field, analysis, plan.request, places, given, None, show, mapper)
        if model is not None:
            save_fit(product.fit, model)
        show(Progress("Writing the map", 1.0))
        plan.write(product)
        if cross_validate:
            crossed = cross_validation(
                product.fit, field, cross_validate, holdout_kind, report=show
            )
    result = product.fit
    if as_json:
        summary = summary_of(product, plan) | modelling.choice_summary(result, crossed)
        summary["notices"] = list(dict.fromkeys([*field.notices, *summary["notices"]]))
        print_json(summary | {"model": modelling.model_summary(result, None)})
        return
    print_map(product, plan)
    modelling.print_scores(crossed, "Each reading from the rest")
    # What the fit says of its parameters has no bearing on the map, and is left to `fit --auto`.
    notes = [*about_choice(result), *field.notices, *Repeats.of(field).notices]
    print_notes(note for note in notes if note not in field.warnings)


def _require_room_for(model: Path, source: Source, plan: Plan) -> None:
    """Refuse to replace an input, another output, or anything else unless that is asked for."""
    require_apart([plan.out, plan.zones_out, model], [source, *plan.request.files])
    if model.exists() and not plan.overwrite:
        raise InputError(
            f"{model} exists, and --model saves a new model there. To predict with a saved one, "
            "use `hlr-explorer predict`; to replace it, add --overwrite."
        )
