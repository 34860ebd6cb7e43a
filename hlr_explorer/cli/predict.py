"""`hlr-explorer predict`: krige with a saved model, and write the result."""

from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from hlr_explorer.cli import options
from hlr_explorer.cli.output import print_json, print_table, progress_bar
from hlr_explorer.data.field import Field
from hlr_explorer.data.region import Region
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.predicting import mapper_of
from hlr_explorer.prediction.export import checked_format, export, require_layout
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.prediction.summaries import Question
from hlr_explorer.progress import Progress
from hlr_explorer.saving.files import DataMismatch, field_of, load_fit

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("model", metavar="MODEL.json", type=_PATH)
@click.option("--at", metavar="FILE", type=_PATH, help="Predict at the rows of this table.")
@click.option("--fill", is_flag=True, help="Predict at the holes of the grid.")
@click.option("--spacing", type=float, help="Predict on a new grid, in the coordinates' unit.")
@click.option("--outside", is_flag=True, help="Include the empty cells around a grid's data.")
@click.option("--out", metavar="OUT", type=_PATH, required=True, help="A .csv, .tif or .nc file.")
@click.option("--overwrite", is_flag=True, help="Replace OUT if it exists.")
@click.option("--exact", is_flag=True, help="Insist on exact kriging, however long it takes.")
@click.option("--approximate", is_flag=True, help="Insist on approximate kriging.")
@click.option("--data", metavar="FILE", type=_PATH, help="Where the data are, if they have moved.")
@click.option(
    "--simulations",
    metavar="N",
    type=int,
    help="Simulate N maps for the average and its interval.  "
    f"[default with the next two: {Draws.count}]",
)
@click.option("--threshold", type=float, help="Add the chance of being below this value.")
@click.option("--average-over", metavar="W,S,E,N|GEOJSON", help="Average over this area only.")
@click.option("--scheduler", metavar="ADDRESS", help="Krige approximately on this Dask cluster.")
@options.seed_option
@options.json_option
def predict(
    model: Path,
    at: Path | None,
    fill: bool,
    spacing: float | None,
    outside: bool,
    out: Path,
    overwrite: bool,
    exact: bool,
    approximate: bool,
    data: Path | None,
    simulations: int | None,
    threshold: float | None,
    average_over: str | None,
    scheduler: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Predict new readings, with their uncertainty, from a model saved by `fit --out`."""
    if (at is not None) + fill + (spacing is not None) != 1:
        raise click.UsageError("Say where to predict, with one of --at, --fill and --spacing.")
    if outside and at is not None:
        raise click.UsageError("--outside goes with --fill or --spacing, not with --at.")
    if exact and approximate:
        raise click.UsageError("Choose one of --exact and --approximate, or neither.")
    question = None
    if (simulations, threshold, average_over) != (None, None, None):
        draws = Draws(Draws.count if simulations is None else simulations, seed)
        area = None if average_over is None else Region.of(average_over)
        question = Question(draws, threshold, area)
    insisted = exact if exact or approximate or scheduler else None
    request = Request(at, spacing, outside, insisted, question)

    chosen, fit = checked_format(out, overwrite), load_fit(model)
    field = _field(fit, data)
    _spare_inputs(out, model, at, Path(field.source.path) if field.source else None)
    places = request.places(fit, field)
    require_layout(chosen, field, places)
    with mapper_of(scheduler) as mapper, progress_bar() as show:
        product = request.answer(fit, field, places, show, mapper)
        show(Progress(f"Writing {out.name}", 1.0))
        export(product, out, overwrite)
    (_print_for_programs if as_json else _print_for_people)(product, out)


def _field(fit: Fit, data: Path | None) -> Field:
    try:
        return field_of(fit, data)
    except DataMismatch as error:
        raise InputError(f"{error} Use --data FILE for that.") from None


def _spare_inputs(out: Path, *inputs: Path | None) -> None:
    if out.exists() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is one of the inputs. Write the predictions under another name.")


def _predicted(product: Product) -> int:
    return int(np.isfinite(product.prediction.columns["mean"]).sum())


def _print_for_programs(product: Product, out: Path) -> None:
    prediction = product.prediction
    summary = {
        "n": len(prediction.targets.x),
        "predicted": _predicted(product),
        "exact": prediction.solver != "approximate",
        "solver": prediction.solver,
        "description": prediction.description,
        "out": str(out),
        "notices": prediction.notices,
    }
    if product.summary is not None:
        summary["average"] = asdict(product.summary.average)
    print_json(summary)


def _print_for_people(product: Product, out: Path) -> None:
    rows: list[tuple[str, object]] = [("predicted", _predicted(product)), ("written to", out)]
    if product.summary is not None:
        average = product.summary.average
        rows += [
            ("average", f"{average.mean:.6g} {product.field.units}"),
            ("95% interval", f"{average.lower:.6g} to {average.upper:.6g}"),
        ]
    print_table(rows, title=product.prediction.description)
    for notice in product.prediction.notices:
        click.echo(f"Warning: {notice}", err=True)
