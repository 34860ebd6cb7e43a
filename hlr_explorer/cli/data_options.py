"""FILE and the options that say what to read from it, shared by the commands."""

import functools
from collections.abc import Callable
from typing import Any

import click

from hlr_explorer.data.metric import DISTANCES
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source

_OPTIONS = (
    click.argument("file", metavar="FILE...", nargs=-1, required=True),
    click.option("--variable", metavar="NAME", help="The column, variable or band to read."),
    click.option("--x", metavar="NAME", help="The column or variable of longitudes or eastings."),
    click.option("--y", metavar="NAME", help="The column or variable of latitudes or northings."),
    click.option(
        "--select",
        metavar="DIM=INDEX_OR_LABEL",
        multiple=True,
        help="A time, depth, band or sheet; or the rows with this value in a column. Repeatable.",
    ),
    click.option(
        "--where",
        metavar="CONDITION",
        multiple=True,
        help="Keep only cells that pass a comparison, such as 'lsm > 0.5'. Repeatable.",
    ),
    click.option("--crs", metavar="CRS", help="The system of x and y, such as EPSG:32614."),
    click.option(
        "--nodata",
        metavar="VALUE",
        type=float,
        multiple=True,
        help="A value that means 'no reading'. Repeatable.",
    ),
    click.option(
        "--keep-out-of-range",
        is_flag=True,
        help="Keep values beyond the valid range that the file declares.",
    ),
    click.option(
        "--scale", metavar="A", type=float, help="Read A · stored + B, whatever the file declares."
    ),
    click.option("--offset", metavar="B", type=float, help="The B of --scale."),
    click.option(
        "--noise-sd",
        metavar="NAME",
        help="The column or variable of each reading's known standard error.",
    ),
    click.option("--time", metavar="NAME", help="Keep this column or dimension as the time."),
    click.option("--all-times", is_flag=True, help="Keep every time, as a series."),
    click.option(
        "--layer",
        metavar="NAME=FILE",
        multiple=True,
        help="A covariate from a raster, a table on a lattice or polygons. NAME also chooses "
        "among the file's variables, unless you write FILE#VARIABLE. Repeatable.",
    ),
    click.option(
        "--classes",
        metavar="NAME",
        multiple=True,
        help="A covariate or layer whose numbers are codes of classes. Repeatable.",
    ),
    click.option(
        "--exclude",
        metavar="X,Y",
        multiple=True,
        help="Leave out the readings at this place. Repeatable.",
    ),
    click.option(
        "--region",
        metavar="W,S,E,N|FILE",
        help="Read only this box, or only what is within the polygons of this file.",
    ),
    click.option(
        "--distance",
        type=click.Choice(list(DISTANCES)),
        help="For longitude and latitude. "
        + " ".join(f"{name}: {meaning}" for name, meaning in DISTANCES.items()),
    ),
)


def data_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command FILE and the data options, as its arguments `source` and `region`."""

    @functools.wraps(command)
    def with_source(file: tuple[str, ...], region: str | None, **arguments: Any) -> Any:
        path = "\n".join(file)  # Several files are the days of a series.
        source = Source.of(path, **{name: arguments.pop(name) for name in Source.options()})
        place = None if region is None else Region.of(region)
        if "covariates" in arguments:
            arguments["covariates"] = source.with_own(arguments["covariates"] or ())
        return command(source=source, region=place, **arguments)

    for option in reversed(_OPTIONS):
        with_source = option(with_source)
    return with_source
