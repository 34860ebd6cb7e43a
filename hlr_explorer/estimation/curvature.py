"""The curvature of a costly likelihood, borrowed from a cheap one that is much like it."""

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import SampleObjective
from hlr_explorer.estimation.quasi_newton import LONGEST_DIFFERENCE, NARROW, information_at, inward
from hlr_explorer.estimation.search import Function, Optimum, Quadratic

# The factor by which Fisher's information may differ from the curvature.
_MOST_WRONG = 10.0
# In the search's coordinates. A direction whose standard error is larger is a ridge.
_RIDGE = 0.03


class BorrowedCurvature:
    """A stand-in's curvature near a point where it was `measured`.

    Elsewhere this takes Fisher's information, and corrects it by as much as it was wrong there.
    """

    def __init__(self, objective: SampleObjective, measured: Quadratic) -> None:
        self._objective, self._widths = objective, measured.widths
        self._roots: dict[bytes, Floats] = {}
        unmix = np.linalg.inv(self._root(measured.centre))
        factors, axes = np.linalg.eigh(unmix @ measured.curvature @ unmix.T)
        self._correction = (axes * np.clip(factors, 1 / _MOST_WRONG, _MOST_WRONG)) @ axes.T

    def __call__(self, point: Floats) -> Floats:
        root = self._root(point)
        return root @ self._correction @ root.T

    def measure_ridges(self, function: Function, top: Optimum) -> None:
        """Measure the flat directions on a smooth function of all the points, at its top.

        A subset's curvature is least certain there, and the errors of sill and range rest on it.
        """
        curvature, (lower, upper) = self(top.point), self._objective.space.box
        values, directions = np.linalg.eigh(curvature[np.ix_(top.free, top.free)])
        for direction in directions.T[values < _RIDGE**-2]:
            offset = np.zeros(len(top.point))
            offset[top.free] = LONGEST_DIFFERENCE * direction
            ends, expected = np.array([top.point + offset, top.point - offset]), offset @ curvature
            if (ends < lower).any() or (ends > upper).any():
                continue
            measured = 2 * function(top.point)[0] - sum(function(end)[0] for end in ends)
            factor = np.clip(measured / (expected @ offset), 1 / _MOST_WRONG, _MOST_WRONG)
            along = np.linalg.solve(self._root(top.point), expected)
            self._correction += (factor - 1) * np.outer(along, along) / (expected @ offset)

    def quadratic(self, point: Floats, outputs: Floats) -> Quadratic:
        """All that standard errors need, for the function that has these outputs at its top."""
        steps = inward(point, NARROW * self._widths, self._objective.space.box[1])
        own = self._objective(point)
        rises = np.array([self._objective(point + offset) - own for offset in np.diag(steps)])
        sizes = np.divide(outputs, own, out=np.ones(len(own)), where=own != 0)
        slopes = (rises * sizes).T / steps
        return Quadratic(point, outputs[0], slopes, self(point), self._widths, (outputs[0], point))

    def _root(self, point: Floats) -> Floats:
        if point.tobytes() not in self._roots:
            information = information_at(self._objective, point, self._widths)
            self._roots[point.tobytes()] = np.linalg.cholesky(information).astype(float)
        return self._roots[point.tobytes()]
