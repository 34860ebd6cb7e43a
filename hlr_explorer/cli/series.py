"""What `info`, `fit`, `fill` and `predict` do when the data are a series.

Each function returns whether it has done the command's work. It takes the rest of the command's
options from click, so that it can refuse those that a series has no use for.
"""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from hlr_explorer.cli.output import print_json, print_notes, print_table, progress_bar
from hlr_explorer.data.outputs import require_apart
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.progress import Report, part

if TYPE_CHECKING:
    from hlr_explorer.cli.mapping import Plan
    from hlr_explorer.series.delivery import Delivery
    from hlr_explorer.series.result import SeriesFit
    from hlr_explorer.series.series import Series

_USED = {
    *("file", "files", "region", "seed", "as_json", "scheduler", "fixed", "auto", "model", "out"),
    *("overwrite", "at", "spacing", "mask", "outside", "limits", "exact", "approximate"),
    *("simulations", "threshold", "average_over", "zones", "zones_out", "day", "average_out"),
    *Source.options(),
}
_AVERAGES_SHOWN = 60


def series_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give `fill` or `predict` the options that only a series has. They stay with the context."""

    def keep(context: click.Context, option: click.Parameter, value: object) -> None:
        context.meta[str(option.name)] = value

    kept: dict[str, Any] = {"expose_value": False, "callback": keep}
    day = "Of a series, write only this date or month. It may lie beyond the data. Repeatable."
    average = "Of a series, write each day's average over the map, or over --average-over."
    path = click.Path(dir_okay=False, path_type=Path)
    command = click.option("--average-out", metavar="CSV", type=path, help=average, **kept)(command)
    return click.option("--day", metavar="DATE", multiple=True, help=day, **kept)(command)


def _given(name: str, default: Any = None) -> Any:
    context = click.get_current_context()
    return context.params.get(name) or context.meta.get(name) or default


def _refuse_others() -> None:
    context = click.get_current_context()
    for option in context.command.params:
        name = str(option.name)
        if name not in _USED and context.get_parameter_source(name) == ParameterSource.COMMANDLINE:
            raise InputError(
                f"{option.opts[0]} is for one map, and these data are a series, which has a model "
                "of its own. Leave it out, or choose one time with --select."
            )


def _one_map() -> bool:
    if _given("day") or _given("average_out"):
        raise InputError("--day and --average-out are for a series, and these data are one map.")
    return False


def described(source: Source, region: Region | None, as_json: bool) -> bool:
    """`info`, if a series is asked for."""
    from hlr_explorer.series.reading.opening import asks_for_series, read_series

    if not asks_for_series(source):
        return False
    from hlr_explorer.prediction.masks import gridded

    series = read_series(source, region)
    field, values = series.places, series.values
    first, last = series.timeline.labels(series.times[[0, -1]])
    summary = {"n": series.n, "times": len(series.times), "first": first, "last": last}
    summary |= {"places": field.n, "coverage": float(series.coverage.mean())}
    summary |= {
        "min": float(values.min()),
        "mean": float(values.mean()),
        "max": float(values.max()),
    }
    summary |= {"units": field.units, "gridded": gridded(field) is not None}
    if as_json:
        summary |= {"bounds": field.bounds, "variable": field.variable, "crs": field.crs}
        print_json(summary | {"distance_unit": field.metric.unit, "notices": field.notices})
        return True
    summary |= {"coverage": f"{series.coverage.mean():.0%} of the places, on average"}
    summary["gridded"] = "yes" if summary["gridded"] else "no"
    rows = [("valid readings" if name == "n" else name, value) for name, value in summary.items()]
    print_table(rows, title=field.variable)
    print_notes(field.notices)
    return True


def count_times(source: Source, region: Region | None) -> int:
    """How many times there are in the data of which `info` describes one map."""
    from hlr_explorer.series.reading.opening import count_times

    return count_times(source, region)


def fitted(source: Source, region: Region | None) -> bool:
    """`fit`, if a series is asked for."""
    from hlr_explorer.series.reading.opening import asks_for_series, read_series

    if not asks_for_series(source):
        return False
    _refuse_others()
    with progress_bar() as show:
        series = read_series(source, region, part(show, 0, 0.1))
        fit = _fit(series, "auto" if _given("auto") else "none", _given("out"), show)
    if _given("as_json"):
        print_json(_about_fit(fit) | {"notices": series.notices})
    else:
        _print_fit(fit, series)
    return True


def filled(source: Source, region: Region | None, plan: "Plan") -> bool:
    """`fill`, if the data are a series."""
    from hlr_explorer.series.reading.opening import series_if_any
    from hlr_explorer.series.targets import has_times

    at, limits = plan.request.at, plan.request.limits
    series = series_if_any(source, region, lambda: at is not None and has_times(at))
    if series is None:
        return _one_map()
    _refuse_others()
    delivery = _planned(series, plan, _given("model"))
    with progress_bar() as show:
        choice = "auto" if limits is None else str(limits)
        fit = _fit(series, choice, _given("model"), part(show, 0, 0.3))
        summary = _answer(fit, delivery, part(show, 0.3, 1))
    if _given("as_json"):
        notices = (*series.notices, *summary["notices"])
        print_json(summary | {"model": _about_fit(fit), "notices": notices})
    else:
        _print_fit(fit, series)
        click.echo()
        _print_answer(summary, delivery)
    return True


def predicted(model: Path, plan: "Plan") -> bool:
    """`predict`, if the model is that of a series."""
    from hlr_explorer.saving.files import DataMismatch
    from hlr_explorer.series import saving

    if not saving.is_series_model(model):
        return _one_map()
    if _given("layer"):
        raise InputError("The model of a series has no layers. Leave out --layer.")
    fit = saving.load_series_fit(model)
    try:
        series = saving.series_of(saving.pointed_at(fit, data) if (data := _given("data")) else fit)
    except DataMismatch as error:
        raise InputError(f"{error} Use --data FILE for that.") from None
    delivery = _planned(series, plan, model)
    with progress_bar() as show:
        summary = _answer(fit, delivery, show)
    if _given("as_json"):
        print_json(summary)
    else:
        _print_answer(summary, delivery)
    return True


def _fit(series: "Series", limits: str, out: Path | None, report: Report) -> "SeriesFit":
    from hlr_explorer.series.estimation import fit_series
    from hlr_explorer.series.saving import save_series_fit

    require_apart([out], series.sources)
    fit = fit_series(series, dict(_given("fixed", ())), _given("seed", 0), report)
    fit = dataclasses.replace(fit, limits=limits)
    if out is not None:
        save_series_fit(fit, out)
    return fit


def _planned(series: "Series", plan: "Plan", model: Path | None) -> "Delivery":
    from hlr_explorer.series.delivery import Delivery

    files = {"out": plan.out, "zones_out": plan.zones_out, "average_out": _given("average_out")}
    days = _given("day", ())
    return Delivery.of(series, plan.request, days, model, **files, overwrite=plan.overwrite)


def _answer(fit: "SeriesFit", delivery: "Delivery", report: Report) -> dict[str, Any]:
    """Predict and write, and return what --json says of it."""
    from hlr_explorer.series.kriging import Kriging
    from hlr_explorer.series.writing import dated

    series, schedule = delivery.series, delivery.schedule
    filling, count, averages = delivery.make(Kriging.of(fit, series), report, _given("scheduler"))
    places, times = len(schedule.places.x), len(set(schedule.times.tolist()))
    summary: dict[str, Any] = {
        "n": places if schedule.paired else places * times,
        "predicted": count,
        "times": times,
        "exact": filling.kriging.is_exact,
        "solver": "space-time",
        "description": filling.description,
        "out": delivery.out and str(delivery.out),
        "notices": filling.notices,
    }
    if averages is not None:
        rows = dated(averages, series).astype(object)
        key = "averages" if delivery.request.zones is None else "zones"
        summary[key] = rows.where(rows.notna(), None).to_dict("records")
    return summary


def _about_fit(fit: "SeriesFit") -> dict[str, Any]:
    names = "n", "times", "converged", "loglik_per_reading", "distance_unit", "seconds", "warnings"
    about = fit.parameters | {name: getattr(fit, name) for name in names}
    unit = "days" if fit.timeline.calendar else fit.timeline.name
    return about | {"family": "space-time", "time_unit": unit, "summary": fit.sentences()}


def _print_fit(fit: "SeriesFit", series: "Series") -> None:
    rows = [("readings", fit.n), ("places", series.places.n), ("times", fit.times)]
    print_table([*rows, ("seconds", round(fit.seconds, 1))], title=f"Series of {fit.variable}")
    click.echo("\n".join(["", *fit.sentences(), ""]))
    print_notes((*series.notices, *fit.warnings))


def _print_answer(summary: dict[str, Any], delivery: "Delivery") -> None:
    table = delivery.table
    rows = [("predicted", summary["predicted"]), ("times", summary["times"])]
    rows += [("written to", path) for path in (delivery.out, table) if path]
    print_table(rows, title=summary["description"])
    averages = summary.get("averages") or summary.get("zones")
    if averages and (table is None or len(averages) <= _AVERAGES_SHOWN):
        click.echo()
        print_table([list(row.values()) for row in averages], header=list(averages[0]))
    for notice in summary["notices"]:
        click.echo(f"Warning: {notice}", err=True)
