"""The selected fit on the readings that it never saw: scores, a scatter plot and an error map."""

from dataclasses import replace

import numpy as np
import panel as pn

from hlr_explorer.data.field import Field
from hlr_explorer.data.holdout import HOLDOUT_KINDS, Holdout
from hlr_explorer.drawing.colours import DIVERGING
from hlr_explorer.prediction.cross_validation import checked_folds
from hlr_explorer.prediction.validation import Validation
from hlr_explorer.ui.parts.agreement import AgreementPlot
from hlr_explorer.ui.parts.controls import (
    Heading,
    chart,
    column,
    fill,
    row,
    typed,
    typed_number,
    widget,
)
from hlr_explorer.ui.parts.field_map import FieldMap
from hlr_explorer.ui.parts.listening import on_change, on_click
from hlr_explorer.ui.parts.text import Markup, html_pane, table, tag, with_unit
from hlr_explorer.ui.predict.maps import grid_card
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.predict.status import progress
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.session.validations import validations_of

INVITATION = (
    "How good are the predictions? Hold some readings out and fit again, or cross-validate the fit "
    "on show. Readings are predicted from the rest, and scored beside two methods with no model."
)
READING = (
    "Lower errors are better; bias should be near 0, coverage near 95%, and correlation near 1. "
    "CRPS and the interval score also judge the uncertainty."
)
USUAL_FOLDS = {"random": "loo", "patches": "5"}


class ValidationView:
    """Three cards in a row."""

    def __init__(self, state: State, predictor: Predictor) -> None:
        self._state, self._validations = state, validations_of(state)
        self._predictor = predictor
        self._shown: Validation | None = None
        self._heading, self._scores = Heading("Validation"), html_pane()
        self._agreement = AgreementPlot("validation dots")
        empty = "Their errors\nwill be mapped here."
        self._errors = FieldMap(state, empty, name="error", zoomable=False)
        self._errors.figure.xaxis.ticker.desired_num_ticks = 3
        scores = column(self._heading.pane, self._controls(), self._scores, css_classes=["card"])
        scatter = grid_card(
            Heading("Predicted against observed").pane, chart(self._agreement.figure)
        )
        errors = grid_card(
            Heading("Errors", "predicted − observed").pane, chart(self._errors.figure)
        )
        self.view = column(
            scores,
            scatter,
            errors,
            sizing_mode="stretch_both",
            css_classes=["validation"],
            styles={},
        )
        state.watch(self._suggest, "field", "selected")
        predictor.watch(self._suggest, "at_gaps")
        self._validations.watch(self._update, "changed")
        state.watch(self._update, "selected", "fits", "analysis")

    def _controls(self) -> pn.Row:
        count_help = "How many readings the fit does not get to see."
        kind_help = " ".join(f"{kind}: {help}" for kind, help in HOLDOUT_KINDS.items())
        self._count = widget(pn.widgets.TextInput, "Test points", count_help, width=90)
        self._kind = widget(
            pn.widgets.Select, "Chosen as", kind_help, options=list(HOLDOUT_KINDS), width=90
        )
        folds_help = "A number of folds, or loo to leave out one place at a time."
        self._folds = widget(pn.widgets.TextInput, "Folds", folds_help, width=60)
        start, self._cross, self._toggle = (
            widget(pn.widgets.Button, label, help, width=width, align="end")
            for label, help, width in (
                ("Hold out and fit", "Scores a second fit without them. The map stays.", 112),
                ("Cross-validate", "Predicts every reading from the rest, with this fit.", 104),
                ("Stop scoring", "Ends the scoring, or starts it again.", 100),
            )
        )
        on_click(start, self._fit)
        on_click(self._cross, self._cross_validate)
        on_click(self._toggle, self._stop_or_resume)
        on_change(self._kind, lambda kind: fill(self._folds, USUAL_FOLDS[kind]))
        fill(self._folds, USUAL_FOLDS[self._kind.value])
        pairs = (
            row(self._count, start, sizing_mode=None),
            row(self._folds, self._cross, sizing_mode=None),
        )
        return row(self._kind, *pairs, self._toggle, css_classes=["wraps"])

    def _suggest(self) -> None:
        """The hold-out on show, or else one that is like the targets and can be spared."""
        field, fit = self._state.field, self._state.tested
        kind = "patches" if self._predictor.at_gaps else "random"
        spare = max(1, field.n // 5) if field else Holdout.count
        holdout = (fit and fit.analysis.holdout) or Holdout(min(Holdout.count, spare), kind)
        fill(self._count, str(holdout.count))
        self._kind.value = holdout.kind

    def _fit(self) -> None:
        with self._state.guard():
            count = typed_number(typed(self._count) or "0", "number of test points", True)
            self._validations.drop_cross()
            self._state.hold_out(Holdout(count, self._kind.value))

    def _cross_validate(self) -> None:
        if fit := self._state.selected:
            with self._state.guard():
                folds = checked_folds(typed(self._folds))
                self._validations.cross_validate(fit, folds, self._kind.value)

    def _stop_or_resume(self) -> None:
        if self._validations.cross:
            self._validations.drop_cross()
        elif self._validations.running:
            self._validations.stop()
        elif fit := self._state.tested:
            self._validations.again(fit)

    def _update(self) -> None:
        validations, fit = self._validations, self._state.tested
        title, found, running, job = "", None, False, None
        if cross := validations.cross:
            title, running, job = cross.title, True, cross.job
            found = (job.result, cross.field) if job and job.result and cross.field else None
        elif fit and (holdout := fit.analysis.holdout):
            title = f"on {holdout.count:,} readings held out ({holdout.kind})"
            found, running, job = validations.of(fit), bool(validations.running), validations.job
        self._heading.remark(title)
        self._cross.disabled = self._state.selected is None
        self._toggle.param.update(
            label="Stop scoring" if running else "Score it", visible=bool(title and not found)
        )
        if found:
            self._scores.object = _report(found[0])
        elif running:
            self._scores.object = progress(self._state, job)
        else:
            text = "This fit has not been scored." if title else INVITATION
            self._scores.object = tag("p", text, class_="help")
        if found is None:
            self._clear()
        elif found[0] is not self._shown:
            self._plot(*found)

    def _clear(self) -> None:
        self._shown = None
        self._agreement.clear()
        self._errors.clear()

    def _plot(self, validation: Validation, field: Field) -> None:
        self._shown, places = validation, validation.prediction.targets
        truth, mean = validation.truth, validation.prediction.columns["mean"]
        self._agreement.show(truth, mean, field.units)
        bare = replace(field, covariates={}, grid=None, uneven_grid=None, noise_sd=None)
        errors = replace(bare, x=places.x, y=places.y, values=mean - truth)
        reach = float(np.quantile(np.abs(errors.values), 0.98)) or 1.0
        label = with_unit("error", field.units)
        self._errors.show(errors, label, DIVERGING, (-reach, reach), frame=field)


def _report(validation: Validation) -> Markup:
    names, methods = validation.table()
    header, *rows = zip(names, *methods, strict=True)
    notes = (READING, validation.prediction.description, *validation.prediction.notices)
    scores = tag("div", table(rows, header), style="white-space: nowrap; overflow-x: auto")
    return tag("div", scores, tag("p", in_app_words(" ".join(notes)), class_="help"))
