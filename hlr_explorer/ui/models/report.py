"""An analysis as one HTML file that needs no server and no network."""

from collections.abc import Iterator, Sequence

from bokeh.document import Document
from bokeh.embed import components
from bokeh.plotting import figure
from bokeh.settings import settings

from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.distribution import histogram
from hlr_explorer.drawing.estimates import value_unit
from hlr_explorer.drawing.fitting import SCALES_HELP
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.checking import Checks
from hlr_explorer.saving.files import Entry
from hlr_explorer.ui.models import figures
from hlr_explorer.ui.models.clickable import STYLES
from hlr_explorer.ui.models.code import CHOICES, code_for
from hlr_explorer.ui.models.summary import fit_summary
from hlr_explorer.ui.models.table import fits_table, path_of
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.text import Markup, number, static, tag
from hlr_explorer.ui.session.captions import caption_of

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
    "style-src 'unsafe-inline'; img-src data: blob:"
)
MAP_FRAME = (220, 245)
Plot = tuple[str, str, figure]


def report(entries: Sequence[Entry], fit: Fit, field: Field | None, checks: Checks | None) -> str:
    """The table of all fits, and the settings, plots and code of one of them."""
    index = [entry.fit for entry in entries].index(fit) + 1
    caption = caption_of(fit)
    subjects = {(caption_of(entry.fit).subject, path_of(entry.fit)) for entry in entries}
    title = (
        f"Models of {caption.subject if len(subjects) == 1 else f'{len(subjects)} sets of data'}"
    )
    drawn = list(_plots(fit, field, checks))
    # Plots without a document of their own would take along the callbacks of the open page.
    document = Document()
    for name, _, plot in drawn:
        plots.name_image(plot, f"{caption.stem}_{name.lower()}", caption.text)
        document.add_root(plot)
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
        tag("h2", f"Fit {index}: {caption.text}"),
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
    styles = [static(name) for name in ("theme.css", "components.css", "views.css")]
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
    from hlr_explorer.drawing import charts, maps  # HoloViews takes seconds to import.

    yield "Likelihood trace", "Hollow steps used a subset of the points.", _drawn(charts.trace(fit))
    if fit.scale_check:
        yield "Scale by scale", SCALES_HELP, figures.scale_plot(fit)
    if field is None:
        return
    yield "Data", f"{field.n:,} readings.", _drawn(maps.MapChart(field).draw(), is_map=True)
    bars = histogram(fit.recipe.residuals(field))
    plot = _drawn(charts.residuals(bars, value_unit(fit.units, fit.analysis.preparation)))
    yield "Residuals", f"With a normal curve. Their skew is {number(bars.skew, 2)}.", plot
    help = "Marks are the data, and lines the model."
    yield "Variograms", help, _drawn(charts.variograms(fit, field))
    if checks:
        yield "Quantiles", figures.QUANTILE_HELP, figures.quantile_plot(checks.quantiles)
        variance = figures.variance_map(checks.local_variance, field)
        yield "Local variance", figures.VARIANCE_HELP, variance


def _drawn(chart: object, is_map: bool = False) -> figure:
    """A notebook's chart in the page's style. A map keeps its shape; the rest fill their places."""
    from holoviews.plotting.bokeh import BokehRenderer

    plot = BokehRenderer.instance().get_plot(chart).state
    if is_map:
        shrink = min(MAP_FRAME[0] / plot.frame_width, MAP_FRAME[1] / plot.frame_height)
        plot.frame_width = round(shrink * plot.frame_width)
        plot.frame_height = round(shrink * plot.frame_height)
    else:
        plot.update(frame_width=None, frame_height=None, sizing_mode="stretch_both")
    plot.update(title=None, toolbar_location="right", toolbar_inner=True)
    plot.toolbar.update(tools=[], active_drag=None, active_scroll=None)
    plots.restyle(plot)
    plots.style_legend(plot)
    return plot
