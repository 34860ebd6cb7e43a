"""Work on all the points of the selected fit, at its covariance."""

from collections.abc import Callable
from typing import Any

import panel as pn

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.fit import fitted_points
from hlr_explorer.likelihood.approximation import EPSILONS, METHODS, ORDERS, Approximation
from hlr_explorer.likelihood.jitter import jittered
from hlr_explorer.quality.suggestion import TOLERANCE
from hlr_explorer.ui.learn.layout import controls
from hlr_explorer.ui.learn.task import Task
from hlr_explorer.ui.parts.controls import W, widget
from hlr_explorer.ui.session.background import Callback


class FitTask(Task):
    """Runs `function(points, covariance, *approximations(), seed)`, and keeps those `points`."""

    points: Field

    def run_at_fit(
        self,
        function: Callable[..., Any],
        approximations: Callable[[], tuple[Approximation, ...]],
        done: Callback,
        reported: Callback | None = None,
    ) -> None:
        """Without `reported`, the reports go to the status line."""
        fit = self._state.selected
        if fit is None:
            return
        try:
            chosen = approximations()
        except InputError as error:
            return self.refuse(str(error))

        def arguments() -> tuple[Any, ...]:
            self.points = fitted_points(self._state.field_of(fit), fit.analysis)
            return self.points, jittered(fit.covariance, fit.jitter), *chosen, fit.analysis.seed

        self.run(function, arguments, reported or (lambda news: self.say(f"{news.message}…")), done)


class ApproximationWidgets:
    """Every setting of an approximation, in two rows. `name` starts each label."""

    def __init__(self, name: str, methods: tuple[str, ...] = tuple(METHODS)) -> None:
        def control(kind: type[W], words: str, help: str, **options: Any) -> W:
            return widget(kind, f"{name} {words}".strip().capitalize(), help, **options)

        select, whole = pn.widgets.Select, pn.widgets.IntInput
        explained = " ".join(f"{each}: {METHODS[each].help}" for each in methods)
        orders = [order for order in ORDERS if order != "auto"]
        self._widgets = {
            "method": control(select, "method", explained, options=list(methods)),
            "rank": control(whole, "rank", "With a tolerance, the largest allowed.", start=1),
            "block": control(whole, "block", "The most points predicted together.", start=1),
            "order": control(select, "order", "Which points come first.", options=orders),
            "epsilon": control(
                select, "rule for ε²", "What hlr puts for what it cuts.", options=list(EPSILONS)
            ),
            "rank_tolerance": control(
                pn.widgets.FloatInput,
                "tolerance",
                "Each hierarchy takes the least rank that adds at most this much KL a point. "
                "Empty is one rank for all.",
                step=TOLERANCE / 10,
            ),
        }
        each = list(self._widgets.values())
        self.rows = controls(*each[:3]), controls(*each[3:])

    def adopt(self, approximation: Approximation) -> None:
        """Show an approximation that has every choice made."""
        for name, control in self._widgets.items():
            control.value = getattr(approximation, name)

    def read(self) -> Approximation:
        """What the widgets say."""
        return Approximation(**{name: control.value for name, control in self._widgets.items()})


def describe(approximation: Approximation) -> str:
    """An approximation in a few words."""
    a = approximation
    rank = f"ranks up to {a.rank}" if a.rank_tolerance else f"rank {a.rank}"
    blocks = "" if a.block == 1 or a.method == "ind" else f" in blocks of {a.block}"
    return f"{a.method} at {rank}{blocks}"
