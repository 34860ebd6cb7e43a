"""`hlr-explorer kl`: what an approximation loses."""

from dataclasses import asdict

import click

from hlr_explorer.cli import options
from hlr_explorer.cli.data_options import data_options
from hlr_explorer.cli.output import described, print_json, print_notes, print_table
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.jitter import jitter_notice
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.quality.kl import measure_kl


@click.command()
@data_options
@options.covariance_options
@options.preparation_options
@options.approximation_options
@options.seed_option
@options.json_option
def kl(
    source: Source,
    region: Region | None,
    covariance: Covariance,
    preparation: Preparation,
    approximation: Approximation,
    seed: int,
    as_json: bool,
) -> None:
    """The KL divergence of an approximation from the exact model.

    It is measured on all the points of FILE up to 5,000, and beyond that on the 5,000 nearest
    the middle. It depends on their locations alone, so the trend and transform do not change it.
    """
    field = read_field(source, region, preparation.covariates)
    result = measure_kl(field, covariance, approximation, seed)
    notices = list(field.notices)
    if result.n < field.n:
        notices.append(f"Measured on the middle {result.n:,} of {field.n:,} points.")
    if result.jitter:
        notices.append(jitter_notice(result.jitter))
    if as_json:
        settings = asdict(result.approximation) | {"jitter": result.jitter, "notices": notices}
        print_json({"kl": result.kl, "n": result.n, "bounds": result.bounds} | settings)
        return
    rows = [
        ("KL (nats)", result.kl),
        ("per point", result.kl / result.n),
        ("points", result.n),
        ("approximation", described(result.approximation)),
    ]
    print_table(rows, title=field.variable)
    print_notes(notices)
