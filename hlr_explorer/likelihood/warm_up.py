"""Compile every kernel, or load it from disk, before anyone waits for it."""

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.likelihood import Likelihood
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.matern import Matern


def warm_up() -> None:
    """Evaluate a tiny grid, once by its stencils and once as scattered points."""
    grid = Grid(0.0, 0.0, 1.0, 1.0, 16, 16)
    x, y = grid.centres(*np.divmod(np.arange(256), 16))
    for order in ("levels", "maxmin"):
        approximation = Approximation(rank=2, order=order)
        Likelihood(Field(x, y, np.sin(x + y), grid=grid), approximation)(Matern(1, 1, 0.5))


def whiten_two_points() -> None:
    """Use the kernels that evaluate hierarchies, and none of those that build them."""
    points, neighbours = np.arange(2, dtype=np.int32), np.array([[-1], [0]], np.int32)
    starts, ranks = np.arange(3, dtype=np.int64), np.ones(2, np.int32)
    geometry = points, np.eye(2), points, starts, neighbours, ranks
    Terms(Hierarchies(Approximation("nn", 1, 1), *geometry)).sums(Matern(1, 1, 0.5))
