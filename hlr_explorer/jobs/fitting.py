"""The fit as a job."""

from collections.abc import Callable

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.estimation.result import Fit, Progress
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.quality.curves import kl_by_rank

Report = Callable[[Progress], None]


def run_fit(field: Field | None, analysis: Analysis, scheduler: str, report: Report) -> Fit:
    """Fit here, or on a scheduler's cluster, whose workers read the file if `field` is None."""
    if field is not None and not scheduler:
        return fit_field(field, analysis, report)
    from hlr_explorer.cluster.fitting import fit_on_cluster

    return fit_on_cluster(field, analysis, scheduler, report)


def warm_up(report: Report) -> None:
    """Load the kernels, or on the first run compile them, by way of tiny simulated fits."""
    grid = Grid(0.0, 0.0, 1.0, 1.0, 48, 48)
    x, y = grid.centres(*np.indices((grid.rows, grid.columns)).reshape(2, -1))
    values = np.random.default_rng(0).standard_normal(len(x))
    fixed = (("range", 3.0), ("smoothness", 0.3), ("nugget", 0.1))
    for lattice, order in ((grid, "levels"), (None, "levels"), (None, "maxmin")):
        field, approximation = Field(x, y, values, grid=lattice), Approximation(rank=8, order=order)
        fit = fit_field(field, Analysis(fixed=fixed, approximation=approximation), report)
    kl_by_rank(field, approximation)(fit.covariance)
