"""What the page must say about the data and the fit on show, each with what would mend it."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.state import State
from hlr_explorer.wording import date_text

_SWAP = re.compile(r"\((--x .+? --y .+?)\) would put them on land")
_ONE_DATE = re.compile(r" For one date, use --select (.+?)=(.+?);.*")


@dataclass(frozen=True)
class Advice:
    """A warning, and the buttons that mend it by their labels."""

    text: str
    actions: Mapping[str, Callable[[], object]] = field(default_factory=dict, compare=False)


def advice_for(state: State) -> list[Advice]:
    """The data's warnings, and then the fit's unless it is out of date."""
    return [*_about_data(state), *_about_fit(state)]


def _about_data(state: State) -> Iterator[Advice]:
    for warning in state.whole.warnings if state.whole else ():
        actions: dict[str, Callable[[], object]] = {}
        if swap := _SWAP.search(warning):
            _, x, _, y = shlex.split(swap[1])
            actions["Swap them"] = partial(_reread, state, x=x, y=y)
        if pooled := _ONE_DATE.search(warning):
            name, day = pooled.groups()
            actions[f"Take {date_text(day)} alone"] = partial(_select, state, name, day)
            actions["Step through the dates"] = partial(setattr, state, "tab", "Series")
            warning = warning.replace(pooled[0], "")
        yield Advice(in_app_words(warning), actions)


def _about_fit(state: State) -> Iterator[Advice]:
    if state.selected is not None and not state.stale:
        for remedy in state.selected.remedies:
            action = partial(_refit, state, remedy.applied)
            yield Advice(in_app_words(remedy.warning), {remedy.label: action})


def _reread(state: State, x: str, y: str) -> None:
    if source := state.wanted.source:
        state.edit(source=replace(source, x=x, y=y, exclude=()), region=None)


def _select(state: State, name: str, label: str) -> None:
    if source := state.wanted.source:
        state.edit(
            source=replace(source, select=tuple((dict(source.select) | {name: label}).items()))
        )


def _refit(state: State, mend: Callable[[Analysis], Analysis]) -> None:
    with state.guard():
        state.apply(mend(state.wanted))
        state.redo()
