"""From a field and an analysis to what the search needs."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.metric import Metric
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.cost import require_affordable
from hlr_explorer.estimation.parameter_space import ParameterSpace, Scales
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.likelihood import columns_of
from hlr_explorer.likelihood.repeats import copies, most_at_one_place, require_one_reading_a_place
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.preparation import Preprocessor, prepare


@dataclass(frozen=True, eq=False)
class FitProblem:
    """All that a fit needs to know about its data, besides their sums.

    Attributes
    ----------
    analysis
        With its approximation resolved.
    rough_trend
        The coefficients that `columns_of` took out of the data.
    n
        The readings, copies included.
    """

    analysis: Analysis
    recipe: Preprocessor
    rough_trend: Floats
    scales: Scales
    metric: Metric
    n: int
    log_jacobian: float | None
    variable: str
    units: str
    bounds: tuple[float, float, float, float]
    fingerprint: str
    notices: tuple[str, ...] = ()

    @property
    def space(self) -> ParameterSpace:
        """The coordinates of the free parameters."""
        known = self.analysis.known
        if not self.analysis.anisotropic or known.get("ratio") == 1:
            known = {"azimuth": 0.0, "ratio": 1.0} | known
        return ParameterSpace(self.scales, known)


def fitted_points(field: Field, analysis: Analysis) -> Field:
    """The readings that enter the likelihood, with the distances that it uses."""
    if analysis.anisotropic:
        field = field.local_plane()
    if analysis.holdout is not None:
        field = field.take(~analysis.holdout.mask(field, analysis.seed))
    copied = copies(field)
    return field.take(~copied) if copied.any() else field


def pose(field: Field, analysis: Analysis) -> tuple[FitProblem, Terms]:
    """Check that the field can be fitted, prepare its values, and build its hierarchies."""
    points = fitted_points(field, analysis)
    points.require_usable()
    analysis = dataclasses.replace(analysis, approximation=resolve(analysis.approximation, points))
    require_affordable(points, analysis)
    if analysis.known.get("nugget") == 0:
        require_one_reading_a_place(points)
    if analysis.anisotropic:
        _require_area(points)
    recipe = prepare(points, analysis.preparation)
    columns, rough_trend = columns_of(points, recipe)
    _require_information(columns, rough_trend, analysis)
    terms = Terms(build_hierarchies(points, analysis.approximation, analysis.seed), columns)
    n = field.n - (analysis.holdout.count if analysis.holdout else 0)
    problem = FitProblem(
        analysis=analysis,
        recipe=recipe,
        rough_trend=rough_trend,
        scales=Scales.of(terms.hierarchies, columns[:, 0]),
        metric=points.metric,
        n=n,
        log_jacobian=recipe.log_jacobian(points),
        variable=field.variable,
        units=field.units,
        bounds=points.bounds,
        fingerprint=field.fingerprint,
        notices=_repeat_notices(points, n - points.n, analysis.approximation.rank or 0),
    )
    return problem, terms


def _repeat_notices(points: Field, copied: int, rank: int) -> tuple[str, ...]:
    if copied:
        return (
            f"{copied:,} readings only repeat another at the same place with the same value. "
            "Each place counts once in the likelihood.",
        )
    if (most := most_at_one_place(points)) > rank:
        return (
            f"Up to {most:,} readings share a place, so {rank} neighbours seldom reach the next "
            "one, and only the nugget is estimated well. Select one time, or average each place.",
        )
    return ()


def _require_area(points: Field) -> None:
    narrow, wide = np.linalg.eigvalsh(np.cov(points.positions().T))
    if narrow <= 1e-6 * wide:
        raise InputError(
            "The points lie along one line, so they cannot show anisotropy. Fit without it."
        )


def _require_information(columns: Floats, rough_trend: Floats, analysis: Analysis) -> None:
    unknowns = len(rough_trend) + len(set(analysis.parameters) - set(analysis.known))
    if len(columns) <= unknowns:
        raise InputError(
            f"Too few points: {len(columns)} cannot determine {unknowns} parameters. "
            "Choose a larger region or a simpler trend, or fix some parameters."
        )
    if np.abs(columns[:, 0]).max() <= 1e-12 * np.abs(rough_trend).max(initial=0.0):
        raise InputError(
            "The trend explains the values exactly, so there is no variation left to fit. "
            "Check that the right variable and covariates were chosen."
        )
    approximation = analysis.approximation
    if approximation.method == "ind" and approximation.rank == 1:
        raise InputError("Independent groups of one point hold no dependence. Use a higher rank.")
