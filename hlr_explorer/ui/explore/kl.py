"""KL of the five methods against rank, at the current estimates."""

import time

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, PrintfTickFormatter

from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.likelihood.threads import limited_to
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.quality.curves import Ladder, RankCurves, kl_by_rank
from hlr_explorer.ui.explore.findings import Course, Findings
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import Heading, card, chart
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.state import State

# While a fit runs, the comparison may take this share of its time.
SHARE_OF_FIT = 0.08
# Below this a KL is rounding, and a logarithmic axis has no zero.
FLOOR = 1e-9
WAITING = "During a fit: what each\nmethod loses against the\nexact likelihood."


class KlCard:
    """Computed beside the fit and not in it. The source's `tags` hold the seconds spent."""

    def __init__(self, state: State, findings: Findings) -> None:
        self._state, self._findings = state, findings
        self._analysis: Analysis | None = None
        self._ladder: Ladder | None = None
        self._asked: Covariance | None = None
        self._spent = self._last = 0.0
        self._heading = Heading("Information lost")
        self._plot = plot = plots.figure(
            "Rank (patterns kept)",
            "KL (nats; lower is better)",
            x_axis_type="log",
            y_axis_type="log",
        )
        plot.xaxis.ticker = self._ticker = FixedTicker()
        plot.xaxis.formatter = PrintfTickFormatter(format="%d")
        self._source = ColumnDataSource({key: [] for key in ("rank", *METHODS)}, name="kl curves")
        for name, method in METHODS.items():
            style = {"source": self._source, "color": method.colour, "legend_label": name}
            plot.line("rank", name, line_width=1.8, **style)
            markers = plot.scatter("rank", name, size=4, name=method.label, **style)
            plots.hover(plot, [markers], KL=f"@{name}", Rank="@rank", Method="$name")
        plots.legend_above(plot, glyph_width=8, label_standoff=2, spacing=3, location="right")
        self._note = plots.placeholder(plot, WAITING)
        self.view = card(self._heading.pane, chart(plot))
        self._clear(WAITING)
        state.watch(self._refresh, "polled")

    def _refresh(self) -> None:
        course = self._findings.course
        covariance = course.covariance if course else None
        if course is None or covariance is None:
            if self._asked is not None:
                self._state.background.forget(self)
                self._asked, self._analysis, self._ladder = None, None, None
                self._clear(WAITING)
        elif course.analysis != self._analysis:
            self._analysis, self._ladder = course.analysis, None
            self._spent = 0.0 if course.running else self._spent
            self._compute(course.analysis, covariance)
        elif covariance != self._asked and self._due(course):
            self._compute(course.analysis, covariance)

    def _due(self, course: Course) -> bool:
        if not course.running:
            return True
        affordable = self._spent + self._last <= SHARE_OF_FIT * course.steps[-1].seconds
        return affordable and not self._state.background.busy(self)

    def _compute(self, analysis: Analysis, covariance: Covariance) -> None:
        self._asked, known = covariance, self._ladder

        def work() -> tuple[Ladder, RankCurves, float, float]:
            start = time.thread_time()
            ladder = known or self._new_ladder(analysis)
            ready = time.thread_time()
            with limited_to(1):
                curves = ladder(covariance)
            return ladder, curves, time.thread_time() - start, time.thread_time() - ready

        def done(result: tuple[Ladder, RankCurves, float, float]) -> None:
            self._ladder, curves, spent, self._last = result
            self._spent += spent
            self._draw(curves)

        self._state.compute(self, work, done, self._fail)

    def _new_ladder(self, analysis: Analysis) -> Ladder:
        field = self._state.data_of(analysis)
        field = field.local_plane() if analysis.anisotropic else field
        with limited_to(1):
            return kl_by_rank(field, analysis.approximation, analysis.seed)

    def _draw(self, curves: RankCurves) -> None:
        losses = {name: np.maximum(curves.kl[name], FLOOR) for name in METHODS}
        self._source.update(data={"rank": list(curves.ranks)} | losses, tags=[self._spent])
        self._ticker.ticks = list(curves.ranks)
        self._reveal(True)
        self._findings.name_image(self._plot, "information-lost", of_fit=True)
        self._heading.remark(f"on {curves.n:,} of your points")

    def _reveal(self, visible: bool) -> None:
        self._note.visible = not visible
        self._plot.legend.visible = self._plot.axis.visible = self._plot.grid.visible = visible

    def _fail(self, message: str) -> None:
        self._clear("No comparison at\nthese estimates.")
        self._heading.remark(in_app_words(message))

    def _clear(self, note: str) -> None:
        plots.empty(self._source)
        self._note.text = note
        self._reveal(False)
        self._heading.remark("")
