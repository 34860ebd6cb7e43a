"""Maximise the likelihood of some hierarchies, by Fisher scoring on the parameters' logarithms."""

from collections.abc import Mapping

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.progress import Progress, Report, silent
from hlr_explorer.series.covariance import Activity, SpaceTime
from hlr_explorer.series.likelihood import Hierarchies, loglik_of

Bounds = Mapping[str, tuple[float, float]]

_DIFFERENCE = 1e-4
_LONGEST_STEP = 1.5
# A gain in log-likelihood below this is no evidence of anything.
_ENOUGH = 0.5


def maximise(
    hierarchies: Hierarchies,
    start: SpaceTime,
    activity: Activity,
    bounds: Bounds,
    steps: int,
    report: Report = silent,
) -> tuple[SpaceTime, bool]:
    """The best values of the parameters that have `bounds`, and whether the gains had ended.

    Slope and information both follow from how each hierarchy's w and v change with each parameter.
    """
    names = list(bounds)
    low, high = np.log([bounds[name] for name in names]).T

    def covariance(point: Floats) -> SpaceTime:
        return start.but(**dict(zip(names, np.exp(point).tolist(), strict=True)))

    def residuals(point: Floats) -> tuple[Floats, Floats]:
        return hierarchies.residuals(covariance(point), activity)

    point = np.log([np.clip(getattr(start, name), *bounds[name]) for name in names])
    (w, v), damping = residuals(point), 1.0
    for step in range(steps):
        report(Progress("Fitting the model in space and time", step / steps))
        moved = np.array([residuals(near) for near in point + _DIFFERENCE * np.eye(len(point))])
        of_w = np.nan_to_num((moved[:, 0] - w) / np.sqrt(v) / _DIFFERENCE)
        of_v = np.nan_to_num((moved[:, 1] / v - 1) / _DIFFERENCE)
        slope = of_v @ (w * w / v - 1) / 2 - of_w @ (w / np.sqrt(v))
        information = of_w @ of_w.T + of_v @ of_v.T / 2
        free = ~(((point <= low) & (slope < 0)) | ((point >= high) & (slope > 0)))
        for _ in range(8):
            curvature = (information + damping * np.eye(len(point)))[np.ix_(free, free)]
            change = np.zeros(len(point))
            change[free] = np.linalg.solve(curvature, slope[free])
            change *= _LONGEST_STEP / max(np.abs(change).max(), _LONGEST_STEP)
            trial = np.clip(point + change, low, high)
            tried = residuals(trial)
            if (gain := loglik_of(*tried) - loglik_of(w, v)) > 0:
                point, (w, v), damping = trial, tried, max(damping / 4, 0.25)
                break
            damping *= 6
        if not gain > _ENOUGH:
            return covariance(point), True
    return covariance(point), False
