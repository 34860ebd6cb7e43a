"""Searches that take their curvature from elsewhere, and so need p + 1 values a step, not p²."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import Derivatives, SampleObjective
from hlr_explorer.estimation.search import Function, Optimum, Quadratic, Search

# Fisher's information needs true derivatives, so its differences are this share of the usual.
NARROW = 0.02
# How wrong a borrowed curvature is taken to be, at the least.
_CURVATURE_ERROR = 0.15
_LONGEST_DIFFERENCE = 0.03
# The factor by which Fisher's information may differ from the curvature.
_MOST_WRONG = 4.0
# Over a longer step the curvature itself changes, so the change of slope says little of it.
_NEARBY = 0.1


def inward(centre: Floats, widths: Floats, upper: Floats) -> Floats:
    """Steps of these widths that stay below the upper bounds."""
    return np.where(centre + widths <= upper, widths, -widths)


def _corrected(curvature: Floats, before: Quadratic, centre: Floats, slope: Floats) -> Floats:
    """The BFGS update, which makes a curvature agree with how the slope has changed."""
    step, change = centre - before.centre, before.slopes[0] - slope
    expected = curvature @ step
    if not 0.1 * (step @ expected) < step @ change < 10 * (step @ expected):
        return curvature
    wrong, right = (np.outer(each, each) / (step @ each) for each in (expected, change))
    return curvature - wrong + right


@dataclass(frozen=True, eq=False, kw_only=True)
class Scoring(Search):
    """Fisher scoring. Where the model is wrong, so is its information; the last step mends that."""

    derivatives: Callable[[Floats, Floats], Derivatives]
    _probes: list[Quadratic] = dataclasses.field(default_factory=list)

    def probe(self, centre: Floats, widths: Floats) -> Quadratic:
        """The quadratic with the slope at `centre`, and Fisher's information for its curvature."""
        steps = inward(centre, NARROW * widths, self.upper)
        curvature = self.derivatives(centre, steps).information
        outputs = self.function(centre)
        rises = [self.function(centre + offset) - outputs for offset in np.diag(steps)]
        slopes = np.reshape(rises, (len(centre), len(outputs))).T / steps
        slopes[0] += curvature.diagonal() * steps / 2
        if self._probes and np.abs(centre - self._probes[-1].centre).max(initial=0.0) < 0.5:
            curvature = _corrected(curvature, self._probes[-1], centre, slopes[0])
        best = outputs[0], centre
        self._probes.append(Quadratic(centre, outputs[0], slopes, curvature, widths, best))
        return self._probes[-1]

    def _landed(self, length: float, gain: float, gained: float) -> bool:
        """Along a flat ridge the information promises gains that never come."""
        return gained < self.tolerance and (gain < 10 * self.tolerance or length > 0.01)


@dataclass(frozen=True, eq=False, kw_only=True)
class Finishing(Search):
    """The last steps of a costly fit: its own slope, with the `curvature` of a cheap stand-in."""

    curvature: Callable[[Floats], Floats]
    _probes: list[Quadratic] = dataclasses.field(default_factory=list)

    def probe(self, centre: Floats, widths: Floats) -> Quadratic:
        """Differences along conjugate directions, so that a ridge does not magnify their errors."""
        curvature = self.curvature(centre)
        offsets, outputs = self._offsets(centre, curvature), self.function(centre)
        values = np.array([self.function(centre + offset) for offset in offsets])
        rises = values - outputs
        rises[:, 0] += np.einsum("ij,jk,ik->i", offsets, curvature, offsets) / 2
        slopes = np.linalg.lstsq(offsets, rises, rcond=None)[0].T.astype(float)
        if self._probes and np.abs(centre - self._probes[-1].centre).max() < _NEARBY:
            curvature = _corrected(curvature, self._probes[-1], centre, slopes[0])
        best = values[:, 0].max(), centre + offsets[values[:, 0].argmax()]
        self._probes.append(Quadratic(centre, outputs[0], slopes, curvature, widths, best))
        return self._probes[-1]

    def _offsets(self, centre: Floats, curvature: Floats) -> Floats:
        """Half a standard error each. Those nearest a bound come last, so that few move them."""
        room = np.minimum(centre - self.lower, self.upper - centre)
        turns = np.argsort(-room * np.sqrt(curvature.diagonal()), kind="stable")
        offsets = np.empty_like(curvature)
        offsets[:, turns] = np.linalg.inv(np.linalg.cholesky(curvature[np.ix_(turns, turns)])) / 2
        offsets *= np.minimum(1.0, _LONGEST_DIFFERENCE / np.abs(offsets).max(axis=1))[:, None]
        ends = centre + offsets
        outside = ((ends < self.lower) | (ends > self.upper))[np.arange(len(turns)), turns]
        offsets[outside] *= -1
        return np.clip(centre + offsets, self.lower, self.upper) - centre

    def _landed(self, length: float, gain: float, gained: float) -> bool:
        """What is left to gain falls with the square of the curvature's error."""
        error = max(_CURVATURE_ERROR, abs(gained - gain) / (gain or 1.0))
        return gain * error**2 < self.tolerance

    def _advance(
        self, quadratic: Quadratic, radius: float, gain: float
    ) -> tuple[Floats, float, bool]:
        """After a step that promised so little, only `hlr`'s creases would be left to climb."""
        point, radius, settled = super()._advance(quadratic, radius, gain)
        return point, radius, settled or gain < 5 * self.tolerance

    def _suited_widths(self, quadratic: Quadratic) -> Floats:
        return quadratic.widths


