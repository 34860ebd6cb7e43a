"""From a field and an analysis to what the search needs."""

import dataclasses
import weakref
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.repeats import Repeats, require_one_reading_a_place
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.cost import require_affordable
from hlr_explorer.estimation.parameter_space import ParameterSpace
from hlr_explorer.estimation.sample import Sample
from hlr_explorer.estimation.scales import Scales
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.likelihood.hierarchies import Ordering
from hlr_explorer.likelihood.likelihood import columns_of
from hlr_explorer.likelihood.readings import Readings
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.threads import thread_count
from hlr_explorer.likelihood.window import window_rows
from hlr_explorer.model.preparation import Preprocessor, prepare

# So many values are prepared while their places are ordered. With fewer, errors come first.
_OVERLAPPED_FROM = 200_000
# Lean fits come in batches, and share the ordering of a field for as long as that lives.
_orderings: "weakref.WeakKeyDictionary[Field, dict[Hashable, Ordering]]" = (
    weakref.WeakKeyDictionary()
)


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
    noisy
        Whether they have known errors.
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
    noisy: bool = False
    date: str | None = None

    @property
    def space(self) -> ParameterSpace:
        """The coordinates of the free parameters."""
        known = self.analysis.known
        if not self.analysis.anisotropic or known.get("ratio") == 1:
            known = {"azimuth": 0.0, "ratio": 1.0} | known
        return ParameterSpace(self.analysis.kind, self.scales, known, self.noisy)


@dataclass(frozen=True, eq=False)
class HeldData:
    """A problem's data, where one process holds them: distinct places, and their readings."""

    places: Field
    readings: Readings
    ordering: Ordering
    seed: int

    def terms(self, approximation: Approximation) -> Terms:
        """All the hierarchies."""
        return Terms(self.ordering.linked(approximation), self.readings)

    def middle(self, n: int) -> tuple[Field, Readings]:
        """The n places in the middle, or all if there are no more, and their readings."""
        blocks = self.ordering.blocks
        rows = np.sort(blocks.points[window_rows(blocks.positions, n)])
        return self.places.take(rows), self.readings.take(rows)

    def across_scales(self, approximation: Approximation) -> Sample:
        """The hierarchies that weighting by scale keeps. They need a coarse-to-fine order."""
        ordering = self.ordering
        if not spans_scales(ordering.blocks.approximation):
            blocks = Approximation("nn", block=approximation.block)
            ordering = Ordering.of(self.places, blocks, self.seed)
        return Sample.across_scales(ordering, approximation, self.readings, self.seed)


def spans_scales(approximation: Approximation) -> bool:
    """Whether its early hierarchies predict across wide gaps, and its late ones across narrow."""
    return approximation.method != "ind" and approximation.order not in ("given", "raster")


def fitted_readings(field: Field, analysis: Analysis) -> Field:
    """The readings that are not held out, with the distances that the likelihood uses."""
    held = None if analysis.holdout is None else analysis.holdout.mask(field, analysis.seed)
    if analysis.anisotropic:
        field = field.local_plane()
    return field if held is None else field.take(~held)


def fitted_points(field: Field, analysis: Analysis) -> Field:
    """The places that the hierarchies see, each with the first of its readings."""
    readings = fitted_readings(field, analysis)
    return Repeats.of(readings).distinct(readings)


def pose(field: Field, analysis: Analysis, lean: bool = False) -> tuple[FitProblem, HeldData]:
    """Check that the field can be fitted, prepare its values, and order its places."""
    every = fitted_readings(field, analysis)
    points = Repeats.of(every).originals(every)
    points.require_usable()
    places = Repeats.of(points).distinct(points)
    approximation = resolve(analysis.approximation, places)
    analysis = dataclasses.replace(analysis, approximation=approximation)
    require_affordable(places, analysis)
    if analysis.known.get("nugget") == 0:
        require_one_reading_a_place(points)
    if analysis.anisotropic:
        _require_area(points)
    shared = _orderings.setdefault(field, {}) if lean else {}
    blocks = approximation.order, approximation.block, approximation.method == "ind"
    with ThreadPoolExecutor(1) as beside:
        prepared = beside.submit(_prepared, points, analysis, lean)
        if points.n < _OVERLAPPED_FROM or thread_count() == 1:
            prepared.result()
        if (key := (*blocks, places.metric, analysis.holdout, analysis.seed)) not in shared:
            shared[key] = Ordering.of(places, approximation, analysis.seed)
        recipe, rough_trend, readings, log_jacobian = prepared.result()
    problem = FitProblem(
        analysis=analysis,
        recipe=recipe,
        rough_trend=rough_trend,
        scales=Scales.of(shared[key].blocks, readings),
        metric=points.metric,
        n=every.n,
        log_jacobian=log_jacobian,
        variable=field.variable,
        units=field.units,
        bounds=points.bounds,
        fingerprint=field.fingerprint,
        notices=(*Repeats.of(every).notices, *field.warnings),
        noisy=readings.known is not None,
        date=field.date,
    )
    return problem, HeldData(places, readings, shared[key], analysis.seed)


def _prepared(
    points: Field, analysis: Analysis, lean: bool
) -> tuple[Preprocessor, Floats, Readings, float | None]:
    """The recipe, the rough trend, the readings to whiten, and the transform's log Jacobian."""
    recipe = prepare(points, analysis.preparation)
    columns, rough_trend = columns_of(points, recipe)
    _require_information(columns, rough_trend, analysis)
    log_jacobian = None if lean else recipe.log_jacobian(points)
    return recipe, rough_trend, Readings.of(points, recipe, columns), log_jacobian


def _require_area(points: Field) -> None:
    some = slice(None, None, 1 + 2 * (points.n // 200_000))
    positions = points.metric.positions(points.x[some], points.y[some])
    narrow, wide = np.linalg.eigvalsh(np.cov(positions.T))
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
