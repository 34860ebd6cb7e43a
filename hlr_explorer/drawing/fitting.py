"""What the plots of a fit's course and of its scale-by-scale check say, wherever they are drawn."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.drawing.markup import with_unit
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.wording import length_unit

SCALES_HELP = "In the band the model holds. Above it the data are rougher across such gaps."
SCALES_RATIO = "Variance (times the model's)"


def criterion(analysis: Analysis) -> str:
    """The name of what a fit maximises."""
    if analysis.weighting == "scales":
        return "Weighted log-likelihood"
    return "Log-likelihood" if analysis.ml else "Restricted log-likelihood"


def scale_columns(fit: Fit) -> tuple[dict[str, Floats], str]:
    """The check's gap, ratio, low, high and n as columns, and the label of the gaps."""
    names = ("gap", "ratio", "low", "high", "n")
    columns = {
        name: np.array([getattr(at, name) for at in fit.scale_check], float) for name in names
    }
    factor, unit = length_unit(float(np.median(columns["gap"])), fit.metric.unit)
    return columns | {"gap": factor * columns["gap"]}, with_unit("Gap to the next reading", unit)


def log_ticks(low: float, high: float) -> list[float]:
    """Round numbers for a logarithmic axis, thinned where it spans many decades."""
    decades = np.log10(high / low)
    steps = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.5 else (1,)
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    return [float(f"{step}e{power}") for power in powers for step in steps]
