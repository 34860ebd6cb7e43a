"""An analysis as one HTML file that needs no server and no network."""

from collections.abc import Iterator, Sequence
from importlib import resources

from bokeh.embed import components
from bokeh.models import LinearColorMapper
from bokeh.plotting import figure
from bokeh.settings import settings

from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.distribution import histogram
from hlr_explorer.diagnostics.variogram import directional_variogram
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.checking import Checks
from hlr_explorer.saving.files import Entry
from hlr_explorer.ui.models import figures
from hlr_explorer.ui.models.clickable import STYLES
from hlr_explorer.ui.models.code import CHOICES, code_for
from hlr_explorer.ui.models.summary import fit_summary
from hlr_explorer.ui.models.table import fits_table
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.field_map import axis_labels, colour_limits
from hlr_explorer.ui.parts.raster import Raster, View, aspect_of
from hlr_explorer.ui.parts.text import Markup, number, tag, with_unit

LAYOUT = """
body { max-width: 1180px; margin: 24px auto; padding: 0 16px; font: 13px/1.4 var(--font); }
h2 { margin: 24px 0 8px; font-size: 16px; }
.table:not(.fits) { max-width: 640px; }
.wide { overflow-x: auto; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(340px, 1fr)); gap: 20px; }
figure { margin: 0; break-inside: avoid; }
figure > div { height: 300px; }
"""
# The browser itself then refuses any request, whatever a name in the data may hold.
OFFLINE = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; " + (
    "style-src 'unsafe-inline'; img-src data:"
)
Plot = tuple[str, str, figure]


def report(entries: Sequence[Entry], fit: Fit, field: Field | None, checks: Checks | None) -> str:
    """The table of all fits, and the settings, plots and code of one of them."""
    index = [entry.fit for entry in entries].index(fit) + 1
    title = f"Models of {fit.variable}"
    drawn = list(_plots(fit, field, checks))
    script, places = components([plot for _, _, plot in drawn])
    pictures = (
        tag("figure", tag("h3", name, class_="heading"), tag("div", Markup(place)), _caption(help))
        for (name, help, _), place in zip(drawn, places, strict=True)
    )
    code = (
        tag("details", tag("summary", label), tag("pre", code_for(fit, form), class_="code"))
        for label, form in CHOICES.items()
    )
    body = [
        tag("h1", title),
        tag("p", "Gaussian processes fitted with HLR Explorer. ± is one standard error."),
        tag("div", fits_table(entries, fit, clickable=False), class_="wide"),
        tag("h2", f"Fit {index}"),
        fit_summary(fit),
        tag("h2", "Plots"),
        "" if field else tag("p", "The data were not at hand, so their plots are missing."),
        tag("div", *pictures, class_="plots"),
        tag("h2", "Code"),
        *code,
        Markup(script),
    ]
    return "<!DOCTYPE html>\n" + tag("html", _head(title), tag("body", *body), lang="en")


def _head(title: str) -> Markup:
    static = resources.files("hlr_explorer.ui") / "static"
    styles = [
        (static / name).read_text(encoding="utf-8") for name in ("theme.css", "components.css")
    ]
    return tag(
        "head",
        Markup('<meta charset="utf-8">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{OFFLINE}">'),
        tag("title", title),
        tag("style", Markup("".join([*styles, STYLES, LAYOUT]))),
        tag("script", Markup(_bokeh_script())),
    )


def _bokeh_script() -> str:
    """BokehJS alone. Bokeh's `Resources` would add links to the scripts of Panel's widgets."""
    return (settings.bokehjs_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")


def _caption(text: str) -> Markup:
    return tag("figcaption", text, class_="help")


def _plots(fit: Fit, field: Field | None, checks: Checks | None) -> Iterator[Plot]:
    from hlr_explorer.ui.models import report_plots  # HoloViews takes seconds to import.

    yield "Likelihood trace", "Hollow steps used a subset of the points.", report_plots.trace(fit)
    if field is None:
        return
    yield "Data", f"{field.n:,} readings.", _map(field)
    residuals = fit.recipe.residuals(field)
    unit = fit.units if fit.analysis.preparation.transform == "none" else "transformed"
    bars = histogram(residuals)
    plot = report_plots.residuals(bars, unit)
    yield "Residuals", f"With a normal curve. Their skew is {number(bars.skew, 2)}.", plot
    variogram = directional_variogram(field.with_metric(fit.metric), residuals)
    help = "Marks are the data, and lines the model."
    yield "Variograms", help, report_plots.variograms(variogram, fit, unit)
    if checks:
        yield "Quantiles", figures.QUANTILE_HELP, figures.quantile_plot(checks.quantiles)
        variance = figures.variance_map(checks.local_variance, field)
        yield "Local variance", figures.VARIANCE_HELP, variance


def _map(field: Field) -> figure:
    west, south, east, north = field.bounds
    pad = max(east - west, north - south) / 100
    picture = Raster(field).draw(View((west - pad, south - pad, east + pad, north + pad), 400, 400))
    low, high = colour_limits(field)
    mapper = LinearColorMapper(plots.MOISTURE, low=low, high=high, nan_color=figures.CLEAR)
    if (points := picture.points) is None:
        plot = figures.image_map(field, picture.image, picture.bounds, mapper)
    else:
        plot = plots.figure(*axis_labels(field), match_aspect=True, aspect_scale=aspect_of(field))
        source = {"x": points.x, "y": points.y, "value": points.values}
        plot.scatter(source=source, size=6, color={"field": "value", "transform": mapper})
    plots.colour_bar(plot, mapper, with_unit(field.variable, field.units))
    return plot
