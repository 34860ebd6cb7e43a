"""The options that describe a model, and what is printed of one: shared by `fit` and `fill`."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from hlr_explorer.cli import options
from hlr_explorer.cli.output import described, print_table
from hlr_explorer.data.holdout import HOLDOUT_KINDS
from hlr_explorer.estimation.analysis import WEIGHTINGS
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.candidates import SETTINGS
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.families import FAMILIES
from hlr_explorer.prediction.cross_validation import checked_folds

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


_OPTIONS = (
    options.preparation_options,
    click.option(
        "--family", **options.choice(FAMILIES, "matern", "matern estimates the smoothness.")
    ),
    click.option(
        "--fix",
        "fixed",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_fixed,
        help="Hold a parameter at a value. Repeatable.",
    ),
    click.option("--ml", is_flag=True, help="Maximise the plain likelihood instead of REML."),
    click.option(
        "--anisotropic/--isotropic", help="Whether to estimate an azimuth and a ratio of ranges."
    ),
    click.option(
        "--weighting",
        **options.choice(WEIGHTINGS, "points", "scales gives wide gaps as much say as narrow."),
    ),
    options.approximation_options,
    click.option(
        "--cross-validate",
        metavar="loo|K",
        callback=lambda context, option, text: text and checked_folds(text),
        help="Predict every reading from the rest: one place at a time, or in K folds.",
    ),
    click.option(
        "--holdout-kind", **options.choice(HOLDOUT_KINDS, "random", "How readings are held out.")
    ),
)


def model_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the settings of an `Analysis`, and `cross_validate` and `holdout_kind`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def given_settings() -> set[str]:
    """Those of `SETTINGS` that were typed, and so are not left to the choice."""
    context = click.get_current_context()
    typed = {
        name
        for name in context.params
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT
    }
    if typed & set(asdict(Approximation())):
        typed.add("approximation")
    return typed & set(SETTINGS)


def model_summary(result: Fit, crossed: "Validation | None") -> dict[str, Any]:
    """What --json says of a model."""
    analysis = result.analysis
    summary = {name: getattr(result.covariance, name) for name in analysis.parameters}
    for name in ("standard_errors", "loglik", "n", "converged", "message", "aic", "jitter"):
        summary[name] = getattr(result, name)
    summary |= {
        "family": analysis.family,
        "weighting": analysis.weighting,
        **asdict(analysis.preparation),
        **asdict(analysis.approximation),
        "mean_rank": result.mean_rank,
        "distance_unit": result.metric.unit,
        "coefficients": [asdict(coefficient) for coefficient in result.coefficients],
        "scale_check": [asdict(ratio) for ratio in result.scale_check],
        "seconds": result.seconds,
        "warnings": result.warnings,
    }
    return summary | choice_summary(result, crossed)


def choice_summary(result: Fit, crossed: "Validation | None") -> dict[str, Any]:
    """What --json says of why a model was chosen, and of how well it predicts."""
    summary: dict[str, Any] = {}
    if (blend := result.blend) is not None:
        summary = {"reason": blend.reason, "expected": blend.expected and asdict(blend.expected)}
    if crossed is not None:
        summary["cross_validation"] = asdict(crossed.scores["kriging"])
    return summary


def print_model(result: Fit) -> None:
    """The estimates, and how they were made."""
    analysis, covariance = result.analysis, result.covariance
    units = {"length": f" ({result.metric.unit})", "azimuth": " (degrees from north)"}
    estimates = [
        (
            name + units.get(covariance.parameters[name].role, ""),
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
            *[("weighting", analysis.weighting)] * (analysis.weighting != "points"),
            ("seconds", round(result.seconds, 1)),
        ]
    )


def print_scores(validation: "Validation | None", title: str) -> None:
    """The table of scores, if there is one."""
    if validation is not None:
        header, rows = validation.table()
        click.echo()
        print_table(rows, header, title)
