"""Try candidates one after another on hidden readings, and keep those that predict them best."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.filling import candidates
from hlr_explorer.filling.trials import Trial, Trials, advantage, with_preparation
from hlr_explorer.filling.weights import shares
from hlr_explorer.progress import Progress, Report, saying

# A richer model must gain this many standard errors, and this share of the loss.
_CLEARLY, _WORTHWHILE = 2.0, 0.01


@dataclass(frozen=True)
class Tried:
    """The `step` of a report: a candidate, and its RMSE over that of inverse distance."""

    label: str
    score: float | None


class Contest:
    """One search for the best models. `given` names the settings that must stay."""

    def __init__(self, trials: Trials, given: Collection[str], places: int, report: Report) -> None:
        self._trials, self._given, self._places, self._report = trials, given, places, report
        self.tried: list[Tried] = []

    def winners(self, first: Analysis, optional: Collection[str]) -> list[tuple[float, Trial]]:
        """Weights and trials, the heaviest first. `optional` covariates must earn their place."""
        trials, field = self._trials, self._trials.test.known
        required = tuple(name for name in first.preparation.covariates if name not in optional)
        best = self._run(with_preparation(first, covariates=required), None)
        for name in optional:
            more = (*best.analysis.preparation.covariates, name)
            best = self._better(best, with_preparation(best.analysis, covariates=more), 1.0)
        for change in candidates.preparations(field, first, self._given):
            best = self._better(best, with_preparation(best.analysis, **change), _CLEARLY)

        pool, single = [best], trials.width == 0
        for other in candidates.covariances(
            field, best.analysis, self._given, self._places, single
        ):
            like = next((t for t in pool if t.analysis.family == other.family), None)
            pool += filter(None, [self._attempt(other, like)])
        weights = shares(np.array([trial.errors for trial in pool]), trials.patch, first.seed)
        if trials.are_few:
            losses = weights @ np.array([trial.errors for trial in pool])
            if advantage(losses**2, best.errors**2, trials.patch) < _CLEARLY:
                return [(1.0, best)]
        return [(float(weights[i]), pool[i]) for i in np.argsort(-weights) if weights[i] > 0]

    def _better(self, best: Trial, other: Analysis, margin: float) -> Trial:
        same_units = other.preparation.transform == best.analysis.preparation.transform
        trial = self._attempt(other, best if same_units else None)
        if trial is None or trial.losses.mean() > (1 - _WORTHWHILE) * best.losses.mean():
            return best
        return trial if advantage(trial.losses, best.losses, self._trials.patch) >= margin else best

    def _attempt(self, analysis: Analysis, like: Trial | None) -> Trial | None:
        """None if the data do not suit the candidate."""
        try:
            return self._run(analysis, like)
        except InputError:
            self._tell(Tried(candidates.label(analysis), None))
            return None

    def _run(self, analysis: Analysis, like: Trial | None) -> Trial:
        name = candidates.label(analysis)
        trial = self._trials.run(
            analysis, like, saying(self._report, f"Trying {name}", self._fraction)
        )
        if not np.isfinite(trial.losses).all():
            raise InputError(f"The model {name} cannot predict every hidden reading.")
        baseline = self._trials.baseline
        score = float(np.sqrt(np.mean(trial.errors**2) / baseline)) if baseline else None
        self._tell(Tried(name, score))
        return trial

    @property
    def _fraction(self) -> float:
        return 1 - 0.8 ** len(self.tried)

    def _tell(self, tried: Tried) -> None:
        self.tried.append(tried)
        self._report(Progress(f"Tried {tried.label}", self._fraction, tried))
