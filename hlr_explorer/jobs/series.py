"""Filling a whole series as a job."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.errors import InputError
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.prediction.summaries import Question
from hlr_explorer.progress import Report, part
from hlr_explorer.series.estimation import fit_series
from hlr_explorer.series.kriging import Kriging
from hlr_explorer.series.product import Filling, Slab
from hlr_explorer.series.series import Series
from hlr_explorer.series.targets import Schedule

if TYPE_CHECKING:
    import pandas as pd

# The app holds the whole result, at 40 bytes a cell.
MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Filled:
    """Every day as one slab, and the average of each."""

    filling: Filling
    slab: Slab
    averages: "pd.DataFrame"
    predicted: int


def run_filling(series: Series, scheduler: str, report: Report) -> Filled:
    """Fit the model of a series, and fill the gaps of all its days."""
    request = Request(question=Question(Draws()))
    schedule = Schedule.of(series, request)
    if (cells := len(schedule.times) * len(schedule.places.x)) > MOST_CELLS:
        raise InputError(
            f"All the days make {cells:,} cells, and the app holds {MOST_CELLS:,}. Choose a "
            "smaller region, or use `hlr-explorer fill`, which writes them as it goes."
        )
    fit = replace(fit_series(series, report=part(report, 0, 0.4)), limits="auto")
    filling, slabs = Filling.of(series, Kriging.of(fit, series), request, schedule), list[Slab]()
    predicted, averages = filling.run(slabs.append, part(report, 0.4, 1), scheduler or None)
    assert averages is not None
    columns = {name: np.concatenate([s.columns[name] for s in slabs]) for name in filling.titles}
    return Filled(filling, Slab(slice(0, len(schedule.times)), columns, []), averages, predicted)
