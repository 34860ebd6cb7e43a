"""Where to predict and what to write: the options and the last step of `predict` and `fill`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from hlr_explorer.cli.output import print_table
from hlr_explorer.data.field import Field
from hlr_explorer.data.outputs import require_apart
from hlr_explorer.data.writing.chunked import ZARR, require_room_for_zarr, write_zarr
from hlr_explorer.prediction.export import as_dataset, checked_format, export, require_layout
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.wording import unit_text

PATH = click.Path(path_type=Path)
_ZONES_SHOWN = 40
_OPTIONS = (
    click.option("--out", metavar="OUT", type=PATH, help="The map: a .csv, .tif, .nc or .zarr."),
    click.option("--overwrite", is_flag=True, help="Replace the outputs if they exist."),
    click.option(
        "--at", metavar="FILE", type=PATH, help="Predict at this file's rows, cells or points."
    ),
    click.option("--spacing", type=float, help="Predict on a new grid, in the coordinates' unit."),
    click.option("--on-layer", metavar="NAME", help="Predict on this layer's own grid."),
    click.option(
        "--mask",
        metavar="land|FILE",
        help="Predict only on land, inside a file's polygons, or where a raster has data. "
        "Or auto, holes or none.",
    ),
    click.option("--outside", is_flag=True, help="Include the empty cells around a grid's data."),
    click.option(
        "--limits",
        metavar="LOW,HIGH|auto|none",
        help="The values that are possible.  [default: auto for a model of fill, else none]",
    ),
    click.option("--exact", is_flag=True, help="Insist on exact kriging, however long it takes."),
    click.option("--approximate", is_flag=True, help="Insist on approximate kriging."),
    click.option(
        "--simulations",
        metavar="N",
        type=int,
        help="Simulate N maps for the average and its interval.  "
        f"[default with the next three: {Draws.count}]",
    ),
    click.option("--threshold", type=float, help="Add the chance of being below this value."),
    click.option("--average-over", metavar="W,S,E,N|FILE", help="Average over this area only."),
    click.option("--zones", metavar="FILE", help="Average over each polygon of this file."),
    click.option("--zones-out", metavar="CSV", type=PATH, help="Write a row for each zone."),
)


@dataclass(frozen=True)
class Plan:
    """A request, and the files for its answer. Making one checks that they can be written."""

    request: Request
    out: Path | None
    zones_out: Path | None
    overwrite: bool

    def __post_init__(self) -> None:
        if self.out is None and self.request.zones is None:
            raise click.UsageError("Missing option '--out'.")
        if self.zones_out is not None:
            if self.request.zones is None:
                raise click.UsageError("--zones-out needs --zones, a file of polygons.")
            if self.zones_out.suffix.lower() != ".csv":
                raise click.UsageError("--zones-out is a table. End its name in .csv.")
        if len({path.resolve() for path in self._outputs}) < len(self._outputs):
            raise click.UsageError("--out and --zones-out are the same file. Name two.")
        for path in self._outputs:
            if path.suffix.lower() == ZARR:
                require_room_for_zarr(path, self.overwrite)
            else:
                checked_format(path, self.overwrite)

    @property
    def _outputs(self) -> list[Path]:
        return [path.expanduser() for path in (self.out, self.zones_out) if path is not None]

    def check(self, field: Field, places: Places, *inputs: Path | None) -> None:
        """Before the long work: refuse to replace an input, or to make a raster of points."""
        read = [Path(each.path) for each in (field.source, *field.layers) if each]
        self.spare(*inputs, *read)
        if self.out is not None and self.out.suffix.lower() != ZARR:
            require_layout(checked_format(self.out, self.overwrite), field, places)

    def spare(self, *inputs: Path | None) -> None:
        """Refuse to replace one of these files, or one that the request names."""
        require_apart(self._outputs, [*inputs, *self.request.files])

    def write(self, product: Product) -> None:
        """Write the map, and the table of zones."""
        if self.out is not None and self.out.suffix.lower() == ZARR:
            write_zarr(self.out.expanduser(), as_dataset(product))
        elif self.out is not None:
            export(product, self.out, self.overwrite)
        if self.zones_out is not None and product.zones is not None:
            product.zones.write(self.zones_out.expanduser())


def map_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command these options, as its argument `plan`. It needs a --seed of its own."""

    @functools.wraps(command)
    def with_plan(
        out: Path | None,
        zones_out: Path | None,
        overwrite: bool,
        exact: bool,
        approximate: bool,
        **arguments: Any,
    ) -> Any:
        if exact and approximate:
            raise click.UsageError("Choose one of --exact and --approximate, or neither.")
        insisted = exact if exact or approximate or arguments.get("scheduler") else None
        names = set(inspect.signature(Request.of).parameters) - {"exact", "seed"}
        asked = {name: arguments.pop(name) for name in names}
        request = Request.of(exact=insisted, seed=arguments["seed"], **asked)
        return command(plan=Plan(request, out, zones_out, overwrite), **arguments)

    for option in reversed(_OPTIONS):
        with_plan = option(with_plan)
    return with_plan


def _predicted(product: Product) -> int:
    return int(np.isfinite(product.prediction.columns["mean"]).sum())


def summary_of(product: Product, plan: Plan) -> dict[str, Any]:
    """What --json says of a map."""
    prediction = product.prediction
    summary = {
        "n": len(prediction.targets.x),
        "predicted": _predicted(product),
        "exact": prediction.solver != "approximate",
        "solver": prediction.solver,
        "description": prediction.description,
        "out": plan.out and str(plan.out),
        "notices": (*product.field.warnings, *prediction.notices),
    }
    if product.summary is not None:
        summary["average"] = asdict(product.summary.average)
    if product.zones is not None:
        summary["zones"] = product.zones.rows()
    return summary


def print_map(product: Product, plan: Plan) -> None:
    """Tell people of a map, with its notices on standard error."""
    rows: list[tuple[str, object]] = [("predicted", _predicted(product))]
    rows += [("written to", path) for path in (plan.out, plan.zones_out) if path]
    if plan.out is not None and (sidecar := Path(f"{plan.out}.aux.xml")).expanduser().exists():
        rows.append(("keep with it", f"{sidecar}, which holds its coordinate system"))
    if product.summary is not None:
        average = product.summary.average
        rows += [
            ("average", f"{average.mean:.6g} {unit_text(product.field.units)}"),
            ("95% interval", f"{average.lower:.6g} to {average.upper:.6g}"),
            ("averaged over", average.extent),
        ]
    print_table(rows, title=product.prediction.description)
    if product.zones is not None and (plan.zones_out is None or len(product.zones) <= _ZONES_SHOWN):
        zones = product.zones.rows()
        click.echo()
        print_table([list(zone.values()) for zone in zones], header=list(zones[0]))
    for notice in (*product.field.warnings, *product.prediction.notices):
        click.echo(f"Warning: {notice}", err=True)
