"""The widgets that describe a simulated design, shared by three of the views."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import panel as pn

from hlr_explorer.likelihood.approximation import EPSILONS, ORDERS, Approximation
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.paper import Case
from hlr_explorer.ui.learn.layout import slider
from hlr_explorer.ui.parts.controls import widget
from hlr_explorer.ui.parts.listening import on_change

_ORDERS = {"cell by cell": "given"} | {
    name: name for name in ORDERS if name not in ("auto", "given", "raster")
}


class Settings:
    """Sliders for the covariance and n, and drop-downs for the order and ε².

    `changed` is called whenever one of them moves, or one of the widgets given to `include`.
    """

    def __init__(self, case: Case, sizes: Sequence[int], changed: Callable[[], None]) -> None:
        self._changed, self._held = changed, False
        self.n = slider(
            pn.widgets.DiscreteSlider, "Points n", "On the unit square", options=list(sizes)
        )
        self.range = _slider("Range β", "How far likeness reaches", 0.02, 1.0, 0.01)
        self.smoothness = _slider("Smoothness ν", "Low is a rough field", 0.2, 2.5, 0.05)
        self.nugget = _slider("Nugget τ²", "Noise in each reading", 0.0, 0.5, 0.01)
        self.order = widget(
            pn.widgets.Select,
            "Order",
            "Which points come first. The paper's results are for cell by cell. "
            + " ".join(f"{name}: {ORDERS[name]}" for name in list(_ORDERS)[1:]),
            options=_ORDERS,
            width=110,
        )
        self.epsilon = widget(
            pn.widgets.Select,
            "Rule for ε²",
            "What hlr puts in place of the eigenvalues that it cuts. "
            + " ".join(f"{name}: {meaning}" for name, meaning in EPSILONS.items()),
            options=list(EPSILONS),
            width=95,
        )
        self.adopt(case)
        self.include(self.n, *self.covariance_sliders, self.order, self.epsilon)

    @property
    def covariance_sliders(self) -> tuple[pn.widgets.FloatSlider, ...]:
        """Range, smoothness and nugget."""
        return self.range, self.smoothness, self.nugget

    @property
    def covariance(self) -> Matern:
        """The covariance that the sliders describe. Its sill is 1."""
        return Matern(1.0, *(round(each.value, 6) for each in self.covariance_sliders))

    def approximation(self, rank: int | None = None) -> Approximation:
        """Single points, in the chosen order."""
        return Approximation(rank=rank, block=1, order=self.order.value, epsilon=self.epsilon.value)

    def include(self, *widgets: pn.widgets.Widget) -> None:
        """Report changes of these widgets too."""
        for each in widgets:
            on_change(each, lambda _: self._held or self._changed())

    def adopt(self, case: Case) -> None:
        """Set the widgets to a case, taken as in the paper."""
        self.n.value, self.order.value, self.epsilon.value = case.n, "given", "optimal"
        for name in ("range", "smoothness", "nugget"):
            getattr(self, name).value = getattr(case.covariance, name)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Report the changes made inside as one."""
        self._held = True
        try:
            yield
        finally:
            self._held = False
        self._changed()


def seed_input() -> pn.widgets.IntInput:
    """The seed of a simulation."""
    return widget(
        pn.widgets.IntInput, "Seed", "Another seed gives another random draw.", start=0, width=70
    )


def _slider(label: str, help: str, start: float, end: float, step: float) -> pn.widgets.FloatSlider:
    return slider(pn.widgets.FloatSlider, label, help, start=start, end=end, step=step)
