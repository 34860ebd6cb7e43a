"""Groups of options that several commands share. Each group reaches its command as one object."""

import csv
import functools
from collections.abc import Callable, Mapping
from typing import Any

import click

from hlr_explorer.likelihood.approximation import EPSILONS, METHODS, ORDERS, Approximation
from hlr_explorer.likelihood.defaults import DEFAULT_RANK
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.families import FAMILIES
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.model.transforms import TRANSFORMS
from hlr_explorer.model.trend import TRENDS

Command = Callable[..., Any]


def choice(table: Mapping[str, Any], default: str, help: str) -> dict[str, Any]:
    """The settings of an option that names a row of a table."""
    return {
        "type": click.Choice(list(table)),
        "default": default,
        "show_default": True,
        "help": help,
    }


def _group(
    name: str, build: Callable[..., Any], **options: dict[str, Any]
) -> Callable[[Command], Command]:
    """A decorator that adds `options`, and passes `build` of their values as `name`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**arguments: Any) -> Any:
            built = build(**{option: arguments.pop(option) for option in options})
            return command(**{name: built}, **arguments)

        for option, settings in reversed(options.items()):
            gathered = click.option("--" + option.replace("_", "-"), **settings)(gathered)
        return gathered

    return decorate


def _names(context: click.Context, option: click.Parameter, text: str | None) -> tuple[str, ...]:
    """Names between commas. One that holds a comma goes in double quotes."""
    names = next(csv.reader([text or ""], skipinitialspace=True))
    return tuple(filter(None, map(str.strip, names)))


def _parameter(help: str) -> dict[str, Any]:
    return {"type": float, "required": True, "help": help}


def _covariance(**options: float | None) -> Covariance:
    """Of the kind that has just the parameters that were given."""
    values = {name: value for name, value in options.items() if value is not None}
    for family in FAMILIES.values():
        if values.keys() == family.kind.parameters.keys() & options.keys():
            return family.kind.of(values)
    raise click.UsageError("Two scales need both --far-share and --far-range.")


preparation_options = _group(
    "preparation",
    Preparation,
    trend=choice(TRENDS, "constant", "The mean, as a polynomial in x and y; none is zero."),
    covariates={
        "metavar": "A,B",
        "callback": _names,
        "help": "Other columns or variables that join the trend.",
    },
    transform=choice(TRANSFORMS, "none", "Makes the values more nearly Gaussian."),
)

approximation_options = _group(
    "approximation",
    Approximation,
    method=choice(METHODS, "hlr", "How each point is predicted from those before it."),
    rank={"type": int, "help": f"Higher is more exact and slower.  [default: {DEFAULT_RANK}]"},
    block={"type": int, "help": "At most this many points a hierarchy.  [default: to suit]"},
    order=choice(ORDERS, "auto", "The order in which points are taken."),
    epsilon=choice(EPSILONS, "optimal", "What hlr puts in place of the small eigenvalues."),
    rank_tolerance={
        "type": float,
        "help": "Give each hierarchy the least rank that adds at most this much KL a point.",
    },
)

covariance_options = _group(
    "covariance",
    _covariance,
    sill=_parameter("The variance of the field, without the nugget."),
    range=_parameter("In km for longitude and latitude, otherwise in the coordinates' unit."),
    smoothness=_parameter("0.5 is the exponential; higher is smoother."),
    nugget=_parameter("The variance of the measurement noise."),
    far_share={"type": float, "help": "For two scales: the far field's share of the sill."},
    far_range={"type": float, "help": "For two scales: the far field's range."},
)

seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="For all randomness."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
