"""Settings whose defaults suit nearly everyone."""

from functools import partial

import panel as pn
from panel.viewable import Viewable

from hlr_explorer.data.holdout import HOLDOUT_KINDS, Holdout
from hlr_explorer.estimation.analysis import WEIGHTINGS
from hlr_explorer.likelihood.approximation import EPSILONS, ORDERS
from hlr_explorer.ui.parts.controls import bind, column, row, widget
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.fields import choice, number_box, read, write
from hlr_explorer.ui.sidebar.model import resolved

USUAL_HOLDOUT = 1000


def expert_section(state: State) -> Viewable:
    """Validation, the details of the approximation, and where the fit runs."""
    block = _box(
        state,
        "approximation.block",
        "Block",
        "The most points that are predicted together. Larger is quicker.",
    )
    tolerance = _box(
        state,
        "approximation.rank_tolerance",
        "Rank tolerance",
        "Lets each point use a lower rank, if that loses at most this much KL. Try 0.001.",
        whole=False,
    )
    tolerance.placeholder = "off"
    order = _listed(
        state, "approximation.order", "Order", "Which points are predicted first.", ORDERS
    )
    epsilon = _listed(
        state,
        "approximation.epsilon",
        "Epsilon",
        "What hlr puts in place of the patterns it drops.",
        EPSILONS,
    )
    likelihood = choice(
        state,
        "ml",
        "Likelihood",
        "REML allows for the trend having been estimated; plain likelihood does not.",
        {"REML": False, "Plain": True},
    )
    weighting = choice(
        state,
        "weighting",
        "Weighting",
        _explained("What has a say in the estimates.", WEIGHTINGS),
        {f"By {name.removesuffix('s')}": name for name in WEIGHTINGS},
    )
    seed = number_box(
        state,
        "Seed",
        "The same seed gives the same random order and the same held-out points.",
        lambda: state.wanted.seed,
        lambda new: state.edit(seed=new or 0),
        whole=True,
    )

    def update() -> None:
        approximation = resolved(state)
        block.placeholder = f"auto: {approximation.block or ''}"
        block.disabled = approximation.method == "ind"
        tolerance.disabled = approximation.method not in ("nn", "hlr")
        epsilon.disabled = approximation.method != "hlr"

    state.watch(update, "analysis")
    rows = [_holdout(state), row(block, order), row(tolerance, epsilon), row(likelihood, seed)]
    return column(weighting, *rows, _scheduler(state))


def _box(
    state: State, path: str, label: str, help: str, whole: bool = True
) -> pn.widgets.TextInput:
    current, entered = partial(read, state, path), partial(write, state, path)
    return number_box(state, label, help, current, entered, whole)


def _listed(
    state: State, path: str, label: str, help: str, meanings: dict[str, str]
) -> pn.widgets.Select:
    """A drop-down whose help explains each option."""
    return choice(state, path, label, _explained(help, meanings), {name: name for name in meanings})


def _explained(help: str, meanings: dict[str, str]) -> str:
    return help + "\n\n" + "\n".join(f"- **{name}**: {text}" for name, text in meanings.items())


def _holdout(state: State) -> pn.Row:
    def choose(kind: str) -> None:
        old, n = state.wanted.holdout, state.field.n if state.field else 0
        count = old.count if old else min(USUAL_HOLDOUT, max(1, n // 10))
        state.edit(holdout=None if kind == "none" else Holdout(count, kind))

    def entered(count: int | None) -> None:
        kind = (state.wanted.holdout or Holdout()).kind
        state.edit(holdout=Holdout(count, kind) if count else None)

    help = _explained("Sets readings aside, to test the fit's predictions on.", HOLDOUT_KINDS)
    kind = widget(pn.widgets.Select, "Hold out", help, options=["none", *HOLDOUT_KINDS])
    bind(state, kind, lambda: getattr(state.wanted.holdout, "kind", "none"), choose)
    count = number_box(
        state,
        "Points held out",
        "How many readings the fit does not see. The Predict tab scores them.",
        lambda: getattr(state.wanted.holdout, "count", None),
        entered,
        whole=True,
        placeholder="0",
    )
    return row(kind, count)


def _scheduler(state: State) -> pn.widgets.TextInput:
    box = widget(
        pn.widgets.TextInput,
        "Dask scheduler",
        "The address of a running cluster, for maps too large for this machine.",
        placeholder="tcp://host:8786" if state.paths.local else "only on the server's own machine",
        disabled=not state.paths.local,
    )
    bind(state, box, lambda: state.scheduler, state.use_scheduler)
    return box
