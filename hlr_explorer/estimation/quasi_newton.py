"""Searches that take their curvature from elsewhere, and so need p + 1 values a step, not p²."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.estimation.objective import Derivatives
from hlr_explorer.estimation.search import Quadratic, Search

# Fisher's information needs true derivatives, so its differences are this share of the usual.
NARROW = 0.02
# How wrong a borrowed curvature is taken to be, at the least.
_CURVATURE_ERROR = 0.15
_LONGEST_DIFFERENCE = 0.03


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
    """The last steps of a large fit: the slope from every point, the curvature from a subset."""

    borrowed: Quadratic
    _probes: list[Quadratic] = dataclasses.field(default_factory=list)

    def probe(self, centre: Floats, widths: Floats) -> Quadratic:
        """Differences along conjugate directions, so that a ridge does not magnify their errors."""
        curvature = self._probes[-1].curvature if self._probes else _concave(self.borrowed)
        offsets, outputs = self._offsets(centre, curvature), self.function(centre)
        values = np.array([self.function(centre + offset) for offset in offsets])
        rises = values - outputs
        rises[:, 0] += np.einsum("ij,jk,ik->i", offsets, curvature, offsets) / 2
        slopes = np.linalg.lstsq(offsets, rises, rcond=None)[0].T
        if self._probes:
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


def _concave(quadratic: Quadratic) -> Floats:
    """Its curvature, with any valley turned over."""
    units = np.outer(quadratic.widths, quadratic.widths)
    values, vectors = np.linalg.eigh(quadratic.curvature * units)
    return (vectors * np.maximum(np.abs(values), 1e-9)) @ vectors.T / units
