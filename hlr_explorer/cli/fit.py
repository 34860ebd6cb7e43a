"""`hlr-explorer fit`: estimate the covariance and the trend."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hlr_explorer.api import run_analysis
from hlr_explorer.cli import options
from hlr_explorer.cli.data_options import data_options
from hlr_explorer.cli.output import described, print_json, print_notes, print_table, progress_bar
from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import HOLDOUT_KINDS, Holdout
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.matern import FAMILIES
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.progress import Progress
from hlr_explorer.saving.checkpoint import Checkpoint
from hlr_explorer.saving.files import save_fit

if TYPE_CHECKING:
    from hlr_explorer.prediction.validation import Validation


def _fixed(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> tuple[tuple[str, float], ...]:
    pairs = []
    for text in texts:
        name, _, value = text.partition("=")
        try:
            pairs.append((name.strip(), float(value)))
        except ValueError:
            raise click.BadParameter(f"{text!r} is not NAME=NUMBER, such as nugget=0.") from None
    return tuple(pairs)


@click.command()
@data_options
@options.preparation_options
@click.option("--family", **options.choice(FAMILIES, "matern", "matern estimates the smoothness."))
@click.option(
    "--fix",
    "fixed",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_fixed,
    help="Hold a parameter at a value. Repeatable.",
)
@click.option("--ml", is_flag=True, help="Maximise the plain likelihood instead of REML.")
@click.option("--anisotropic", is_flag=True, help="Also estimate an azimuth and a ratio of ranges.")
@options.approximation_options
@click.option("--holdout", type=click.IntRange(min=0), metavar="N", help="Test on N unseen points.")
@click.option("--holdout-kind", **options.choice(HOLDOUT_KINDS, "random", "How to choose them."))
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
    preparation: Preparation,
    holdout: int | None,
    holdout_kind: str,
    out: Path | None,
    scheduler: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Fit a Gaussian process to all the points of FILE."""
    if out is not None:
        _require_writable(out, source)
    held = Holdout(holdout, holdout_kind) if holdout else None
    analysis = Analysis(source, region, preparation, holdout=held, **settings)
    field = validation = None
    if scheduler is None or held is not None:  # Otherwise the data may be too large to read here.
        field = read_field(source, region, preparation.covariates)
        analysis = replace(analysis, source=field.source, region=field.region)
    result = _run(field, analysis, scheduler, out)
    notices = field.notices if field else ()
    if field and held:
        from hlr_explorer.prediction.validation import validate

        validation = validate(result, field)
        notices += (validation.prediction.description, *validation.prediction.notices)
    (_print_for_programs if as_json else _print_for_people)(result, notices, validation)


def _require_writable(out: Path, source: Source) -> None:
    """Find out now, and not at the end of a long fit."""
    if not out.resolve().parent.is_dir():
        raise InputError(f"Cannot save {out}: its folder does not exist. Create it first.")
    if out.exists() and Path(source.path).exists() and out.samefile(source.path):
        raise InputError(f"{out} is the data file. Save the model under another name.")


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


def _print_for_programs(
    result: Fit, notices: tuple[str, ...], validation: "Validation | None"
) -> None:
    analysis = result.analysis
    summary = {name: getattr(result.covariance, name) for name in analysis.parameters}
    for name in ("standard_errors", "loglik", "n", "converged", "message", "aic", "jitter"):
        summary[name] = getattr(result, name)
    summary |= {
        "family": analysis.family,
        **asdict(analysis.approximation),
        "mean_rank": result.mean_rank,
        "distance_unit": result.metric.unit,
        "coefficients": [asdict(coefficient) for coefficient in result.coefficients],
        "seconds": result.seconds,
        "warnings": result.warnings,
        "notices": notices,
    }
    if validation is not None:
        summary["holdout"] = {name: asdict(scores) for name, scores in validation.scores.items()}
    print_json(summary)


def _print_for_people(
    result: Fit, notices: tuple[str, ...], validation: "Validation | None"
) -> None:
    analysis, covariance = result.analysis, result.covariance
    units = {"range": f" ({result.metric.unit})", "azimuth": " (degrees from north)"}
    estimates = [
        (
            name + units.get(name, ""),
            getattr(covariance, name),
            "fixed" if name in analysis.known else result.standard_errors[name],
        )
        for name in analysis.parameters
    ]
    estimates += [(c.name, c.estimate, c.standard_error) for c in result.coefficients]
    title = f"{FAMILIES[analysis.family].label} fit of {result.variable}: {result.message}"
    print_table(estimates, ("", "estimate", "standard error"), title)
    click.echo()
    print_table(
        [
            ("points", result.n),
            ("log-likelihood", result.loglik),
            ("per point", result.loglik / result.n),
            ("AIC", result.aic),
            ("approximation", described(analysis.approximation)),
            ("seconds", round(result.seconds, 1)),
        ]
    )
    if validation is not None:
        header, rows = validation.table()
        click.echo()
        print_table(rows, header, "On the held-out points")
    print_notes((*notices, *result.warnings))
