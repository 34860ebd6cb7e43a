"""What conditional simulations say of a whole map: its average, and where it may be dry."""

import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.lattice import image_of
from hlr_explorer.data.region import Region
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.distribution import LEVEL
from hlr_explorer.prediction.kriging import Prediction
from hlr_explorer.prediction.simulation import Draws, simulations
from hlr_explorer.progress import Report, silent

FEWEST_DRAWS = 20


@dataclass(frozen=True)
class Question:
    """What to ask of the simulations. The average is over `area`, or else the whole map."""

    draws: Draws
    threshold: float | None = None
    area: Region | None = None

    def __post_init__(self) -> None:
        if self.draws.count < FEWEST_DRAWS:
            raise InputError(
                f"{self.draws.count} simulations are too few for an interval. "
                f"Draw at least {FEWEST_DRAWS}; {Draws.count} is usual."
            )
        if self.threshold is not None and not math.isfinite(self.threshold):
            raise InputError(f"The threshold must be a finite number, not {self.threshold}.")


@dataclass(frozen=True)
class Average:
    """The average of `n` cells or points, with the interval that holds 95% of its simulations."""

    mean: float
    sd: float
    lower: float
    upper: float
    n: int


@dataclass(frozen=True, eq=False)
class SimulationSummary:
    """The answers. `chance` is each target's share of simulations below the threshold."""

    question: Question
    average: Average
    chance: Floats | None


def summarise(
    fit: Fit, field: Field, prediction: Prediction, question: Question, report: Report = silent
) -> SimulationSummary:
    """Simulate. Where holes were filled, the readings count towards the average too."""
    places, mean = prediction.targets, prediction.columns["mean"]
    x, y, values = places.x, places.y, mean
    if places.filling and places.grid is not None:
        image = image_of(field, places.grid)
        seen = np.isfinite(image)
        east, north = places.grid.centres(*np.nonzero(seen))
        x, y, values = np.r_[x, east], np.r_[y, north], np.r_[mean, image[seen]]
    weights = np.isfinite(values).astype(float)
    if question.area is not None:
        weights *= field.placed(question.area).contains(x, y, field.in_degrees)
    if places.grid is not None and field.in_degrees:
        weights *= np.cos(np.radians(y))
    if not weights.any():
        raise InputError("The area to average over holds no part of the map. Choose another.")
    weights /= weights.sum()

    centre, own = float(weights @ np.nan_to_num(values)), weights[: len(mean)]
    departures, below = [], np.zeros(len(mean))
    for batch in simulations(fit, field, prediction, question.draws, report):
        departures.append(np.nan_to_num(batch - mean) @ own)
        if question.threshold is not None:
            below += (batch < question.threshold).sum(axis=0)
    averages = centre + np.concatenate(departures)
    # This rule is the one for which a further draw falls within the bounds as often as stated.
    lower, upper = np.quantile(averages, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], method="weibull")
    count = int(np.count_nonzero(weights))
    average = Average(centre, float(averages.std(ddof=1)), float(lower), float(upper), count)
    chance = np.where(np.isnan(mean), np.nan, below / question.draws.count)
    return SimulationSummary(question, average, None if question.threshold is None else chance)
