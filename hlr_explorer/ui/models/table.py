"""Every fit side by side: as HTML for the page and the report, and as CSV for a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.matern import FAMILIES
from hlr_explorer.quality.ranking import Standing, standings
from hlr_explorer.saving.files import Entry
from hlr_explorer.ui.parts.text import Markup, duration, number, tag

HEADINGS = {
    "Fit": "Choose a fit to bring back its settings and plots.",
    "Model": "The covariance family, and the method and rank that approximate its likelihood.",
    "Trend": "The trend, and beneath it the transform.",
    "Points": "Fits to the same points form a group, and are ranked only within it.",
    "Sill": "The variance of the spatial part, in the squared units of the transformed values.",
    "Range": "How far the correlation reaches.",
    "Smoothness": "Low is rough, high is smooth.",
    "Nugget": "The variance of noise, and of what varies within the shortest distance.",
    "Azimuth": "The direction of the longest range, in degrees clockwise from north.",
    "Ratio": "The shortest range over the longest.",
    "Practical range": "The distance at which the correlation has fallen to 0.05.",
    "Log\xa0L\xa0/\xa0n": "Log-likelihood per point. Compare it within one transform.",
    "AIC": "Lower is better. It compares transforms too, except normal scores, which have none.",
    "Ranking": "The place by AIC among the fits to the same points, and the AIC behind the best.",
    "RMSE": "Root mean squared error at the held-out points, and their CRPS. Lower is better.",
    "Coverage": "The share of held-out points within their 95% intervals.",
    "Time": "How long the fit took.",
}
OPTIONAL = ("Azimuth", "Ratio", "RMSE", "Coverage")


@dataclass(frozen=True)
class Cell:
    """A value, a smaller remark beneath it, and a style."""

    text: str = "–"
    remark: str = ""
    style: str = ""


def fits_table(entries: Sequence[Entry], selected: Fit | None, clickable: bool = True) -> Markup:
    """The table. A click on a row sends its index."""
    places = standings([entry.fit for entry in entries])
    grouped = any(place.group for place in places)
    rows = [_cells(entry, place, grouped) for entry, place in zip(entries, places, strict=True)]
    names = [name for name in HEADINGS if name not in OPTIONAL or any(name in row for row in rows)]
    head = tag("tr", *(tag("th", name, title=HEADINGS[name], scope="col") for name in names))
    body = []
    for index, (entry, row) in enumerate(zip(entries, rows, strict=True)):
        marks = {"aria_current": str(entry.fit == selected).lower()}
        label: object = index + 1
        if clickable:
            marks["data_send"] = str(index)
            label = tag("button", label, id=f"fit-{index}", aria_label=f"Select fit {label}")
        cells = (row.get(name, Cell()) for name in names[1:])
        data = (tag("td", c.text, tag("small", c.remark), class_=c.style) for c in cells)
        body.append(tag("tr", tag("td", label), *data, **marks))
    return tag("table", tag("thead", head), tag("tbody", *body), class_="table fits")


def _cells(entry: Entry, standing: Standing, grouped: bool) -> dict[str, Cell]:
    group = f"group {standing.group + 1}" if grouped else ""
    fit, analysis = entry.fit, entry.fit.analysis
    approximation, preparation = analysis.approximation, analysis.preparation
    covariates = " + covariates" if preparation.covariates else ""
    cells = {
        "Model": Cell(
            FAMILIES[analysis.family].label, f"{approximation.method}, rank {approximation.rank}"
        ),
        "Trend": Cell(
            preparation.trend + covariates,
            "no transform" if preparation.transform == "none" else preparation.transform,
        ),
        "Points": Cell(f"{fit.n:,}", group),
        "Practical range": Cell(f"{number(fit.covariance.practical_range, 3)} {fit.metric.unit}"),
        "Log\xa0L\xa0/\xa0n": Cell(f"{fit.loglik / fit.n:.4f}".replace("-", "−")),
        "AIC": Cell() if fit.aic is None else Cell(f"{fit.aic:,.1f}".replace("-", "−")),
        "Ranking": _ranking(standing, group),
        "Time": Cell(duration(fit.seconds), *(() if fit.converged else ("unconverged", "warn"))),
    }
    cells |= {name.capitalize(): _estimate(fit, name) for name in analysis.parameters}
    scores = entry.scores or {}
    if {"rmse", "crps", "coverage"} <= scores.keys():
        cells["RMSE"] = Cell(number(scores["rmse"], 3), f"CRPS {number(scores['crps'], 3)}")
        cells["Coverage"] = Cell(f"{scores['coverage']:.1%}")
    return cells


def _estimate(fit: Fit, name: str) -> Cell:
    unit = {"range": f" {fit.metric.unit}", "azimuth": "°"}.get(name, "")
    error = fit.standard_errors.get(name)
    if error is not None:
        remark = f"± {number(error, 2)}"
    else:
        remark = "fixed" if name in fit.analysis.known else "± unknown"
    return Cell(number(getattr(fit.covariance, name)) + unit, remark)


def _ranking(standing: Standing, group: str) -> Cell:
    if standing.place is None or standing.aic_behind is None:
        return Cell()
    if standing.place == 1:
        return Cell("best", group and f"in {group}", "best")
    return Cell(f"no. {standing.place}", f"AIC +{standing.aic_behind:,.1f}")


def fits_csv(entries: Sequence[Entry]) -> str:
    """The same fits at full precision, one value a column."""
    places = standings([entry.fit for entry in entries])
    rows = [
        {"fit": index, **dict(_values(entry, place))}
        for index, (entry, place) in enumerate(zip(entries, places, strict=True), 1)
    ]
    names = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, names))
    writer.writerows([_inert(row.get(name)) for name in names] for row in rows)
    # The byte-order mark tells Excel that this is UTF-8.
    return "\ufeff" + text.getvalue()


def _values(entry: Entry, standing: Standing) -> Iterator[tuple[str, object]]:
    fit, analysis = entry.fit, entry.fit.analysis
    yield "data", PureWindowsPath(analysis.source.path).name if analysis.source else None
    yield from {"variable": fit.variable, "units": fit.units, "n": fit.n}.items()
    yield from {"group": standing.group + 1, "family": analysis.family}.items()
    preparation = analysis.preparation
    yield from (vars(preparation) | {"covariates": ", ".join(preparation.covariates)}).items()
    yield from vars(analysis.approximation).items()
    for name in analysis.parameters:
        yield name, getattr(fit.covariance, name)
        yield f"{name}_standard_error", fit.standard_errors.get(name)
    yield "practical_range", fit.covariance.practical_range
    yield "distance_unit", fit.metric.unit
    yield "loglik_per_point", fit.loglik / fit.n
    yield from {"aic": fit.aic, "ranking": standing.place, "converged": fit.converged}.items()
    yield "seconds", fit.seconds
    yield from (entry.scores or {}).items()


def _inert(value: object) -> object:
    """A cell that a spreadsheet will not run as a formula, whichever separator it splits at."""
    if not isinstance(value, str):
        return value
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", value)
