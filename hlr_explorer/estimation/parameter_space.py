"""The coordinates in which the fit searches.

They have no units, and they straighten the ridge along which sill and range trade off: the sill
is solved for in closed form, and the nugget is measured against the variogram's rise over one
spacing of the points, which is what the data pin down.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.hierarchies import Hierarchies
from hlr_explorer.likelihood.tree import inverse
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.transforms import SUBSAMPLE

SMOOTHNESS_BOUNDS = 0.05, 5.0
_LEAST_RATIO = 0.01
_SPACING_SAMPLE = 5_000
# The nugget's coordinate is linear below this share of the rise, and logarithmic above it.
_NUGGET_KNEE = 0.3


@dataclass(frozen=True)
class Scales:
    """The sizes that a fit starts from: of the gaps between points, the region, and the values."""

    spacing: float
    extent: float
    variance: float

    @classmethod
    def of(cls, hierarchies: Hierarchies, residuals: Floats) -> "Scales":
        """Measure them. Points that follow each other in the tree are a spacing or two apart."""
        positions = hierarchies.positions
        if hierarchies.cells is not None and len(positions) > SUBSAMPLE:
            rows = sample_rows(len(positions))
            return cls.of_grid(
                positions[inverse(hierarchies.points)[rows]], residuals[rows], len(positions)
            )
        sample = np.arange(0, len(positions) - 1, 1 + len(positions) // 100_000)
        gaps = np.linalg.norm(positions[sample + 1] - positions[sample], axis=1)
        extent = math.hypot(*(np.ptp(axis) for axis in positions.T))
        if extent == 0:
            raise InputError("All readings are at one place. A fit needs several places.")
        gaps = gaps[gaps > 1e-5 * extent]
        spacing = np.median(gaps) / 2 if len(gaps) else 1e-5 * extent
        return cls(float(spacing), extent, float(np.mean(np.square(residuals))))

    @classmethod
    def of_grid(cls, positions: Floats, residuals: Floats, n: int) -> "Scales":
        """Measure a grid of n cells by its `sample_rows`, as one that no process holds must be."""
        some = positions[:_SPACING_SAMPLE]
        # Points strewn at random are about half a spacing from their nearest.
        nearest = np.median(KDTree(some).query(some, [2])[0])
        extent = math.hypot(*np.ptp(positions, axis=0))
        spacing = max(2 * nearest * math.sqrt(len(some) / n), 1e-7 * extent)
        return cls(float(spacing), extent, float(np.mean(np.square(residuals))))


def sample_rows(n: int) -> Integers:
    """A shuffled sample of the rows of a large field: the same that transforms learn from."""
    return np.random.default_rng(0).choice(n, SUBSAMPLE, replace=False)


@dataclass(frozen=True)
class ParameterSpace:
    """Maps points of a box to covariances with a sill of 1. `known` parameters are left out."""

    scales: Scales
    known: dict[str, float]

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Each coordinate's name and limits."""
        known, stretch = self.known, -math.log(_LEAST_RATIO)
        bounds = {}
        if "range" not in known:
            bounds["range"] = (
                math.log(self.scales.spacing / 100),
                math.log(100 * self.scales.extent),
            )
        if "smoothness" not in known:
            bounds["smoothness"] = math.log(SMOOTHNESS_BOUNDS[0]), math.log(SMOOTHNESS_BOUNDS[1])
        if "nugget" not in known:
            bounds["nugget"] = 0.0, 25.0
        elif known["nugget"] > 0 and "sill" not in known:
            bounds["sill"] = -60.0, 25.0
        if "azimuth" not in known and "ratio" not in known:
            # The stretch as a vector at twice the azimuth, which is smooth through isotropy.
            bounds["cosine"] = bounds["sine"] = -stretch, stretch
        elif "ratio" not in known:
            bounds["ratio"] = 0.0, stretch
        elif "azimuth" not in known:
            bounds["azimuth"] = -100.0, 100.0
        return bounds

    def shape(self, point: Floats) -> Matern:
        """The covariance at a point, divided by its sill."""
        at, known = dict(zip(self.bounds, point, strict=True)), self.known
        if "cosine" in at:
            at["ratio"] = math.hypot(at["cosine"], at["sine"])
            at["azimuth"] = math.atan2(at["sine"], at["cosine"]) / 2
        ratio = math.exp(-at["ratio"]) if "ratio" in at else known["ratio"]
        azimuth = math.degrees(at["azimuth"]) if "azimuth" in at else known["azimuth"]
        smoothness = math.exp(at["smoothness"]) if "smoothness" in at else known["smoothness"]
        reach = math.exp(at["range"]) / math.sqrt(ratio) if "range" in at else known["range"]
        rise = self._rise(reach * math.sqrt(ratio), smoothness)
        if "nugget" in at:
            nugget = _NUGGET_KNEE * math.expm1(at["nugget"]) * rise
        elif "sill" in at:
            nugget = math.exp(at["sill"]) * rise
        else:
            nugget = known["nugget"] / known.get("sill", 1.0)
        return Matern(1.0, reach, smoothness, nugget, azimuth, ratio)

    def sill(self, shape: Matern) -> float | None:
        """The sill that the known parameters imply, or None if it is to be solved for."""
        if "sill" in self.bounds:
            return self.known["nugget"] / shape.nugget
        return self.known.get("sill")

    def point(self, covariance: Matern) -> Floats:
        """The point of the box nearest to a covariance."""
        middle = covariance.range * math.sqrt(covariance.ratio)
        noise = covariance.nugget / covariance.sill / self._rise(middle, covariance.smoothness)
        stretch, angle = -math.log(covariance.ratio), math.radians(covariance.azimuth)
        at = {
            "range": math.log(middle),
            "smoothness": math.log(covariance.smoothness),
            "nugget": math.log1p(noise / _NUGGET_KNEE),
            "sill": math.log(noise or 1e-300),
            "cosine": stretch * math.cos(2 * angle),
            "sine": stretch * math.sin(2 * angle),
            "ratio": stretch,
            "azimuth": angle,
        }
        return np.array([np.clip(at[name], *limits) for name, limits in self.bounds.items()])

    def guesses(self) -> list[Floats]:
        """Points to start from: short and long ranges, little and much noise."""
        scales, smoothness = self.scales, self.known.get("smoothness", 0.5)
        azimuths = (0.0, 60.0, 120.0) if "azimuth" in self.bounds else (0.0,)
        guesses = []
        for reach in np.geomspace(scales.spacing, scales.extent / 3, 4):
            for noise in (0.1, 3.0):
                for azimuth in azimuths:
                    guess = {
                        "sill": scales.variance,
                        "range": reach,
                        "smoothness": smoothness,
                        "nugget": scales.variance * noise * self._rise(reach, smoothness),
                        "azimuth": azimuth,
                    }
                    guesses.append(self.point(Matern(**guess | self.known)))
        return guesses

    def _rise(self, reach: float, smoothness: float) -> float:
        """Roughly 1 − the correlation at one spacing, with no cancellation at long ranges."""
        power = (self.scales.spacing / reach) ** (2 * smoothness / (1 + smoothness**4) ** 0.25)
        return power / (1 + power)
