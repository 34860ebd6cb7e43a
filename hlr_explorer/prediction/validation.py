"""Predict the readings that a fit held out, beside two methods that need no model."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.threads import thread_count
from hlr_explorer.prediction.gaussian import Gaussian, gaussian
from hlr_explorer.prediction.kriging import Prediction, concluded, limits_of
from hlr_explorer.prediction.limits import LimitsChoice
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.scores import Scores
from hlr_explorer.progress import Report, silent

LABELS = {
    "kriging": "Kriging",
    "nearest": "Nearest neighbour",
    "inverse_distance": "Inverse distance",
}
_COLUMNS = {
    "mse": "MSE",
    "rmse": "RMSE",
    "mae": "MAE",
    "crps": "CRPS",
    "interval_score": "Interval score",
}
_AGREEMENT = {"bias": "Bias", "ubrmse": "Unbiased RMSE", "correlation": "Correlation"}
# The defaults of the usual GIS tools: twelve readings, weighted by inverse squared distance.
_IDW_NEIGHBOURS = 12
_BEATEN = (
    "A method without a model did better. The likelihood favours the model that is best between "
    "close readings, which need not be best across gaps: weight by scale, or have one chosen."
)


@dataclass(frozen=True, eq=False)
class Validation:
    """The held-out readings, their predictions, and scores under the names of `LABELS`."""

    truth: Floats
    prediction: Prediction
    scores: dict[str, Scores]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """A header and rows, for people."""
        header = ["", *_COLUMNS.values(), "95% coverage", *_AGREEMENT.values()]
        rows = []
        for name, s in self.scores.items():
            errors, agreement = (
                ["-" if (number := getattr(s, key)) is None else f"{number:.4g}" for key in keys]
                for keys in (_COLUMNS, _AGREEMENT)
            )
            coverage = "-" if s.coverage is None else f"{s.coverage:.1%}"
            rows.append([LABELS[name], *errors, coverage, *agreement])
        return header, rows


def validate(
    fit: Fit,
    field: Field,
    *,
    exact: bool | None = None,
    limits: LimitsChoice | None = None,
    report: Report = silent,
) -> Validation:
    """Score a fit on its held-out readings. `field` is the whole field, with them in it."""
    if fit.analysis.holdout is None:
        raise InputError("This model was fitted to every reading. Fit again with some held out.")
    held = fit.analysis.holdout.mask(field, fit.analysis.seed)
    kept, test = field.take(~held), field.take(held)
    kriged = gaussian(fit, kept, places_of(test), exact, report)
    return scored(fit, kept, test, kriged, baselines(kept, test.x, test.y), limits)


def places_of(readings: Field) -> Places:
    """Readings as targets, without their values."""
    return Places(readings.x, readings.y, readings.covariates)


def scored(
    fit: Fit,
    known: Field,
    test: Field,
    kriged: Gaussian,
    others: dict[str, Floats],
    limits: LimitsChoice | None,
) -> Validation:
    """Score kriging and the `others` on those of the test's readings that could be predicted."""
    kriged = kriged.of_readings(fit, test)
    if not (seen := np.isfinite(kriged.centre + kriged.variance)).all():
        if not seen.any():
            raise InputError("None of the hidden readings can be predicted from the others.")
        notice = (
            f"{np.sum(~seen):,} readings cannot be predicted from the rest, and are not scored."
        )
        kriged = Gaussian(
            kriged.centre[seen], kriged.variance[seen], kriged.solver, kriged.description, (notice,)
        )
        test = test.take(seen)
    possible = limits_of(fit, known, limits)
    prediction = concluded(fit, known, places_of(test), kriged, possible)
    truth, columns = test.values, prediction.columns
    crps = prediction.distribution.crps(truth)
    kriging = Scores.of(truth, columns["mean"])
    scores = {"kriging": kriging.with_intervals(truth, columns["lower"], columns["upper"], crps)}
    scores |= {name: Scores.of(truth, predicted[seen]) for name, predicted in others.items()}
    is_beaten = fit.blend is None and min(s.rmse for s in scores.values()) < kriging.rmse
    notices = (*kriged.notices, *[_BEATEN] * is_beaten)
    return Validation(truth, dataclasses.replace(prediction, notices=notices), scores)


def baselines(field: Field, x: Floats, y: Floats, skip: int = 0) -> dict[str, Floats]:
    """Predictions by the nearest reading, and by inverse distance, but for the `skip` nearest."""
    ranks = list(range(1 + skip, min(_IDW_NEIGHBOURS + skip, field.n) + 1))
    tree = KDTree(field.positions(), balanced_tree=False)
    distances, rows = tree.query(field.metric.positions(x, y), ranks, workers=thread_count())
    # Relative to the nearest, so that readings at the target itself share all the weight.
    ratios = np.divide(distances[:, :1], distances, np.ones(rows.shape), where=distances > 0)
    readings = field.values[rows]
    weighted = np.average(readings, axis=1, weights=ratios**2)
    return {"nearest": readings[:, 0], "inverse_distance": weighted}
