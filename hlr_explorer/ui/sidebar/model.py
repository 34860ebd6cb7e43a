"""The covariance family, the approximation, and parameters that are fixed."""

from dataclasses import replace

import panel as pn
from panel.viewable import Viewable

from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.model.families import FAMILIES, PARAMETERS
from hlr_explorer.ui.parts.controls import bind, column, row, widget
from hlr_explorer.ui.parts.text import escape, html_pane, plain
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.fields import choice, labels_of, meaning, number_box, write
from hlr_explorer.wording import labelled


def covariance_section(state: State) -> Viewable:
    """Choices here release any fixed parameter that they leave no room for."""

    def choose_family(family: str) -> None:
        state.apply(state.wanted.with_family(family))

    def choose_directions(anisotropic: bool) -> None:
        if anisotropic and state.field is not None:
            state.field.local_plane()  # Refuses a region too large for one.
        fixed = tuple(pair for pair in state.wanted.fixed if not PARAMETERS[pair[0]].directional)
        state.edit(anisotropic=anisotropic, fixed=fixed)

    family = choice(
        state,
        "family",
        "Family",
        "The shape of the curve that is fitted to the variogram.",
        labels_of(FAMILIES),
        choose_family,
    )
    directions = choice(
        state,
        "anisotropic",
        "Directions",
        "Choose anisotropic if the variogram's image is an oval rather than a circle.",
        {"All alike": False, "Anisotropic": True},
        choose_directions,
    )
    line = html_pane("", "help")

    def explain() -> None:
        # The weighting is an expert's setting, but a warning's button or a choice may set it.
        weighted = " Weighted by scale." * (state.wanted.weighting == "scales")
        line.object = escape(FAMILIES[state.wanted.family].help + weighted)

    state.watch(explain, "analysis")
    return column(row(family, directions), line)


def approximation_section(state: State) -> Viewable:
    """The rank shows its default for these data until the user types another."""

    def choose_method(method: str) -> None:
        old = state.wanted.approximation
        tolerance = old.rank_tolerance if method in ("nn", "hlr") else None
        # A block that suits one method may not suit the next.
        write(
            state,
            "approximation",
            replace(old, method=method, block=None, rank_tolerance=tolerance),
        )

    method = choice(
        state,
        "approximation.method",
        "Method",
        "The exact likelihood is too slow for a large map. Each method is a shortcut to it.",
        {f"{name}: {entry.label}": name for name, entry in METHODS.items()},
        choose_method,
    )
    rank = widget(
        pn.widgets.IntInput,
        "Rank",
        "How much of its surroundings each point remembers. Higher is truer, and slower.",
        width=64,
    )
    bind(
        state,
        rank,
        lambda: resolved(state).rank,
        lambda new: write(state, "approximation.rank", new),
    )
    return column(row(method, rank), meaning(state, "approximation.method", METHODS))


def resolved(state: State) -> Approximation:
    """The approximation, with the defaults for the loaded data filled in."""
    approximation = state.wanted.approximation
    return resolve(approximation, state.field) if state.field else approximation


def fixed_section(state: State) -> Viewable:
    """A box for each parameter of the chosen family."""
    boxes = {name: _fixed_box(state, name) for name in PARAMETERS}

    def update() -> None:
        analysis, field = state.wanted, state.field
        implied = {
            name: analysis.known[name] for name in analysis.known.keys() - dict(analysis.fixed)
        }
        units = field.units if field and analysis.preparation.transform == "none" else ""
        for name, box in boxes.items():
            parameter = analysis.kind.parameters.get(name, PARAMETERS[name])
            unit = parameter.unit(field.metric.unit if field else "", units)
            box.param.update(
                label=plain(labelled(parameter.label, unit)),
                visible=name in analysis.kind.parameters,
                disabled=name not in analysis.parameters or name in implied,
                placeholder=f"{implied[name]:g}" if name in implied else "free",
            )

    state.watch(update, "analysis")
    pairs = {
        "display": "grid",
        "grid-template-columns": "repeat(2, minmax(0, 1fr))",
        "gap": "4px 6px",
    }
    note = html_pane("What you leave empty is estimated.", "help")
    return column(note, column(*boxes.values(), styles=pairs))


def _fixed_box(state: State, name: str) -> pn.widgets.TextInput:
    def entered(value: float | None) -> None:
        fixed = dict(state.wanted.fixed) | {name: value}
        state.edit(fixed=tuple(pair for pair in fixed.items() if pair[1] is not None))

    def current() -> float | None:
        return dict(state.wanted.fixed).get(name)

    parameter = PARAMETERS[name]
    return number_box(state, parameter.label, parameter.help, current, entered, placeholder="free")
