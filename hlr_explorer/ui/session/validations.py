"""Scores each fit that held readings out, whichever tab is in front, and cross-validates."""

import weakref
from dataclasses import dataclass

import param

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.jobs.job import Job
from hlr_explorer.jobs.predicting import run_cross_validation, run_validation
from hlr_explorer.prediction.validation import Validation
from hlr_explorer.ui.session.state import State, Watchable
from hlr_explorer.ui.session.workspace import fit_key


@dataclass(eq=False)
class CrossValidation:
    """One that was asked for. It has a `job` once the fit's `field` has been read."""

    fit: Fit
    title: str
    field: Field | None = None
    job: Job | None = None


class Validations(Watchable):
    """One job at a time. A fit is tried once, unless it is asked for again."""

    changed: bool = param.Event(doc="Fires when a validation starts, reports or ends.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._results: dict[str, tuple[Validation, Field]] = {}
        self._tried: set[str] = set()
        self.running: Fit | None = None
        self.job: Job | None = None
        self._cross: CrossValidation | None = None
        state.watch(self._start_next, "fits", "selected", "analysis", "tab")

    def of(self, fit: Fit) -> tuple[Validation, Field] | None:
        """A fit's validation and its whole field, if that has finished."""
        return self._results.get(fit_key(fit))

    def again(self, fit: Fit) -> None:
        """Try a fit whose validation was stopped or failed."""
        self._tried.discard(fit_key(fit))
        self._start_next()

    @property
    def cross(self) -> CrossValidation | None:
        """The cross-validation of the selected fit, if that is the last test asked for."""
        return self._cross if self._cross and self._cross.fit == self._state.selected else None

    def cross_validate(self, fit: Fit, folds: int | str, kind: str) -> None:
        """Predict each of a fit's readings from the rest: singly ("loo"), or in so many folds."""
        state = self._state
        title = "each place left out in turn" if folds == "loo" else f"in {folds} folds ({kind})"

        def submit(field: Field) -> None:
            cross.field = field
            cross.job = state.submit(
                run_cross_validation,
                *(fit, field, folds, kind),
                reported=lambda _: self.param.trigger("changed"),
                ended=lambda job: self.param.trigger("changed") if job.result else give_up(),
            )

        def give_up(message: str = "") -> None:
            state.error = message or state.error
            if self._cross is cross:
                self.drop_cross()

        self.drop_cross()
        self._cross = cross = CrossValidation(fit, title)
        state.compute((self, "cross"), lambda: state.field_of(fit), submit, give_up)
        self.changed = True

    def drop_cross(self) -> None:
        """End and forget the cross-validation, so that a hold-out's scores show."""
        cross, self._cross = self._cross, None
        self._state.background.forget((self, "cross"))
        if cross and cross.job:
            cross.job.stop()
        self.changed = True

    def stop(self) -> None:
        """End the validation of a hold-out that is running."""
        if self.job is not None:
            self.job.stop()

    def _start_next(self) -> None:
        state = self._state
        keys = {fit_key(fit): fit for fit in state.fits if fit.analysis.holdout}
        self._results = {key: found for key, found in self._results.items() if key in keys}
        self._tried &= set(keys)
        # Scores outlive the page, but the plots need the predictions themselves.
        shown = state.tested if state.tab == "Predict" else None
        for key, fit in keys.items():
            wanted = fit == shown or not state.scores_of(fit)
            if wanted and key not in self._tried and self.running is None:
                self._tried.add(key)
                self._start(fit)

    def _start(self, fit: Fit) -> None:
        state = self._state

        def submit(field: Field) -> None:
            self.job = state.submit(
                run_validation,
                fit,
                field,
                reported=lambda _: self.param.trigger("changed"),
                done=lambda validation: keep(validation, field),
                ended=lambda _: self._end(),
            )

        def keep(validation: Validation, field: Field) -> None:
            self._results[fit_key(fit)] = validation, field
            scores = vars(validation.scores["kriging"])
            state.record_scores(fit, {name: scores[name] for name in scores if name != "n"})

        self.running = fit
        self.changed = True
        # Data that have moved are reported where the user can point to them.
        state.compute(self, lambda: state.field_of(fit), submit, lambda _: self._end())

    def _end(self) -> None:
        self.running = self.job = None
        self.changed = True
        self._start_next()


# Each lives as long as the state that it watches, so the state's id stays its own.
_of_state: weakref.WeakValueDictionary[int, Validations] = weakref.WeakValueDictionary()


def validations_of(state: State) -> Validations:
    """The page's validations, which begin when they are first asked for."""
    if (found := _of_state.get(id(state))) is None:
        found = _of_state[id(state)] = Validations(state)
    return found
