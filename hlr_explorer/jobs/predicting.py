"""Prediction and validation as jobs."""

import contextlib
import dataclasses
from typing import Any

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.cross_validation import cross_validate
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.kriging import Prediction, krige
from hlr_explorer.prediction.places import places_at
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.validation import Validation, validate
from hlr_explorer.progress import Progress, Report

# A click should be answered at once, so it is exact only for a survey of up to this size.
_EXACT_CLICKS_UP_TO = 3000


def run_prediction(
    fit: Fit, field: Field, request: Request, scheduler: str, report: Report
) -> dict[str, Any]:
    """Answer a request, with the help of a cluster if a scheduler is named.

    What comes back are the parts of the `Product` that the server does not hold already.
    """
    report(Progress("Finding the targets", 0.0))
    places = request.places(fit, field)
    with mapper_of(scheduler) as mapper:
        product = request.answer(fit, field, places, report, mapper)
    names = {part.name for part in dataclasses.fields(product)} - {"fit", "field"}
    return {name: getattr(product, name) for name in names}


def run_click(fit: Fit, field: Field, x: float, y: float, report: Report) -> Prediction:
    """Predict at one place."""
    return krige(fit, field, places_at(fit, field, x, y), exact=field.n <= _EXACT_CLICKS_UP_TO)


def run_validation(fit: Fit, field: Field, report: Report) -> Validation:
    """Score a fit on the readings that it held out."""
    return validate(fit, field, limits="auto", report=report)


def run_cross_validation(
    fit: Fit, field: Field, folds: int | str, kind: str, report: Report
) -> Validation:
    """Score a fit on every reading, each predicted from the rest."""
    return cross_validate(fit, field, folds, kind, limits="auto", report=report)


def mapper_of(scheduler: str | None) -> contextlib.AbstractContextManager[Mapper]:
    """What solves the pieces of a prediction: this machine, or a scheduler's workers."""
    if not scheduler:
        return contextlib.nullcontext(on_all_cores)
    from hlr_explorer.cluster.prediction import chunk_map

    return chunk_map(scheduler)