class BorrowedCurvature:
    """A stand-in's curvature anywhere near its top.

    Away from the top its own is spoilt by its slope, which for a subset is noise. So this takes
    Fisher's information there, and corrects it by as much as it was wrong at the top.
    """

    def __init__(self, objective: SampleObjective, top: Quadratic) -> None:
        self._objective, self._widths = objective, top.widths
        self._roots: dict[bytes, Floats] = {}
        unmix = np.linalg.inv(self._root(top.centre))
        factors, axes = np.linalg.eigh(unmix @ top.curvature @ unmix.T)
        self._correction = (axes * np.clip(factors, 1 / _MOST_WRONG, _MOST_WRONG)) @ axes.T

    def __call__(self, point: Floats) -> Floats:
        root = self._root(point)
        return root @ self._correction @ root.T

    def measure_ridge(self, function: Function, top: Optimum) -> None:
        """Measure the flattest direction on a smooth function of all the points, at its top.

        A subset's curvature is least certain there, and the errors of sill and range rest on it.
        """
        if not top.free.any():
            return
        curvature, (lower, upper) = self(top.point), self._objective.space.box
        offset = np.zeros(len(top.point))
        offset[top.free] = np.linalg.eigh(curvature[np.ix_(top.free, top.free)])[1][:, 0]
        offset *= min(_LONGEST_DIFFERENCE, float(offset @ curvature @ offset) ** -0.5)
        ends, expected = np.array([top.point + offset, top.point - offset]), offset @ curvature
        if (ends < lower).any() or (ends > upper).any():
            return
        measured = 2 * function(top.point)[0] - sum(function(end)[0] for end in ends)
        factor = np.clip(measured / (expected @ offset), 1 / _MOST_WRONG, _MOST_WRONG)
        along = np.linalg.solve(self._root(top.point), expected)
        self._correction += (factor - 1) * np.outer(along, along) / (expected @ offset)

    def quadratic(self, point: Floats, outputs: Floats) -> Quadratic:
        """All that standard errors need, for the function that has these outputs at its top."""
        steps, own = self._steps(point), self._objective(point)
        rises = np.array([self._objective(point + offset) - own for offset in np.diag(steps)])
        sizes = np.divide(outputs, own, out=np.ones(len(own)), where=own != 0)
        slopes = (rises * sizes).T / steps
        return Quadratic(point, outputs[0], slopes, self(point), self._widths, (outputs[0], point))

    def _steps(self, point: Floats) -> Floats:
        return inward(point, NARROW * self._widths, self._objective.space.box[1])

    def _root(self, point: Floats) -> Floats:
        if point.tobytes() not in self._roots:
            information = self._objective.derivatives(point, self._steps(point)).information
            information += np.diag(1e-10 * information.diagonal() + 1e-6)
            self._roots[point.tobytes()] = np.linalg.cholesky(information).astype(float)
        return self._roots[point.tobytes()]
