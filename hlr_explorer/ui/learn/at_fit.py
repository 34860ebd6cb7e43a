"""Work on all the points of the selected fit, at its covariance."""

from collections.abc import Callable
from typing import Any

import panel as pn

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.fit import fitted_points
from hlr_explorer.likelihood.approximation import METHODS, ORDERS, Approximation
from hlr_explorer.likelihood.jitter import jittered
from hlr_explorer.quality.suggestion import TOLERANCE
from hlr_explorer.ui.background import Callback
from hlr_explorer.ui.controls import widget
from hlr_explorer.ui.learn.task import Task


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
        """Without `reported`, the reports are messages for the status line."""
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

        self.run(function, arguments, reported or (lambda words: self.say(f"{words}…")), done)


class ApproximationWidgets:
    """A method with its rank, block and order. `name` starts each label."""

    def __init__(self, name: str, methods: tuple[str, ...] = tuple(METHODS)) -> None:
        def label(words: str) -> str:
            return f"{name} {words}".strip().capitalize()

        explained = " ".join(f"{each}: {METHODS[each].help}" for each in methods)
        self.method = widget(pn.widgets.Select, label("method"), explained, options=list(methods))
        self.rank = widget(
            pn.widgets.IntInput, label("rank"), "How much is kept of the neighbours.", start=1
        )
        self.block = widget(
            pn.widgets.IntInput, label("block"), "The most points predicted together.", start=1
        )
        self.order = widget(
            pn.widgets.Select,
            label("order"),
            "Which points come first.",
            options=[order for order in ORDERS if order != "auto"],
        )
        self._epsilon = "optimal"

    @property
    def widgets(self) -> tuple[pn.widgets.Widget, ...]:
        """All four, to be laid out."""
        return self.method, self.rank, self.block, self.order

    def adopt(self, approximation: Approximation) -> None:
        """Show an approximation that has every choice made."""
        for name in ("method", "rank", "block", "order"):
            getattr(self, name).value = getattr(approximation, name)
        self._epsilon = approximation.epsilon

    def read(self, rank_tolerance: float | None = None) -> Approximation:
        """What the widgets say."""
        method, rank, block, order = (each.value for each in self.widgets)
        return Approximation(method, rank, block, order, self._epsilon, rank_tolerance)


def tolerance_input(label: str, help: str) -> pn.widgets.FloatInput:
    """An amount of KL a point."""
    return widget(
        pn.widgets.FloatInput,
        f"{label} (nats a point)",
        help,
        value=TOLERANCE,
        start=1e-9,
        step=TOLERANCE / 10,
        css_classes=["lesson"],
    )


def describe(approximation: Approximation) -> str:
    """An approximation in a few words."""
    method, rank, block = approximation.method, approximation.rank, approximation.block
    if method == "ind":
        return f"ind at rank {rank}"
    return f"{method} at rank {rank}" + ("" if block == 1 else f" in blocks of {block}")
