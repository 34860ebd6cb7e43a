"""What conditional simulations say of a whole map: its averages, and where it may be dry."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.areas import area_text, area_unit
from hlr_explorer.data.field import Field
from hlr_explorer.data.region import Region
from hlr_explorer.data.shapes import Shapes
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.distribution import LEVEL
from hlr_explorer.prediction.kriging import Prediction
from hlr_explorer.prediction.simulation import Draws, simulations
from hlr_explorer.prediction.weights import Mosaic
from hlr_explorer.prediction.zones import WHOLE, Zones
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
    """The average of `n` cells or points, with the interval that holds 95% of its simulations.

    Cells make up an `area`, which is the share `covered` of any area that was asked for.
    """

    mean: float
    sd: float
    lower: float
    upper: float
    n: int
    area: float | None = None
    area_unit: str | None = None
    covered: float | None = None

    @property
    def extent(self) -> str:
        """What the average is of, in words."""
        if self.area is None:
            return f"{self.n:,} of the targets, as points that count equally"
        text = f"{area_text(self.area, str(self.area_unit))} in {self.n:,} cells"
        if self.covered is None:
            return text
        share = f"{self.covered:.0%}" if self.covered >= 0.01 else "under 1%"
        return f"{text}, {share} of the area asked for"


@dataclass(frozen=True, eq=False)
class SimulationSummary:
    """The answers. `chance` is each target's share of simulations below the threshold."""

    question: Question
    average: Average
    chance: Floats | None
    zones: Zones | None = None

    @property
    def notices(self) -> list[str]:
        """Of averages that are not of all that was asked for."""
        notices, covered = [] if self.zones is None else self.zones.notices, self.average.covered
        if covered is not None and covered < WHOLE:
            notices.append(
                "The map covers only part of the area to average over. "
                f"The average is of {self.average.extent}."
            )
        return notices


def summarise(
    fit: Fit,
    field: Field,
    prediction: Prediction,
    question: Question,
    report: Report = silent,
    zones: Shapes | None = None,
) -> SimulationSummary:
    """Simulate. Where holes were filled, the readings count towards the averages too.

    The `zones` are in the field's coordinates.
    """
    mosaic, mean = Mosaic.of(field, prediction), prediction.columns["mean"]
    weights, covered = _weights(mosaic, question.area)
    parts = np.flatnonzero(weights)
    areas = [(parts, weights[parts], covered), *(mosaic.within(zones) if zones else ())]
    averaging = _averaging([area[:2] for area in areas], len(weights))
    of_targets = averaging[:, : len(mean)]

    departures, below = [], np.zeros(len(mean))
    for batch in simulations(fit, field, prediction, question.draws, report):
        departures.append(of_targets @ np.nan_to_num(batch - mean).T)
        if question.threshold is not None:
            below += (batch < question.threshold).sum(axis=0)
    centres = np.where(averaging.sum(axis=1) > 0, averaging @ np.nan_to_num(mosaic.values), np.nan)
    averages = centres[:, None] + np.hstack(departures)
    # This rule is the one for which a further draw falls within the bounds as often as stated.
    lower, upper = np.quantile(averages, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], 1, method="weibull")
    columns = {"mean": centres, "sd": averages.std(axis=1, ddof=1), "lower": lower, "upper": upper}

    average = Average(n=len(parts), **{name: float(column[0]) for name, column in columns.items()})  # type: ignore[arg-type]
    if mosaic.cells is not None:
        share = None if math.isnan(covered) else covered
        average = replace(
            average, area=float(weights.sum()), area_unit=area_unit(field), covered=share
        )
    columns["covered"] = np.array([area[2] for area in areas])
    rows = {name: column[1:] for name, column in columns.items()}
    table = None if zones is None else Zones(zones, rows)
    chance = np.where(np.isnan(mean), np.nan, below / question.draws.count)
    return SimulationSummary(
        question, average, None if question.threshold is None else chance, table
    )


def _weights(mosaic: Mosaic, area: Region | None) -> tuple[Floats, float]:
    """Of the parts whose centres are in an area, and the share of it that is on the map."""
    field, weights, covered = mosaic.field, mosaic.weights, math.nan
    if area is not None:
        area = field.placed(area)
        weights = weights * area.contains(mosaic.x, mosaic.y, field.in_degrees)
        shapes = replace(Shapes.of_region(area), crs=field.crs)
        if not shapes.polygons[0].is_empty:
            ((_, _, covered),) = mosaic.within(shapes)
    if not weights.any():
        raise InputError("The area to average over holds no part of the map. Choose another.")
    return weights, covered


def _averaging(areas: list[tuple[Integers, Floats]], size: int) -> sparse.csr_array:
    """A row for each area, which adds up to 1 unless it is empty."""
    parts = np.concatenate([parts for parts, _ in areas])
    shares = np.concatenate([weights / (weights.sum() or 1.0) for _, weights in areas])
    starts = np.cumsum([0, *(len(parts) for parts, _ in areas)])
    return sparse.csr_array((shares, parts, starts), (len(areas), size))
