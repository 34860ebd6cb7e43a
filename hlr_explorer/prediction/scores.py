"""How good predictions were, once the truth is known."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.prediction.distribution import LEVEL


@dataclass(frozen=True)
class Scores:
    """Averages over `n` readings, in the data's units. Lower is better, but for `coverage`.

    `coverage` is the share of readings within their 95% intervals. It, `crps` and
    `interval_score` are None for a method that says nothing of its uncertainty. `bias` is the
    mean of predicted less observed, and `ubrmse` the RMSE once that is taken out. `correlation`
    is Pearson's, where higher is better, and None if either side is constant.
    """

    n: int
    mse: float
    rmse: float
    mae: float
    crps: float | None = None
    interval_score: float | None = None
    coverage: float | None = None
    bias: float | None = None
    ubrmse: float | None = None
    correlation: float | None = None

    @classmethod
    def of(cls, truth: Floats, predicted: Floats) -> "Scores":
        """The scores of plain values."""
        errors = predicted - truth
        mse = float(np.mean(errors**2))
        varied = np.ptp(truth) > 0 and np.ptp(predicted) > 0
        return cls(
            len(truth),
            mse,
            math.sqrt(mse),
            float(np.abs(errors).mean()),
            bias=float(errors.mean()),
            ubrmse=float(errors.std()),
            correlation=float(np.corrcoef(truth, predicted)[0, 1]) if varied else None,
        )

    def with_intervals(self, truth: Floats, lower: Floats, upper: Floats, crps: Floats) -> "Scores":
        """With the interval score: the width, plus 2 / 0.05 times any miss."""
        miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
        return dataclasses.replace(
            self,
            crps=float(crps.mean()),
            interval_score=float(np.mean(upper - lower + 2 / (1 - LEVEL) * miss)),
            coverage=float(np.mean(miss == 0)),
        )
