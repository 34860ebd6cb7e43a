"""The choice of a model from the data, as a job."""

from dataclasses import dataclass

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.progress import Progress, Report


@dataclass(frozen=True)
class Candidate(Progress):
    """The news that a model was tried. Its `score` is its error over inverse distance's."""

    label: str = ""
    score: float | None = None


def run_choice(field: Field, analysis: Analysis, report: Report) -> Fit:
    """Choose as `fill` does. No trace is reported, since it would not be of `analysis`."""
    from hlr_explorer.filling.choice import choose, usual_targets
    from hlr_explorer.filling.contest import Tried

    def relay(news: Progress) -> None:
        if isinstance(tried := news.step, Tried):
            report(Candidate(news.message, news.fraction, label=tried.label, score=tried.score))
        else:
            report(Progress(news.message, news.fraction))

    return choose(field, analysis, usual_targets(field), report=relay)
