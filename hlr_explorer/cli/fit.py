"""`hlr-explorer fit`: estimate the covariance and the trend."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from hlr_explorer.api import run_analysis
from hlr_explorer.cli import modelling, options, series
from hlr_explorer.cli.data_options import data_options
from hlr_explorer.cli.output import print_json, print_notes, progress_bar
from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.outputs import require_apart
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.choice import choose, usual_targets
from hlr_explorer.filling.words import about_choice
from hlr_explorer.prediction.cross_validation import cross_validate as cross_validation
from hlr_explorer.prediction.validation import validate
from hlr_explorer.progress import Progress
from hlr_explorer.saving.checkpoint import Checkpoint
from hlr_explorer.saving.files import save_fit


@click.command()
@data_options
@click.option("--auto", is_flag=True, help="Choose whatever is not given, as `fill` does.")
@modelling.model_options
@click.option("--holdout", type=click.IntRange(min=0), metavar="N", help="Test on N unseen points.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="MODEL.json",
    help="Save the model. An interrupted fit goes on from its checkpoint when run again.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Fit on the cluster of this Dask scheduler.")
@options.seed_option
@options.json_option
def fit(
    source: Source,
    region: Region | None,
    auto: bool,
    cross_validate: int | str | None,
    holdout: int | None,
    holdout_kind: str,
    out: Path | None,
    scheduler: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Fit a Gaussian process to all the points of FILE."""
    if series.fitted(source, region):
        return
    require_apart([out], [source])
    held = Holdout(holdout, holdout_kind) if holdout else None
    analysis = Analysis(source, region, holdout=held, **settings)
    field = validation = crossed = None
    if scheduler is None or held or auto or cross_validate:  # Or it may be too large to read here.
        field = read_field(source, region, analysis.preparation.covariates)
        analysis = replace(analysis, source=field.source, region=field.region)
    if field and auto:
        with progress_bar() as show:
            given = modelling.given_settings()
            result = choose(field, analysis, usual_targets(field), given=given, report=show)
        if out:
            save_fit(result, out)
    else:
        result = _run(field, analysis, scheduler, out)
    notices = field.notices if field else ()
    if field and held:
        validation = validate(result, field)
        notices += (validation.prediction.description, *validation.prediction.notices)
    if field and cross_validate:
        with progress_bar() as show:
            crossed = cross_validation(result, field, cross_validate, holdout_kind, report=show)
        notices += crossed.prediction.notices
    if as_json:
        summary = modelling.model_summary(result, crossed) | {"notices": notices}
        if validation is not None:
            summary["holdout"] = {name: asdict(s) for name, s in validation.scores.items()}
        print_json(summary)
        return
    modelling.print_model(result)
    modelling.print_scores(validation, "On the held-out points")
    modelling.print_scores(crossed, "Each reading from the rest")
    print_notes(dict.fromkeys([*about_choice(result), *notices, *result.warnings]))


def _run(field: Field | None, analysis: Analysis, scheduler: str | None, out: Path | None) -> Fit:
    checkpoint = Checkpoint(out, analysis, field.fingerprint if field else "") if out else None
    resume = checkpoint.read() if checkpoint else None
    if checkpoint and resume:
        click.echo(f"Resuming from the checkpoint {checkpoint.path}.", err=True)
    with progress_bar() as show:

        def report(progress: Progress) -> None:
            show(progress)
            if checkpoint and progress.step:
                checkpoint.write(progress.step)

        result = run_analysis(field, analysis, scheduler, report, resume)
    if out and checkpoint:
        save_fit(result, out)
        checkpoint.remove()
    return result
