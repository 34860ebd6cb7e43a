"""The fit as a job."""

from hlr_explorer.api import run_analysis
from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.warm_up import warm_up as touch_kernels
from hlr_explorer.progress import Report


def run_fit(field: Field | None, analysis: Analysis, scheduler: str, report: Report) -> Fit:
    """Fit here, or on a scheduler's cluster, whose workers read the file if `field` is None."""
    return run_analysis(field, analysis, scheduler or None, report)


def warm_up(report: Report | None = None) -> None:
    """Load the kernels, or on the first run compile them, before anyone presses Fit."""
    touch_kernels()
