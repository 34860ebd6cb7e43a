"""`hlr-explorer loglik`: one evaluation."""

from dataclasses import asdict

import click

from hlr_explorer.cli import options
from hlr_explorer.cli.data_options import data_options
from hlr_explorer.cli.output import described, print_json, print_notes, print_table
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.region import Region
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.data.source import Source
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.likelihood import Likelihood
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.preparation import Preparation


@click.command()
@data_options
@options.covariance_options
@options.preparation_options
@options.approximation_options
@options.seed_option
@options.json_option
def loglik(
    source: Source,
    region: Region | None,
    covariance: Covariance,
    preparation: Preparation,
    approximation: Approximation,
    seed: int,
    as_json: bool,
) -> None:
    """The log-likelihood of FILE at given parameters."""
    field = read_field(source, region, preparation.covariates)
    likelihood = Likelihood(field, approximation, **asdict(preparation), seed=seed)
    value = likelihood(covariance)
    notices = (*field.notices, *Repeats.of(field).notices)
    if as_json:
        print_json(
            {
                "loglik": value,
                "n": field.n,
                **asdict(likelihood.approximation),
                "jitter": likelihood.jitter,
                "notices": notices,
            }
        )
        return
    rows = [
        ("log-likelihood", f"{value:.6f}"),
        ("per point", value / field.n),
        ("points", field.n),
        ("approximation", described(likelihood.approximation)),
    ]
    print_table(rows, title=field.variable)
    print_notes(notices)
