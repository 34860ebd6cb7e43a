"""The estimates as they go, and with their standard errors at the end."""

from panel.viewable import Viewable

from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.drawing.estimates import Estimate, estimates, model_name
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.families import FAMILIES
from hlr_explorer.model.matern import Matern
from hlr_explorer.ui.explore.findings import Course, Findings
from hlr_explorer.ui.parts.controls import Heading, card, column
from hlr_explorer.ui.parts.text import Markup, html_pane, table, tag
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.wording import decimals, labelled, length, number

# More characters than this run on below the card's edge.
ROOM_FOR_WARNINGS = 160
WAITING = "Press Fit for the covariance's parameters, with their standard errors."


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
        warnings = [in_app_words(words) for words in course.fit.warnings] if course.fit else []
        body.object = tag(
            "div",
            _all_warnings(warnings) if sum(map(len, warnings)) > ROOM_FOR_WARNINGS else "",
            tag("div", *(tag("div", part) for part in tables), class_="side-by-side"),
            *(tag("p", warning, class_="help warn") for warning in warnings),
        )

    findings.watch(update, "course", "current")
    return card(heading.pane, column(body, sizing_mode="stretch_both", css_classes=["scrolls"]))


def _all_warnings(warnings: list[str]) -> Markup:
    """A button that shows them whole, over the page."""
    label = "Read the warning" if len(warnings) == 1 else f"Read all {len(warnings)} warnings"
    return tag(
        "div",
        tag("button", f"⚠ {label}", popovertarget="warnings", class_="link warn"),
        tag("div", *(tag("p", words) for words in warnings), id="warnings", popover="auto"),
    )


def _summary(course: Course, current: bool) -> str:
    approximation = course.analysis.approximation
    name = model_name(course.fit) if course.fit else FAMILIES[course.analysis.family].label
    parts = [name, approximation.method]
    if approximation.rank:
        parts.append(f"rank {approximation.rank}")
    if course.analysis.weighting == "scales":
        parts.append("weighted by scale")
    if course.fit is None:
        parts.insert(0, "so far" if course.running else "unfinished")
    if not current:
        parts.insert(0, "not of the residuals now shown")
    return " · ".join(parts)


def _parameters(course: Course, covariance: Covariance) -> Markup:
    errors = course.fit.standard_errors if course.fit else {}
    truth = _truth(course.analysis)
    rows = []
    for each in estimates(covariance, course.analysis, course.distance_unit, course.units, errors):
        parameter = each.parameter
        cells = [
            tag("span", labelled(parameter.label, each.unit), title=parameter.help),
            tag("b", number(each.value)),
            _error(course, each),
        ]
        if truth:
            known = getattr(truth, parameter.name, None)
            cells.append("" if known is None else number(each.factor * known))
        rows.append(cells)
    return table(rows, ["Covariance", "Estimate", "Std. error", *(["True"] if truth else [])])


def _error(course: Course, estimate: Estimate) -> str:
    if course.fit or estimate.fixed:
        return estimate.error_text.removeprefix("± ")
    return "…" if course.running else "–"


def _truth(analysis: Analysis) -> object:
    """A sample's true parameters, if the fit is of its own variable, and on their scale."""
    source = analysis.source
    sample = SAMPLES.get(source.path) if source and source.variable is None else None
    on_scale = sample is not None and sample.transform == analysis.preparation.transform
    is_matern = FAMILIES[analysis.family].kind is Matern
    return sample.truth if sample and on_scale and is_matern else None


def _totals(course: Course, covariance: Covariance) -> Markup:
    fit = course.fit
    # The trace is of another likelihood than the plain one, which only the end brings.
    loglik = decimals(fit.loglik / fit.n, 4) if fit else "…" if course.running else "–"
    rows = [
        ("Practical range", length(covariance.practical_range, course.distance_unit)),
        ("Log-likelihood per point", loglik),
        *([("Points fitted", f"{fit.n:,}")] if fit else []),
    ]
    return tag("div", table(rows, ["Fit", ""]), _trend(fit) if fit and fit.coefficients else "")


def _trend(fit: Fit) -> Markup:
    rows = (
        (term.name, f"{number(term.estimate, 3)} ± {number(term.standard_error, 2)}")
        for term in fit.coefficients
    )
    return table(rows, ["Trend", "± std. error"])
