"""Fields and models as HTML."""

from collections.abc import Iterable, Iterator

from hlr_explorer.data import crs
from hlr_explorer.data.field import Field
from hlr_explorer.drawing.estimates import estimates_of, model_name
from hlr_explorer.drawing.markup import Markup, table, tag
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.words import expectation
from hlr_explorer.wording import date_text, decimals, labelled, length, number, quantity

# The colours are the notebook's own, so that its dark theme needs nothing more.
STYLE = Markup(
    ".hlr-explorer { max-width: 48em; }"
    ".hlr-explorer table.table { margin: 0.4em 0; width: auto; table-layout: auto; }"
    ".hlr-explorer table.table :is(th, td) { padding: 0.2em 0.8em; text-align: left; }"
    ".hlr-explorer ul { margin: 0.3em 0; }"
)


def field_html(field: Field) -> str:
    """What the readings are and where, with the notices of their reading."""
    others = [notice for notice in field.notices if notice not in field.warnings]
    notices = tag("details", tag("summary", f"Notices ({len(others)})"), _listed(others))
    return _form(
        f"Field of {labelled(field.variable, field.units)}",
        _warnings(field.warnings),
        table(_field_facts(field)),
        notices if others else "",
    )


def model_html(fit: Fit, warnings: Iterable[str]) -> str:
    """The estimates with their errors, under whatever qualifies them."""
    rows = [
        (labelled(each.parameter.label, each.unit), number(each.value), each.error_text)
        for each in estimates_of(fit)
    ]
    rows += [
        (f"Trend: {term.name}", number(term.estimate), f"± {number(term.standard_error, 2)}")
        for term in fit.coefficients
    ]
    return _form(
        f"Model of {labelled(fit.variable, fit.units)}: {model_name(fit)}",
        _warnings(warnings),
        tag("p", fit.blend.reason, " ", expectation(fit) or "") if fit.blend else "",
        table(rows, ("Parameter", "Estimate", "Standard error")),
        table(_fit_facts(fit)),
    )


def _field_facts(field: Field) -> Iterator[tuple[str, str]]:
    grid, values = field.grid or field.uneven_grid, field.values
    layout = f"of {grid.rows:,} × {grid.columns:,} cells" if grid else "scattered points"
    yield "Readings", f"{field.n:,} {layout}"
    if field.date:
        yield "Date", date_text(field.date)
    span = f"{number(values.min())} to {quantity(values.max(), field.units)}"
    yield "Values", f"{span}; mean {number(values.mean())}"
    west, south, east, north = field.bounds
    for name, low, high in zip(field.coordinate_names, (west, south), (east, north), strict=True):
        yield name, f"{number(low, 7)} to {quantity(high, field.coordinate_unit, 7)}"
    yield "Coordinate system", crs.title(field.crs) if field.crs else "none: a plane"
    if field.covariates:
        yield "Covariates", ", ".join(field.covariates)


def _fit_facts(fit: Fit) -> Iterator[tuple[str, str]]:
    approximation, transform = fit.analysis.approximation, fit.analysis.preparation.transform
    yield "Practical range", length(fit.covariance.practical_range, fit.metric.unit)
    if transform != "none":
        yield "Transform", transform
    yield "Fitted to", f"{fit.n:,} readings, by {approximation.method} at rank {approximation.rank}"
    yield "Log-likelihood", decimals(fit.loglik, 1)
    yield "Search", fit.message


def _listed(lines: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", line) for line in lines))


def _warnings(warnings: Iterable[str]) -> Markup:
    return tag("div", *(tag("p", "⚠ ", warning) for warning in warnings))


def _form(title: str, *parts: str) -> str:
    return str(tag("div", tag("style", STYLE), tag("b", title), *parts, class_="hlr-explorer"))
