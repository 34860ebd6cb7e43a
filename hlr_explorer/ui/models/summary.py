"""One fit in words: how it ended, what to beware of, its trend and its settings."""

from collections.abc import Iterator

from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.words import expectation
from hlr_explorer.ui.parts.text import Markup, number, table, tag
from hlr_explorer.ui.session.captions import caption_of
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.wording import labelled


def fit_summary(fit: Fit) -> Markup:
    """The warnings first, since they qualify all the rest."""
    parts = [tag("div", in_app_words(fit.message), class_="good" if fit.converged else "bad")]
    if fit.warnings:
        warnings = (tag("li", in_app_words(warning)) for warning in fit.warnings)
        parts.append(tag("ul", *warnings, class_="warnings warn", aria_label="Warnings"))
    if fit.blend:
        parts.append(tag("p", fit.blend.reason, " ", expectation(fit) or ""))
    if fit.coefficients:
        terms = [
            (c.name, number(c.estimate), number(c.standard_error, 2)) for c in fit.coefficients
        ]
        parts.append(table(terms, ("Term of the trend", "Estimate", "Standard error")))
    return tag("div", *parts, tag("div", table(_settings(fit), ("Settings", "")), class_="facts"))


def _settings(fit: Fit) -> Iterator[tuple[str, str]]:
    analysis = fit.analysis
    source, region, preparation = analysis.source, analysis.region, analysis.preparation
    yield "Data", source.path if source else "from memory"
    yield "Variable", labelled(fit.variable, fit.units)
    if date := caption_of(fit).date:
        yield "Date", date
    if source and (source.select or source.where):
        yield "Selection", ", ".join([*map("=".join, source.select), *source.where])
    if source and source.nodata:
        yield "No-data", ", ".join(number(value, 9) for value in source.nodata)
    if source and source.noise_sd:
        yield "Known errors", source.noise_sd
    if source and source.exclude:
        yield "Excluded", "; ".join(f"{x:.10g}, {y:.10g}" for x, y in source.exclude)
    if region:
        edges = (region.west, region.south, region.east, region.north)
        box = ", ".join(f"{edge:.8g}" for edge in edges)
        yield "Region", f"an outline within {box}" if region.rings else box
    yield "Distances", f"{fit.metric.kind}, in {fit.metric.unit}"
    yield "Trend", " + ".join([preparation.trend, *preparation.covariates])
    yield "Transform", preparation.transform
    approximation = {
        name.replace("_", " "): value
        for name, value in vars(analysis.approximation).items()
        if value is not None and (name != "epsilon" or analysis.approximation.method == "hlr")
    }
    method = approximation.pop("method")
    yield "Method", ", ".join([method, *(f"{k} {v}" for k, v in approximation.items())])
    criterion = "maximum likelihood" if analysis.ml else "REML"
    weighted = ", weighted by scale" if analysis.weighting == "scales" else ""
    yield "Estimation", f"{criterion}{weighted}, seed {analysis.seed}"
    if analysis.holdout:
        yield "Held out", f"{analysis.holdout.count:,} points ({analysis.holdout.kind})"
