"""Preconditioned conjugate gradients."""

import math
from collections.abc import Callable

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.errors import InputError
from hlr_explorer.progress import Progress, Report, silent

MOST_ITERATIONS = 500


class NotConverged(InputError):
    """The iterations ran out, or rounding broke them down."""


def conjugate_gradients(
    multiply: Callable[[Floats], Floats],
    precondition: Callable[[Floats], Floats],
    right: Floats,
    tolerance: float,
    report: Report = silent,
) -> tuple[Floats, Floats]:
    """The solution of A x = right, and its residual r, once √(rᵀ P r) is within the tolerance.

    With P near A⁻¹ that is the error in A's own norm, which bounds the error of every prediction.
    SciPy's solver stops on the plain norm of r, which depends on the units and bounds nothing.
    """
    solution, residual = np.zeros_like(right), right.copy()
    direction = precondition(residual)
    first = size = _dot(residual, direction)
    for iteration in range(1, MOST_ITERATIONS + 1):
        if size <= tolerance**2:
            return solution, residual
        done = math.log(first / size) / math.log(first / tolerance**2)
        report(Progress(f"Solving, iteration {iteration}", max(done, 0.0)))
        product = multiply(direction)
        if not (curvature := _dot(direction, product)) > 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * product
        step = precondition(residual)
        previous, size = size, _dot(residual, step)
        direction = step + size / previous * direction
    raise NotConverged(
        "The kriging equations are too nearly singular to solve. "
        "Fit again with a small nugget or a lower smoothness."
    )


def _dot(first: Floats, second: Floats) -> float:
    # Not BLAS, whose threads would go on spinning while the transforms want the cores.
    return float(np.einsum("i,i", first, second))
