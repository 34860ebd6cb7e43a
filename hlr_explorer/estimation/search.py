"""Maximise a log-likelihood within bounds: Newton's method in a trust region.

Slopes and curvatures come from differences over a standard error or two. That needs nothing
but values, so it serves every method and any number of machines, and it steps over the small
creases that `hlr` gets where two eigenvalues pass each other.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from hlr_explorer.arrays import Booleans, Floats

# The value to maximise, followed by any quantities whose slopes are wanted too.
Function = Callable[[Floats], Floats]

MOST_ITERATIONS = 100
_WIDEST_DIFFERENCE, _NARROWEST_DIFFERENCE = 0.03, 1e-9
_LONGEST_STEP = 2.0
# A gain of half a unit of log-likelihood is a move of one standard error.
WITHIN_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Quadratic:
    """A function near `centre`. `slopes` has a row for each of its outputs."""

    centre: Floats
    value: float
    slopes: Floats
    curvature: Floats
    widths: Floats
    best_probe: tuple[float, Floats]


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a search ended, and why if it did not converge. `free` marks what is off its bounds."""

    point: Floats
    quadratic: Quadratic
    free: Booleans
    widths: Floats
    failure: str | None = None


@dataclass(frozen=True, eq=False)
class Search:
    """A function to maximise over a box whose coordinates are like logarithms.

    Attributes
    ----------
    tolerance
        The search ends when no step promises to gain this much.
    noise
        How many times larger the function's random variation is than a log-likelihood's.
    moved
        Called with each point that is accepted.
    patience
        The most steps to take.
    """

    function: Function
    lower: Floats
    upper: Floats
    tolerance: float
    noise: float = 1.0
    moved: Callable[[Floats], None] = lambda point: None
    patience: int = MOST_ITERATIONS

    def run(self, start: Floats, widths: Floats | None = None) -> Optimum:
        """Climb from `start`. `widths` are the first differences to use, if known."""
        point = np.clip(start, self.lower, self.upper)
        widths = np.full(len(point), _WIDEST_DIFFERENCE) if widths is None else widths
        radius = 1.0
        self.moved(point)
        for _ in range(min(self.patience, MOST_ITERATIONS)):
            quadratic = self.probe(point, widths)
            widths = self._suited_widths(quadratic)
            resolved = bool((widths > quadratic.widths / 2.5).all())
            gain = self._step(quadratic, _LONGEST_STEP)[1]
            point, radius, settled = self._advance(quadratic, radius, gain)
            stuck = point is quadratic.centre
            if resolved and (settled or stuck):
                failed = not settled and gain > WITHIN_ERROR * self.noise
                failure = "the likelihood is too uneven here to climb any further"
                return self._optimum(point, quadratic, widths, failure if failed else None)
        failure = f"the likelihood was still rising after {MOST_ITERATIONS} steps"
        return self._optimum(point, quadratic, widths, failure)

    def _optimum(
        self, point: Floats, quadratic: Quadratic, widths: Floats, failure: str | None
    ) -> Optimum:
        free = (point > self.lower) & (point < self.upper)
        return Optimum(point, quadratic, free, widths, failure)

    def _advance(
        self, quadratic: Quadratic, radius: float, gain: float
    ) -> tuple[Floats, float, bool]:
        """The next point, the next radius, and whether that point is the top."""
        centre, settled = quadratic.centre, gain < self.tolerance
        while True:
            point, promised = self._step(quadratic, radius)
            length = np.abs(point - centre).max(initial=0.0)
            value = self.function(point)[0]
            gained = value - quadratic.value
            if gained > 0:
                self.moved(point)
                settled |= self._landed(length, gain, gained)
                if gained < promised / 4:
                    radius = max(length / 2, _WIDEST_DIFFERENCE)
                elif gained > promised / 2:
                    radius = min(max(radius, 2 * length), _LONGEST_STEP)
                return point, radius, settled
            if settled or promised < self.tolerance:
                break
            radius = length / 4
        value, point = quadratic.best_probe
        if value > quadratic.value + self.tolerance:
            self.moved(point)
            return point, max(radius, _WIDEST_DIFFERENCE), False
        return centre, max(radius, _WIDEST_DIFFERENCE), settled

    def _landed(self, length: float, gain: float, gained: float) -> bool:
        """Whether a step was so short and so well foreseen that another probe would be wasted."""
        short = length < self.tolerance / self.noise and gain < 10 * self.noise
        return short and abs(gained - gain) < self.tolerance + 0.02 * gain

    def probe(self, centre: Floats, widths: Floats) -> Quadratic:
        """Fit a quadratic to values around `centre`, looking to one side near a bound."""
        outputs = self.function(centre)
        best = outputs[0], centre

        def rise(offset: Floats) -> Floats:
            nonlocal best
            values = self.function(centre + offset)
            if values[0] > best[0]:
                best = values[0], centre + offset
            return values - outputs

        near = np.where(centre + widths <= self.upper, widths, -widths)
        two_sided = (centre - widths >= self.lower) & (centre + widths <= self.upper)
        far = np.where(two_sided, -near, 2 * near)
        axes, sides = np.eye(len(centre)), (near, far)
        rises = [[rise(side[i] * axis) for i, axis in enumerate(axes)] for side in sides]
        slopes, curvature = np.zeros((len(outputs), len(centre))), np.zeros_like(axes)
        for i in range(len(centre)):
            first, second = rises[0][i] / near[i], rises[1][i] / far[i]
            slopes[:, i] = (first * far[i] - second * near[i]) / (far[i] - near[i])
            curvature[i, i] = 2 * (first[0] - second[0]) / (far[i] - near[i])
        for i, j in itertools.combinations(range(len(centre)), 2):
            twists = [
                (along[i][0] + along[j][0] - rise(side * (axes[i] + axes[j]))[0])
                / (side[i] * side[j])
                for side, along in zip(sides, rises, strict=True)
                if side is near or (two_sided[i] and two_sided[j])
            ]
            curvature[i, j] = curvature[j, i] = np.mean(twists)
        return Quadratic(centre, outputs[0], slopes, curvature, widths, best)

    def _suited_widths(self, quadratic: Quadratic) -> Floats:
        """Two standard errors; less for a small sample, which is asked for more accuracy."""
        errors = 1 / np.sqrt(np.abs(quadratic.curvature.diagonal()) / self.noise + 1e-30)
        multiple = np.clip(np.sqrt(80 * self.tolerance / self.noise), 0.4, 2.0)
        return np.clip(multiple * errors, _NARROWEST_DIFFERENCE, _WIDEST_DIFFERENCE)

    def _step(self, quadratic: Quadratic, radius: float) -> tuple[Floats, float]:
        """The top of the quadratic within `radius` and the bounds, and the gain it promises."""
        centre, slope = quadratic.centre, quadratic.slopes[0]
        held = ((centre <= self.lower) & (slope <= 0)) | ((centre >= self.upper) & (slope >= 0))
        free = np.flatnonzero(~held)
        if len(free) == 0:
            return centre, 0.0
        # In units of the widths, with a valley's curvature turned over so that it leads uphill.
        unit = quadratic.widths[free]
        values, vectors = np.linalg.eigh(
            quadratic.curvature[np.ix_(free, free)] * np.outer(unit, unit)
        )
        roots = np.sqrt(np.maximum(np.abs(values), 1e-12))
        matrix, target = roots[:, None] * vectors.T, vectors.T @ (slope[free] * unit) / roots
        low = np.maximum(self.lower, centre - radius)[free]
        high = np.minimum(self.upper, centre + radius)[free]
        box = (low - centre[free]) / unit, (high - centre[free]) / unit
        solution = optimize.lsq_linear(matrix, target, box, method="bvls", tol=1e-14)
        point = centre.copy()
        point[free] = np.select(
            [solution.active_mask < 0, solution.active_mask > 0],
            [low, high],
            np.clip(centre[free] + solution.x * unit, low, high),
        )
        image = matrix @ solution.x
        return point, float(image @ (target - image / 2))
