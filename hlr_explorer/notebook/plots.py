"""`field.plot()` and `model.plot()`. Importing HoloViews takes seconds, so import this late."""

import holoviews as hv

from hlr_explorer.data.field import Field
from hlr_explorer.drawing import charts
from hlr_explorer.drawing.maps import MapChart
from hlr_explorer.drawing.markup import plain
from hlr_explorer.drawing.raster import MOST_MARKERS, compile_datashader
from hlr_explorer.estimation.result import Fit
from hlr_explorer.notebook.bar import in_notebook
from hlr_explorer.wording import date_text

Span = tuple[float, float] | None


def field_plot(field: Field) -> hv.Overlay | hv.DynamicMap:
    """A map that holds every reading if it can; or else one that datashader redraws on a zoom."""
    _prepare_notebook()
    chart, grid = MapChart(field), field.grid
    title = plain(date_text(field.date)) if field.date else ""
    if grid and grid.columns <= 2 * chart.home.width and grid.rows <= 2 * chart.home.height:
        return charts.styled(chart.draw(detail=2), title=title)
    if field.n <= MOST_MARKERS:
        return charts.styled(chart.draw(), title=title)

    def redraw(x_range: Span, y_range: Span) -> hv.Overlay:
        bounds = (x_range[0], y_range[0], x_range[1], y_range[1]) if x_range and y_range else None
        return charts.styled(chart.draw(bounds), title=title)

    compile_datashader()
    return hv.DynamicMap(redraw, streams=[hv.streams.RangeXY()])


def model_plot(fit: Fit, field: Field) -> hv.Layout:
    """The model over the data's variogram, and its check scale by scale."""
    _prepare_notebook()
    panels = [charts.styled(charts.variograms(fit, field), title="Marks: data. Lines: model.")]
    if fit.scale_check:
        panels.append(charts.styled(charts.scales(fit), title="In the band, the model holds."))
    return charts.styled(hv.Layout(panels), shared_axes=False)


def _prepare_notebook() -> None:
    """A notebook shows nothing of HoloViews' until its extension is loaded."""
    if in_notebook() and not getattr(hv.extension, "_loaded", False):
        hv.extension("bokeh", logo=False)
