"""Every fit side by side: as HTML for the page and the report, and as CSV for a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

from hlr_explorer.drawing.estimates import estimates_of, model_name
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.families import PARAMETERS
from hlr_explorer.quality.ranking import Standing, standings
from hlr_explorer.saving.files import Entry
from hlr_explorer.ui.parts.text import Markup, duration, tag
from hlr_explorer.ui.session.captions import caption_of
from hlr_explorer.wording import decimals, length, number

# The columns on either side of the covariances' parameters.
BEFORE = {
    "Fit": "Choose a fit to bring back its settings and plots.",
    "Data": "The file, and beneath it the variable, the region and the date.",
    "Model": "The covariance family, and the method and rank that approximate its likelihood.",
    "Trend": "The trend, and beneath it the transform.",
    "Points": "How many readings were fitted.",
}
AFTER = {
    "Practical range": "The distance at which the correlation has fallen to 0.05.",
    "Log\xa0L\xa0/\xa0n": "Log-likelihood per point. Compare it within one transform.",
    "AIC": "Lower is better. It compares transforms too, except normal scores, which have none.",
    "Ranking": "The place by AIC among the fits to the same points, and the AIC behind the best.",
    "RMSE": "Root mean squared error at the held-out points, and their CRPS. Lower is better.",
    "Coverage": "The share of held-out points within their 95% intervals.",
    "Time": "How long the fit took.",
}


@dataclass(frozen=True)
class Cell:
    """A value, a smaller remark beneath it, and a style."""

    text: str = "–"
    remark: str = ""
    style: str = ""


def fits_table(entries: Sequence[Entry], selected: Fit | None, clickable: bool = True) -> Markup:
    """The table. A click on a row sends its index."""
    fits = [entry.fit for entry in entries]
    places = standings(fits)
    rows = [
        _cells(entry) | {"Data": _data(entry.fit, fits), "Ranking": _ranking(place, places)}
        for entry, place in zip(entries, places, strict=True)
    ]
    headings = BEFORE | _parameter_headings(fits) | AFTER
    names = ["Fit", *(name for name in headings if any(name in row for row in rows))]
    labels = {name: PARAMETERS[name].label if name in PARAMETERS else name for name in names}
    head = tag("tr", *(tag("th", labels[n], title=headings[n], scope="col") for n in names))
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


def _parameter_headings(fits: Sequence[Fit]) -> dict[str, str]:
    """The parameters of all the fits' kinds, in the order of the kind that has most."""
    kinds = sorted((fit.covariance.parameters for fit in fits), key=len, reverse=True)
    return {name: PARAMETERS[name].help for kind in kinds for name in kind}


def _data(fit: Fit, fits: Sequence[Fit]) -> Cell:
    """The data's name, with its folder if another fit's data would be named the same."""
    subject, path = caption_of(fit).subject, path_of(fit)
    name, _, rest = subject.partition(" · ")
    if any(path_of(other) != path and caption_of(other).subject == subject for other in fits):
        name = f"{path.parent.name}/{name}"
    source = fit.analysis.source
    excluded = f"{len(source.exclude):,} excluded" if source and source.exclude else ""
    return Cell(name, " · ".join(filter(None, (rest, excluded))), "data")


def path_of(fit: Fit) -> PureWindowsPath:
    """Where a fit's data were, on whichever system it was made."""
    return PureWindowsPath(fit.analysis.source.path if fit.analysis.source else "")


def _cells(entry: Entry) -> dict[str, Cell]:
    fit, analysis = entry.fit, entry.fit.analysis
    approximation, preparation = analysis.approximation, analysis.preparation
    covariates = " + covariates" if preparation.covariates else ""
    weighted = ", by scale" if analysis.weighting == "scales" else ""
    held_out = f"{analysis.holdout.count:,} held out" if analysis.holdout else ""
    cells = {
        "Model": Cell(
            model_name(fit) + weighted,
            f"{approximation.method}, rank {approximation.rank}",
        ),
        "Trend": Cell(
            preparation.trend + covariates,
            "no transform" if preparation.transform == "none" else preparation.transform,
        ),
        "Points": Cell(f"{fit.n:,}", held_out),
        "Practical range": Cell(length(fit.covariance.practical_range, fit.metric.unit)),
        "Log\xa0L\xa0/\xa0n": Cell(decimals(fit.loglik / fit.n, 4)),
        "AIC": Cell() if fit.aic is None else Cell(decimals(fit.aic, 1)),
        "Time": Cell(duration(fit.seconds), *(() if fit.converged else ("unconverged", "warn"))),
    }
    cells |= {each.parameter.name: Cell(each.text, each.error_text) for each in estimates_of(fit)}
    scores = entry.scores or {}
    if {"rmse", "crps", "coverage"} <= scores.keys():
        cells["RMSE"] = Cell(number(scores["rmse"], 3), f"CRPS {number(scores['crps'], 3)}")
        cells["Coverage"] = Cell(f"{scores['coverage']:.1%}")
    return cells


def _ranking(standing: Standing, everyone: Sequence[Standing]) -> Cell:
    if standing.place is None or standing.aic_behind is None:
        return Cell()
    if standing.place == 1:
        rivals = [str(n) for n, other in enumerate(everyone, 1) if other.group == standing.group]
        among = f"of {', '.join(rivals)}" if len(rivals) <= 4 else "for these data"
        return Cell("best", among if len(rivals) < len(everyone) else "", "best")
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
    yield from {"data": path_of(fit).name, "date": caption_of(fit).date}.items()
    yield from {"variable": fit.variable, "units": fit.units, "n": fit.n}.items()
    yield from {"group": standing.group + 1, "family": analysis.family}.items()
    yield "weighting", analysis.weighting
    yield "models_averaged", 1 + len(fit.blend.others if fit.blend else ())
    preparation = analysis.preparation
    yield from (vars(preparation) | {"covariates": ", ".join(preparation.covariates)}).items()
    yield from vars(analysis.approximation).items()
    for name in analysis.parameters:
        yield name, fit.covariance.values[name]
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
