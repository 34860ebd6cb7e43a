"""The estimates as they go, and with their standard errors at the end."""

from panel.viewable import Viewable

from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.matern import FAMILIES, Matern
from hlr_explorer.ui.explore.findings import Course, Findings, squared, value_unit
from hlr_explorer.ui.parts.controls import Heading, card, column
from hlr_explorer.ui.parts.text import MEANINGS, Markup, decimals, html_pane, number, table, tag

WAITING = "Press Fit for the sill, range, smoothness and nugget, with their standard errors."


def estimates_card(findings: Findings) -> Viewable:
    """The covariance on the left; the trend and the likelihood on the right."""
    heading, body = Heading("Estimates"), html_pane()

    def update() -> None:
        course = findings.course
        heading.remark(_summary(course, findings.current) if course else "")
        if course is None or course.covariance is None:
            body.object = tag("p", WAITING, class_="empty")
            return
        tables = _parameters(course, course.covariance), _totals(course, course.covariance)
        warnings = course.fit.warnings if course.fit else ()
        body.object = tag(
            "div",
            tag("div", *(tag("div", part) for part in tables), class_="side-by-side"),
            *(tag("p", warning, class_="help warn") for warning in warnings),
        )

    findings.watch(update, "course", "current")
    return card(heading.pane, column(body, sizing_mode="stretch_both", css_classes=["scrolls"]))


def _summary(course: Course, current: bool) -> str:
    approximation = course.analysis.approximation
    parts = [FAMILIES[course.analysis.family].label, approximation.method]
    if approximation.rank:
        parts.append(f"rank {approximation.rank}")
    if course.fit is None:
        parts.insert(0, "so far" if course.running else "unfinished")
    if not current:
        parts.insert(0, "not of the residuals now shown")
    return " · ".join(parts)


def _parameters(course: Course, covariance: Matern) -> Markup:
    analysis = course.analysis
    variance = squared(value_unit(course.units, analysis.preparation))
    units = {"sill": variance, "nugget": variance, "range": course.distance_unit, "azimuth": "°"}
    truth = _truth(analysis)
    rows = []
    for name in analysis.parameters:
        label = name.capitalize() + (f" ({units[name]})" if units.get(name) else "")
        cells = [
            tag("span", label, title=MEANINGS[name]),
            tag("b", number(getattr(covariance, name))),
            _error(course, name),
        ]
        if truth:
            cells.append(number(getattr(truth, name)) if hasattr(truth, name) else "")
        rows.append(cells)
    return table(rows, ["Covariance", "Estimate", "Std. error", *(["True"] if truth else [])])


def _error(course: Course, name: str) -> str:
    if name in course.analysis.known:
        return "fixed"
    if course.fit is None:
        return "…" if course.running else "–"
    error = course.fit.standard_errors.get(name)
    return "–" if error is None else number(error, 2)


def _truth(analysis: Analysis) -> object:
    """A sample's true parameters, if the fit is of its own variable, and on their scale."""
    source = analysis.source
    sample = SAMPLES.get(source.path) if source and source.variable is None else None
    on_scale = sample is not None and sample.transform == analysis.preparation.transform
    return sample.truth if sample and on_scale else None


def _totals(course: Course, covariance: Matern) -> Markup:
    fit = course.fit
    loglik = fit.loglik / fit.n if fit else course.steps[-1].loglik_per_point
    rows = [
        (f"Practical range ({course.distance_unit})", number(covariance.practical_range, 3)),
        ("Log-likelihood per point", decimals(loglik, 4)),
        *([("Points fitted", f"{fit.n:,}")] if fit else []),
    ]
    return tag("div", table(rows, ["Fit", ""]), _trend(fit) if fit and fit.coefficients else "")


def _trend(fit: Fit) -> Markup:
    rows = (
        (term.name, f"{number(term.estimate, 3)} ± {number(term.standard_error, 2)}")
        for term in fit.coefficients
    )
    return table(rows, ["Trend", "± std. error"])
