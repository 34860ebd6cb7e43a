"""Each method's Godambe information against the Fisher information, by rank."""

import panel as pn
from bokeh.models import Span

from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.efficiency import Efficiency, efficiencies
from hlr_explorer.quality.paper import PANELS, Case
from hlr_explorer.ui.learn import charts
from hlr_explorer.ui.learn.layout import beside, card, controls, formula, problem, prose, stack
from hlr_explorer.ui.learn.settings import Settings
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import chart, widget
from hlr_explorer.ui.session.state import State

PARAMETERS = [name for name, each in Matern.parameters.items() if not each.directional]
RANKS = (2, 3, 4, 6, 8, 12, 16)
SIZES = (100, 225, 400, 625, 900)


class EfficiencyView:
    """One plot a parameter."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._settings = settings = Settings(PANELS[0], SIZES, self._compute)
        self._smoothness = widget(
            pn.widgets.Select,
            "Smoothness is",
            "Whether the smoothness is estimated with the other parameters.",
            options=["estimated", "known"],
            width=110,
        )
        settings.include(self._smoothness)
        self._lines = {name: _plot(name) for name in PARAMETERS}
        self._status = prose()
        panes = [chart(lines.plot) for lines in self._lines.values()]
        self.layout = stack(
            prose(
                "Estimates from an approximate likelihood scatter more than exact ones. At an "
                "efficiency of 0.5, half of the simulated data might as well have been thrown "
                "away. Look for the parameter that suffers most; hlr can pass 1, because its "
                "estimates are slightly biased."
            ),
            controls(
                settings.n,
                *settings.covariance_sliders,
                self._smoothness,
                settings.order,
                settings.epsilon,
            ),
            card(
                self._status, beside(*panes[:2], min_height=200), beside(*panes[2:], min_height=200)
            ),
            prose(
                "Efficiency is the inverse of Fisher's information over the inverse of Godambe's, ",
                formula("(<i>H J</i><sup>−1</sup><i>H</i>)<sup>−1</sup>"),
                ".",
            ),
        )
        self._compute()

    def _compute(self) -> None:
        case = Case(self._settings.n.value, self._settings.covariance, RANKS)
        parameters, settings = self._estimated(case.covariance), self._settings.approximation()
        self._status.object = "Computing…"
        self._state.compute(
            self, lambda: efficiencies(case, parameters, settings), self._show, self._refuse
        )

    def _estimated(self, covariance: Matern) -> list[str]:
        """A zero nugget lies on its bound, where the theory does not apply."""
        known = {"nugget": covariance.nugget == 0, "smoothness": self._smoothness.value == "known"}
        return [name for name in PARAMETERS if not known.get(name)]

    def _show(self, results: dict[str, Efficiency]) -> None:
        self._status.object = charts.key()
        for name, lines in self._lines.items():
            if result := results.get(name):
                lines.show(dict.fromkeys(result.ratios, RANKS), result.ratios, RANKS)
                remark = f"the exact standard error is {result.relative_error:.0%}"
            else:
                lines.show({}, {}, ())
                remark = "taken as known" if results else "not computed"
            lines.plot.title.text = f"{name.capitalize()}: {remark}"

    def _refuse(self, message: str) -> None:
        self._show({})
        self._status.object = problem(message)


def _plot(parameter: str) -> charts.MethodLines:
    plot = charts.figure("Rank r", "Efficiency (ratio)", title=parameter.capitalize())
    plot.xaxis.ticker = list(RANKS)
    # Unseen corners keep 0 and 1 in view, whatever the curves do.
    plot.scatter([RANKS[0], RANKS[-1]], [0, 1], alpha=0)
    plot.add_layout(Span(location=1, line_color=plots.NEUTRAL, line_dash="dashed"))
    return charts.MethodLines(plot, f"efficiency {parameter}")
