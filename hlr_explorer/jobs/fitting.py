"""The fit as a job."""

from collections.abc import Callable

from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import open_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit, Progress

Report = Callable[[Progress], None]


def run_fit(field: Field, analysis: Analysis, scheduler: str, report: Report) -> Fit:
    """Fit here, or on the cluster of a scheduler if one is named."""
    from hlr_explorer.estimation.fit import fit_field

    return fit_field(field, analysis, report)


def warm_up(report: Report) -> None:
    """Load the kernels, or compile them on the first run, by way of a tiny fit."""
    run_fit(open_field("sample:survey"), Analysis(), "", report)
