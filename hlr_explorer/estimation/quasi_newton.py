"""Searches that take their curvature from elsewhere, and so need p + 1 values a step, not p²."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import Derivatives, SampleObjective
from hlr_explorer.estimation.search import Quadratic, Search

# Fisher's information needs true derivatives, so its differences are this share of the usual.
NARROW = 0.02
# How wrong a borrowed curvature is taken to be, at the least.
_CURVATURE_ERROR = 0.15
LONGEST_DIFFERENCE = 0.03
# Over a longer step the curvature itself changes, so the change of slope says little of it.
_NEARBY = 0.1


def inward(centre: Floats, widths: Floats, upper: Floats) -> Floats:
    """Steps of these widths that stay below the upper bounds."""
    return np.where(centre + widths <= upper, widths, -widths)


def conjugate_offsets(centre: Floats, curvature: Floats, lower: Floats, upper: Floats) -> Floats:
    """Half a standard error each. Those nearest a bound come last, so that few move them."""
    room = np.minimum(centre - lower, upper - centre)
    turns = np.argsort(-room * np.sqrt(curvature.diagonal()), kind="stable")
    offsets = np.empty_like(curvature)
    offsets[:, turns] = np.linalg.inv(np.linalg.cholesky(curvature[np.ix_(turns, turns)])) / 2
    offsets *= np.minimum(1.0, LONGEST_DIFFERENCE / np.abs(offsets).max(axis=1))[:, None]
    ends = centre + offsets
    outside = ((ends < lower) | (ends > upper))[np.arange(len(turns)), turns]
    offsets[outside] *= -1
    return np.clip(centre + offsets, lower, upper) - centre


def information_at(objective: SampleObjective, point: Floats, widths: Floats) -> Floats:
    """Fisher's information, with a little added so that it can always be factored."""
    steps = inward(point, NARROW * widths, objective.space.box[1])
    information = objective.derivatives(point, steps).information
    return information + np.diag(1e-10 * information.diagonal() + 1e-6)


def left_to_gain(gain: float, gained: float) -> float:
    """After a step that promised `gain`. It falls with the square of the curvature's error."""
    return gain * max(_CURVATURE_ERROR, abs(gained - gain) / (gain or 1.0)) ** 2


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
        offsets = conjugate_offsets(centre, curvature, self.lower, self.upper)
        outputs = self.function(centre)
        values = np.array([self.function(centre + offset) for offset in offsets])
        rises = values - outputs
        rises[:, 0] += np.einsum("ij,jk,ik->i", offsets, curvature, offsets) / 2
        slopes = np.linalg.lstsq(offsets, rises, rcond=None)[0].T.astype(float)
        if self._probes and np.abs(centre - self._probes[-1].centre).max() < _NEARBY:
            curvature = _corrected(curvature, self._probes[-1], centre, slopes[0])
        best = values[:, 0].max(), centre + offsets[values[:, 0].argmax()]
        self._probes.append(Quadratic(centre, outputs[0], slopes, curvature, widths, best))
        return self._probes[-1]

    def _landed(self, length: float, gain: float, gained: float) -> bool:
        return left_to_gain(gain, gained) < self.tolerance

    def _advance(
        self, quadratic: Quadratic, radius: float, gain: float
    ) -> tuple[Floats, float, bool]:
        """After a step that promised so little, only `hlr`'s creases would be left to climb."""
        point, radius, settled = super()._advance(quadratic, radius, gain)
        return point, radius, settled or gain < 5 * self.tolerance

    def _suited_widths(self, quadratic: Quadratic) -> Floats:
        return quadratic.widths
