"""The line under the controls: how a prediction is going, or what it found."""

from typing import Any

import numpy as np
import panel as pn

from hlr_explorer.jobs.job import Job
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.zones import Zones
from hlr_explorer.progress import Progress
from hlr_explorer.ui.parts.controls import row
from hlr_explorer.ui.parts.text import Markup, html_pane, number, table, tag
from hlr_explorer.ui.predict.predictor import Click, Predictor
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.state import State
from hlr_explorer.wording import labelled, unit_text

_MOST_ZONES = 200
STALE = "These maps are out of date. Predict makes them again, for what the sidebar shows."


def status_line(state: State, predictor: Predictor, beside: list[Any]) -> pn.Row:
    """The status, with some other controls to its right."""
    pane = html_pane("", "words")

    was_busy = False

    def update() -> None:
        nonlocal was_busy
        was_busy = predictor.busy
        pane.object = tag("div", *_lines(state, predictor), role="status")

    predictor.watch(update, "fit", "field", "product", "click", "job")
    state.watch(update, "stale")
    state.watch(lambda: update() if was_busy or predictor.busy else None, "polled")
    return row(pane, row(*beside, sizing_mode=None), css_classes=["wraps"])


def progress(state: State, job: Job | None, lead: str = "") -> Markup:
    """What a job of `jobs.predicting` is doing, over a bar."""
    news = job.reports[-1] if job and job.reports else Progress("Starting…")
    message, fraction = news.message, news.fraction
    if job and (ahead := state.runner.ahead_of(job)):
        message = f"Waiting for the cores, behind {ahead} other job{'s' * (ahead > 1)}"
    return tag(
        "div", lead + message, tag("div", tag("div", style=f"width: {fraction:.0%}"), class_="bar")
    )


def _lines(state: State, predictor: Predictor) -> list[Markup]:
    job, product, field = predictor.job, predictor.product, predictor.field
    lines = []
    if predictor.waiting:
        run = state.run
        lines = [progress(state, run.job if run else None, "Fitting first. ")]
    elif job and job.active:
        lines = [progress(state, job)]
    elif job and job.status != "done":
        lines = [tag("div", "Stopped." if job.status == "stopped" else "Failed.", class_="warn")]
    elif product:
        lines = _findings(product)
        if state.stale:
            lines.insert(0, tag("div", STALE, class_="warn"))
    elif predictor.fit is None:
        lines = [tag("div", "Press Fit first: predictions come from the selected fit.")]
    else:
        lines = [tag("div", "Press Predict for a map, or click on a map for one place.")]
    if predictor.click and field:
        lines += _at_click(predictor.click, field.units)
    return lines


def _findings(product: Product) -> list[Markup]:
    prediction = product.prediction
    count = np.count_nonzero(np.isfinite(prediction.columns["mean"]))
    lines = [
        tag(
            "div",
            tag("b", f"Predicted {count:,} place{'s' * int(count != 1)}. "),
            prediction.description,
        )
    ]
    if product.summary:
        a = product.summary.average
        title = f"Average of {a.extent}: "
        lines.append(_interval(title, a.mean, a.lower, a.upper, product.field.units))
    if product.zones is not None:
        lines.append(_zones(product.zones, product.field.units))
    return lines + [
        tag("div", in_app_words(notice), class_="help warn") for notice in prediction.notices
    ]


def _zones(zones: Zones, units: str) -> Markup:
    """The first zones by their first attributes. The download has everything."""
    rows = zones.rows()[:_MOST_ZONES]
    names = [name for name in rows[0] if name not in zones.columns][:2]
    header = [*names, labelled("Mean", units), "95% interval", "On the map"]
    results = zip(
        *(zones.columns[key] for key in ("mean", "lower", "upper", "covered")), strict=True
    )
    cells = [
        [
            *("" if row[name] is None else row[name] for name in names),
            number(mean),
            "–" if np.isnan(mean) else f"{number(lower)} to {number(upper)}",
            "–" if np.isnan(covered) else f"{covered:.0%}",
        ]
        for row, (mean, lower, upper, covered) in zip(rows, results, strict=False)
    ]
    rest = f"The download has all {len(zones):,}." if len(zones) > len(rows) else ""
    return tag("div", table(cells, header), rest, class_="zones", tabindex="0")


def _at_click(click: Click, units: str) -> list[Markup]:
    title = f"At {number(click.x, 7)}, {number(click.y, 7)}: "
    if (prediction := click.prediction) is None:
        return [tag("div", tag("b", title), "predicting…")]
    mean, sd, lower, upper = (float(column[0]) for column in prediction.columns.values())
    more = f", standard deviation {number(sd, 3)}. {prediction.description}"
    notices = [
        tag("div", in_app_words(notice), class_="help warn") for notice in prediction.notices
    ]
    return [_interval(title, mean, lower, upper, units, more), *notices]


def _interval(
    title: str, mean: float, lower: float, upper: float, units: str, more: str = ""
) -> Markup:
    """With enough digits to tell the ends apart."""
    digits = 3 + int(np.clip(np.log10((abs(mean) or 1) / (upper - lower or abs(mean) or 1)), 0, 6))
    mid, low, high = (number(value, digits) for value in (mean, lower, upper))
    return tag(
        "div", tag("b", title), f"{mid} {unit_text(units)} (95% interval {low} to {high}){more}"
    )
