"""What several cards derive from the state: the residuals, and the course of the fit on show."""

from dataclasses import dataclass

import param
from bokeh.plotting import figure

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.diagnostics.distribution import Histogram, histogram, normal_quantiles
from hlr_explorer.drawing.estimates import value_unit
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit, Step
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.preparation import Preparation, Preprocessor, prepare
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.session.captions import caption_of, caption_of_data
from hlr_explorer.ui.session.sharing import shared
from hlr_explorer.ui.session.state import State, Watchable, same_data


@dataclass(frozen=True, eq=False)
class Residuals:
    """A field's values, transformed and less their trend."""

    field: Field
    preparation: Preparation
    recipe: Preprocessor
    values: Floats
    histogram: Histogram
    quantiles: tuple[Floats, Floats]

    @classmethod
    def of(cls, field: Field, preparation: Preparation) -> "Residuals":
        """Work them out."""
        recipe = prepare(field, preparation)
        values = recipe.residuals(field)
        return cls(field, preparation, recipe, values, histogram(values), normal_quantiles(values))

    @property
    def unit(self) -> str:
        """The data's own, unless a transform has taken it away."""
        return value_unit(self.field.units, self.preparation)


@dataclass(frozen=True)
class Course:
    """A fit as far as it has come. `fit` is None unless it has finished."""

    analysis: Analysis
    steps: tuple[Step, ...]
    units: str
    distance_unit: str
    running: bool = False
    fit: Fit | None = None

    @property
    def covariance(self) -> Covariance | None:
        """The latest estimates."""
        if self.fit:
            return self.fit.covariance
        return self.steps[-1].covariance if self.steps else None


class Findings(Watchable):
    """Follows a state. `residuals` is None while there are none for its data and settings."""

    residuals: Residuals | None = param.Parameter(None)
    course: Course | None = param.Parameter(None)
    refused: bool = param.Boolean(False, doc="Whether the trend or transform does not suit.")
    current: bool = param.Boolean(False, doc="Whether `course` is a fit of `residuals`.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._asked: tuple[Field, Preparation] | None = None
        state.watch(self._prepare, "field", "analysis")
        state.watch(self._follow_fit, "polled")

    def name_image(self, plot: figure, what: str, of_fit: bool = False) -> None:
        """Name a plot's saved image after the data on show, or after the fit."""
        state, fit = self._state, self.course.fit if self.course else None
        if fit and (of_fit or self.current):
            plots.name_image(plot, f"{caption_of(fit).stem}_{what}", caption_of(fit).text)
        elif state.field is not None and not of_fit:
            caption = caption_of_data(state.analysis, state.field)
            plots.name_image(plot, f"{caption.stem}_{what}", caption.subject)
        else:
            plots.name_image(plot, what)

    def _prepare(self) -> None:
        field, preparation = self._state.field, self._state.analysis.preparation
        if field is None or self._asked == (field, preparation):
            return
        self._asked = asked = (field, preparation)

        def refused(message: str) -> None:
            self.param.update(residuals=None, refused=True)
            self._state.error = message

        self._state.compute(
            self,
            lambda: shared(asked, lambda: Residuals.of(*asked)),
            lambda residuals: self.param.update(residuals=residuals, refused=False),
            refused,
        )

    def _follow_fit(self) -> None:
        state, course, residuals = self._state, _course(self._state), self.residuals
        current = (
            course is not None
            and residuals is not None
            and residuals.field is state.field
            and same_data(course.analysis, state.analysis)
            and course.analysis.preparation == residuals.preparation
        )
        if (course, current) != (self.course, self.current):
            self.param.update(course=course, current=current)


def _course(state: State) -> Course | None:
    if run := state.run:
        steps = tuple(report.step for report in run.job.reports[:] if report.step)
        return Course(run.analysis, steps, run.units, run.distance_unit, run.job.active)
    if fit := state.selected:
        return Course(fit.analysis, fit.trace, fit.units, fit.metric.unit, fit=fit)
    return None
