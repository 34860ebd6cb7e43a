"""The lines with which a fitted model is laid over a variogram."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.drawing.colours import DIRECTIONS, NEUTRAL
from hlr_explorer.model.covariance import Covariance

PART_STYLES = (("near part", "dotted"), ("far part", "dashed"))


@dataclass(frozen=True, eq=False)
class ModelLine:
    """A semivariance at some lags: of the whole model, or of the part that `label` names."""

    lags: Floats
    values: Floats
    colour: str = NEUTRAL
    label: str = ""
    dash: str = "solid"


def model_lines(covariance: Covariance, largest_lag: float, anisotropic: bool) -> list[ModelLine]:
    """The model, by direction if they differ; then, if it has several, its parts.

    The parts are drawn along the long axis, and with the nugget they add up to the model there.
    """
    lags = largest_lag * np.linspace(0.01, 1, 80) ** 2
    colours = {azimuth: colour for azimuth, (_, colour, _) in DIRECTIONS.items()}
    lines = [
        ModelLine(lags, covariance.semivariance(lags, azimuth), colour)
        for azimuth, colour in (colours if anisotropic else {0: NEUTRAL}).items()
    ]
    parts = covariance.parts if len(covariance.parts) > 1 else ()
    return lines + [
        ModelLine(lags, part.semivariance(lags, part.azimuth), NEUTRAL, *style)
        for part, style in zip(parts, PART_STYLES, strict=False)
    ]


def ellipse(covariance: Covariance, largest_lag: float) -> Floats:
    """Lags east and north of equal correlation: at the practical range, or nearer if need be."""
    radius = min(covariance.practical_range, 0.8 * largest_lag)
    angle = np.linspace(0, 2 * np.pi, 121)
    return np.linalg.solve(covariance.stretch(), radius * np.array([np.cos(angle), np.sin(angle)]))
