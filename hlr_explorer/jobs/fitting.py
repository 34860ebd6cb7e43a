"""The fit as a job."""

from collections.abc import Callable

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.result import Fit, Progress
from hlr_explorer.likelihood.warm_up import warm_up as touch_kernels

Report = Callable[[Progress], None]


def run_fit(field: Field | None, analysis: Analysis, scheduler: str, report: Report) -> Fit:
    """Fit here, or on a scheduler's cluster, whose workers read the file if `field` is None."""
    if field is not None and not scheduler:
        return fit_field(field, analysis, report)
    from hlr_explorer.cluster.fitting import fit_on_cluster

    return fit_on_cluster(field, analysis, scheduler, report)


def warm_up(report: Report | None = None) -> None:
    """Load the kernels, or on the first run compile them, before anyone presses Fit."""
    touch_kernels()
