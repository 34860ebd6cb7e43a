"""A covariance's parameters as a table shows them. No parameter is known here by name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.parameter_space import SMOOTHNESS_BOUNDS
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.covariance import Covariance, Parameter
from hlr_explorer.model.families import FAMILIES
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.wording import length_unit, number, unit_text


@dataclass(frozen=True)
class Estimate:
    """A parameter's value and standard error in `unit`, which is `factor` to the model's own."""

    parameter: Parameter
    value: float
    error: float | None
    fixed: bool
    unit: str
    factor: float

    @property
    def text(self) -> str:
        """The value, with its unit unless that is a variance's, which would not fit a cell."""
        if self.parameter.role in ("sill", "nugget") or not self.unit:
            return number(self.value)
        return number(self.value) + ("" if self.unit == "°" else " ") + self.unit

    @property
    def error_text(self) -> str:
        """The standard error, or why there is none."""
        if self.error is not None:
            return f"± {number(self.error, 2)}"
        if self.fixed:
            return "fixed"
        limits = SMOOTHNESS_BOUNDS if self.parameter.role == "smoothness" else self.parameter.bounds
        held = any(math.isclose(self.value, limit) for limit in limits)
        return "at its limit" if held else "undetermined"


def estimates(
    covariance: Covariance,
    analysis: Analysis,
    distance_unit: str,
    units: str,
    errors: Mapping[str, float | None],
) -> list[Estimate]:
    """The parameters of an analysis, each in the unit that suits its size."""
    variance = unit_text(value_unit(units, analysis.preparation), 2)
    rows = []
    for name in analysis.parameters:
        parameter, value = covariance.parameters[name], covariance.values[name]
        factor, unit = length_unit(value, parameter.unit(distance_unit))
        unit = variance if parameter.role in ("sill", "nugget") else unit
        error = None if (raw := errors.get(name)) is None else factor * raw
        rows.append(
            Estimate(parameter, factor * value, error, name in analysis.known, unit, factor)
        )
    return rows


def estimates_of(fit: Fit) -> list[Estimate]:
    """Those of a finished fit."""
    return estimates(fit.covariance, fit.analysis, fit.metric.unit, fit.units, fit.standard_errors)


def model_name(fit: Fit) -> str:
    """The family; and, if the fit only leads an average of models, that too."""
    family = FAMILIES[fit.analysis.family].label
    others = fit.blend.others if fit.blend else ()
    return f"Average of {len(others) + 1}, led by {family}" if others else family


def value_unit(units: str, preparation: Preparation) -> str:
    """The unit of transformed values."""
    return unit_text(units) if preparation.transform == "none" else ""
