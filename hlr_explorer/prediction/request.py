"""One description of a prediction, which the command line and the app both fill in."""

from dataclasses import dataclass
from pathlib import Path

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.kriging import krige
from hlr_explorer.prediction.places import Places, holes, new_grid, places_in_file
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.summaries import Question, summarise
from hlr_explorer.progress import Report, part, silent


@dataclass(frozen=True)
class Request:
    """Predict `at` a file's points, or on a grid of this `spacing`, or else at the holes."""

    at: Path | None = None
    spacing: float | None = None
    outside: bool = False
    exact: bool | None = None
    question: Question | None = None

    def places(self, fit: Fit, field: Field) -> Places:
        """The targets."""
        if self.at is not None:
            return places_in_file(fit, field, self.at)
        if self.spacing is not None:
            return new_grid(fit, field, self.spacing, self.outside)
        return holes(fit, field, self.outside)

    def answer(
        self,
        fit: Fit,
        field: Field,
        places: Places,
        report: Report = silent,
        mapper: Mapper = on_all_cores,
    ) -> Product:
        """Krige, and simulate if there is a question."""
        share = 1.0 if self.question is None else 0.5
        prediction = krige(
            fit, field, places, exact=self.exact, report=part(report, 0, share), mapper=mapper
        )
        if self.question is None:
            return Product(fit, field, prediction)
        answers = summarise(fit, field, prediction, self.question, part(report, share, 1))
        return Product(fit, field, prediction, answers)
