"""Predict the readings that a fit held out, beside two methods that need no model."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.kriging import Prediction, krige
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.scores import Scores
from hlr_explorer.progress import Report, silent

LABELS = {
    "kriging": "Kriging",
    "nearest": "Nearest neighbour",
    "inverse_distance": "Inverse distance",
}
# The defaults of the usual GIS tools: twelve readings, weighted by inverse squared distance.
_IDW_NEIGHBOURS = 12
_BEATEN = (
    "A method without a model did better. The likelihood favours the model that is best between "
    "close readings, which need not be best across gaps: try the exponential family, or a trend."
)


@dataclass(frozen=True, eq=False)
class Validation:
    """The held-out readings, their predictions, and scores under the names of `LABELS`."""

    truth: Floats
    prediction: Prediction
    scores: dict[str, Scores]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """A header and rows, for people."""
        header = ["", "MSE", "RMSE", "MAE", "CRPS", "Interval score", "95% coverage"]
        rows = []
        for name, s in self.scores.items():
            numbers = (s.mse, s.rmse, s.mae, s.crps, s.interval_score)
            texts = ["-" if number is None else f"{number:.4g}" for number in numbers]
            rows.append([LABELS[name], *texts, "-" if s.coverage is None else f"{s.coverage:.1%}"])
        return header, rows


def validate(
    fit: Fit, field: Field, *, exact: bool | None = None, report: Report = silent
) -> Validation:
    """Score a fit on its held-out readings. `field` is the whole field, with them in it."""
    if fit.analysis.holdout is None:
        raise InputError("This model was fitted to every reading. Fit again with some held out.")
    held = fit.analysis.holdout.mask(field, fit.analysis.seed)
    kept, test = field.take(~held), field.take(held)
    targets = Places(test.x, test.y, test.covariates)
    prediction = krige(fit, kept, targets, exact=exact, report=report)
    truth, columns = test.values, prediction.columns
    crps = prediction.distribution.crps(truth)
    kriging = Scores.of(truth, columns["mean"])
    scores = {"kriging": kriging.with_intervals(truth, columns["lower"], columns["upper"], crps)}
    for name, predicted in baselines(kept, test.x, test.y).items():
        scores[name] = Scores.of(truth, predicted)
    if min(s.rmse for s in scores.values()) < kriging.rmse:
        prediction = dataclasses.replace(prediction, notices=(*prediction.notices, _BEATEN))
    return Validation(truth, prediction, scores)


def baselines(field: Field, x: Floats, y: Floats) -> dict[str, Floats]:
    """Predictions by the nearest reading, and by inverse-distance weighting."""
    ranks = list(range(1, min(_IDW_NEIGHBOURS, field.n) + 1))
    tree = KDTree(field.positions(), balanced_tree=False)
    distances, rows = tree.query(field.metric.positions(x, y), ranks)
    # Relative to the nearest, so that readings at the target itself share all the weight.
    ratios = np.divide(distances[:, :1], distances, np.ones(rows.shape), where=distances > 0)
    readings = field.values[rows]
    weighted = np.average(readings, axis=1, weights=ratios**2)
    return {"nearest": readings[:, 0], "inverse_distance": weighted}
