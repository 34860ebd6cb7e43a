"""What the fit maximises, step by step."""

from bokeh.models import ColumnDataSource
from panel.viewable import Viewable

from hlr_explorer.drawing.fitting import criterion
from hlr_explorer.ui.explore.findings import Findings
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import Heading, card, chart


def trace_card(findings: Findings) -> Viewable:
    """Steps on a subset are hollow and dashed: their level is only an estimate."""
    plot = plots.figure("Time (s)", "Per point (nats)")
    heading = Heading("Log-likelihood")
    plot.x_range.start = 0
    sources, markers = {}, []
    for subset, label, colour in (
        (True, "subset", plots.NEUTRAL),
        (False, "all points", plots.ACCENT),
    ):
        source = sources[subset] = ColumnDataSource({"x": [], "y": []}, name=f"trace of {label}")
        style = {"source": source, "color": colour, "legend_label": label}
        plot.line(line_dash="dashed" if subset else "solid", line_width=1.5, **style)
        markers.append(plot.scatter(size=6, fill_alpha=0 if subset else 1, **style))
    plots.legend_above(plot, location="right")
    plot.yaxis.ticker.desired_num_ticks = 4
    plots.hover(plot, markers, **{"Per point": "@y{%.6f}", "Seconds": "@x{%.1f}"})
    note = plots.placeholder(plot, "Press Fit to watch the\nlikelihood climb.")

    def update() -> None:
        steps = findings.course.steps if findings.course else ()
        note.visible, plot.legend.visible = not steps, any(step.subset for step in steps)
        named = criterion(findings.course.analysis) if findings.course else "Log-likelihood"
        kind = named.partition(" ")[0].lower() + " · " if " " in named else ""
        heading.remark(f"{kind}higher is better")
        findings.name_image(plot, "trace", of_fit=True)
        for subset, source in sources.items():
            chosen = [step for step in steps if step.subset == subset]
            source.data = {
                "x": [step.seconds for step in chosen],
                "y": [step.loglik_per_point for step in chosen],
            }

    findings.watch(update, "course")
    return card(heading.pane, chart(plot))
