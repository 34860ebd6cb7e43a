"""Brings back fits and their settings, and asks where their data went. It holds no widgets."""

import contextlib
from dataclasses import dataclass, replace

import param

from hlr_explorer.data.reading.limits import TooLargeError
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.saving.files import Entry, Project, pointed_at, read_unchanged
from hlr_explorer.ui.session.state import State


@dataclass(frozen=True)
class Lost:
    """Settings whose data, of this fingerprint, are not where they should be, and why."""

    analysis: Analysis
    fingerprint: str | None
    message: str


class Restorer(param.Parameterized):
    """Settings come back only together with the very data that they were saved with."""

    lost: Lost | None = param.Parameter(None)

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state

    def project(self) -> Project:
        """All the work on the page."""
        state = self._state
        entries = tuple(Entry(fit, state.scores_of(fit) or None) for fit in state.fits)
        held = state.loaded is not None and not state.loaded.thinned
        fingerprint = state.field.fingerprint if held and state.field else None
        return Project(state.analysis, entries, fingerprint)

    def open(self, project: Project) -> None:
        """Add a file's fits to those on the page, and turn to its settings."""
        for entry in project.entries:
            self._add(entry)
        self._restore(project.settings, project.fingerprint)

    def select(self, fit: Fit) -> None:
        """Show a fit, and turn to its settings."""
        self._state.select(fit, restore=False)
        self._restore(fit.analysis, fit.fingerprint)

    def point_to(self, path: str) -> None:
        """Try another file for the lost data. Every fit that it suits then refers to it."""
        if (lost := self.lost) is None:
            return
        strays = [fit for fit in self._state.fits if _path(fit.analysis) == _path(lost.analysis)]

        def work() -> tuple[Analysis, list[Fit]]:
            found = self._verified(pointed_at(lost.analysis, path), lost.fingerprint)
            suited = {lost.fingerprint}
            for fingerprint, fit in {fit.fingerprint: fit for fit in strays}.items():
                with contextlib.suppress(InputError):
                    if fingerprint not in suited:
                        self._verified(pointed_at(fit.analysis, path), fingerprint)
                    suited.add(fingerprint)
            return found, [fit for fit in strays if fit.fingerprint in suited]

        def failed(message: str) -> None:
            self.lost = replace(lost, message=message)

        self._state.compute(self, work, lambda result: self._move(*result), failed)

    def _restore(self, analysis: Analysis, fingerprint: str | None) -> None:
        state, self.lost = self._state, None
        state.background.forget(self)
        loaded = state.field is not None and state.field.fingerprint == fingerprint
        if loaded and analysis.source == state.analysis.source:
            state.apply(analysis)
            return

        def failed(message: str) -> None:
            self.lost = Lost(analysis, fingerprint, message)

        state.compute(
            self,
            lambda: self._verified(analysis, fingerprint),
            lambda found: state.apply(found, reread=True),
            failed,
        )

    def _verified(self, analysis: Analysis, fingerprint: str | None) -> Analysis:
        # The guard comes first: even whether a file exists is not every visitor's to know.
        if analysis.source is not None:
            analysis = replace(analysis, source=self._state.paths.checked(analysis.source))
        # A grid that only a cluster can hold cannot be checked here, and opens as an overview.
        with contextlib.suppress(TooLargeError):
            read_unchanged(analysis, fingerprint)
        return analysis

    def _move(self, found: Analysis, fits: list[Fit]) -> None:
        state, selected = self._state, self._state.selected
        for fit in (fit for fit in fits if fit in state.fits):
            moved = replace(fit, analysis=pointed_at(fit.analysis, _path(found) or ""))
            scores = state.scores_of(fit)
            state.remove(fit)
            self._add(Entry(moved, scores))
            selected = moved if fit == selected else selected
        if selected is not None:
            state.select(selected, restore=False)
        self.lost = None
        state.apply(found, reread=True)

    def _add(self, entry: Entry) -> None:
        self._state.select(entry.fit, restore=False)
        if entry.scores:
            self._state.record_scores(entry.fit, entry.scores)


def _path(analysis: Analysis) -> str | None:
    return analysis.source.path if analysis.source else None
