"""The residuals' histogram and normal quantile plot."""

import numpy as np
from bokeh.models import ColumnDataSource
from panel.viewable import Viewable

from hlr_explorer.ui.explore.findings import Findings
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import Heading, card, chart, row
from hlr_explorer.ui.parts.text import decimals, with_unit

REFUSED = "Choose a trend and\na transform that suit\nthese data."
WAITING = "The residuals of the\ntrend will appear here."


def distribution_card(findings: Findings) -> Viewable:
    """Both plots, each with what a normal distribution would give."""
    heading = Heading("Residuals")
    bars = ColumnDataSource({"left": [], "right": [], "top": []}, name="histogram")
    curve, points, line = (ColumnDataSource({"x": [], "y": []}) for _ in range(3))

    left = plots.figure("Residual", "Density")
    left.quad(bottom=0, source=bars, fill_color=plots.ACCENT, fill_alpha=0.75, line_color=None)
    left.line(source=curve, color=plots.CONTRAST, line_width=2)
    left.y_range.start = 0
    right = plots.figure("Normal quantile (std. dev.)", "Residual")
    right.scatter(source=points, color=plots.ACCENT, size=3)
    right.line(source=line, color=plots.CONTRAST, line_width=2)
    for axis in (*left.xaxis, *right.xaxis):
        axis.ticker.desired_num_ticks = 4
    notes = [plots.placeholder(plot, WAITING) for plot in (left, right)]

    def update() -> None:
        residuals = findings.residuals
        for note in notes:
            note.update(visible=residuals is None, text=REFUSED if findings.refused else WAITING)
        if residuals is None:
            heading.remark("")
            plots.empty(bars, curve, points, line)
            return
        histogram, (normal, observed) = residuals.histogram, residuals.quantiles
        edges, ends = histogram.edges, np.array([normal[0], normal[-1]])
        bars.data = {"left": edges[:-1], "right": edges[1:], "top": histogram.density}
        curve.data = dict(zip("xy", histogram.normal_curve(), strict=True))
        points.data = {"x": normal, "y": observed}
        line.data = {"x": ends, "y": histogram.mean + histogram.sd * ends}
        left.xaxis.axis_label = right.yaxis.axis_label = with_unit("Residual", residuals.unit)
        left.yaxis.axis_label = with_unit("Density", residuals.unit and f"per {residuals.unit}")
        findings.name_image(left, "histogram")
        findings.name_image(right, "quantiles")
        heading.remark(
            f"skew {decimals(histogram.skew, 2)} · normal data would follow the orange lines"
        )

    findings.watch(update, "residuals", "refused")
    return card(heading.pane, row(chart(left), chart(right), sizing_mode="stretch_both"))
