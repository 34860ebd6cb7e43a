"""One hierarchy, laid open: what each method reads, how it weighs it, and what that loses.

Letters are those of the method page. Points are rows of the field.
"""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Booleans, Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import METHODS, Approximation
from hlr_explorer.likelihood.hierarchies import Hierarchies, build_hierarchies
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.quality.exact import cholesky_factor


@dataclass(frozen=True, eq=False)
class PointPredictor:
    """How one method predicts the point: its neighbours N, weights x and true variance v.

    `pairs` has a row for each sum of two neighbours. `earlier` marks the points that come first
    in this method's order, and `exact` is the point's variance given all of them.
    """

    neighbours: Integers
    weights: Floats
    pairs: Integers
    variance: float
    earlier: Booleans
    exact: float

    @property
    def kl(self) -> float:
        """This hierarchy's share of the method's KL."""
        return max(0.0, float(np.log(self.variance / self.exact)) / 2)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenpairs of M, largest first, and the two sides of Theorem 1.

    Both errors are Frobenius distances from M. `nn` keeps M's leading r × r block; as in `hlr`,
    the variance ε² stands for what is left out.
    """

    rank: int
    values: Floats
    vectors: Floats
    epsilon_squared: float
    hlr_error: float
    nn_error: float

    @property
    def limit(self) -> float:
        """(λ_r + λ_2r) / 2."""
        return float(self.values[self.rank - 1] + self.values[-1]) / 2

    @property
    def condition_holds(self) -> bool:
        """Whether Theorem 1 promises that `hlr_error` is at most `nn_error`."""
        return self.epsilon_squared < self.limit


@dataclass(frozen=True, eq=False)
class Anatomy:
    """All five predictors of one point. With no more than r neighbours, nothing is cut."""

    design: Field
    point: int
    predictors: dict[str, PointPredictor]
    spectrum: Spectrum | None


def dissect(
    design: Field, covariance: Covariance, point: int, settings: Approximation, seed: int = 0
) -> Anatomy:
    """The hierarchy of one point, at the rank, order and rule for ε² of `settings`."""
    predictors = {}
    exact: dict[bytes, float] = {}
    for method in METHODS:
        approximation = Approximation(method, settings.rank, 1, settings.order, settings.epsilon)
        hierarchies = build_hierarchies(design, approximation, seed)
        so_far = hierarchies.order[: int(np.flatnonzero(hierarchies.order == point)[0]) + 1]
        if (key := so_far.tobytes()) not in exact:
            exact[key] = cholesky_factor(design.positions()[so_far], covariance)[-1, -1] ** 2
        predictors[method] = _predictor(hierarchies, covariance, so_far, exact[key])
    near, rank = predictors["hlr"].neighbours, int(hierarchies.ranks[0])
    if len(near) <= rank:
        return Anatomy(design, point, predictors, None)
    joint = covariance.matrix(design.positions()[[*near, point]])
    cut = spectrum(joint[:-1, :-1], joint[:-1, -1], rank, settings.epsilon)
    return Anatomy(design, point, predictors, cut)


def spectrum(among: Floats, across: Floats, rank: int, epsilon: str = "optimal") -> Spectrum:
    """Cut M (`among`) at a rank. σ (`across`) decides the optimal ε²."""
    values, vectors = np.linalg.eigh(among)
    values, vectors = values[::-1], vectors[:, ::-1]
    projections = across @ vectors
    tail, shares = values[rank:], projections[rank:] ** 2
    optimal = epsilon == "optimal" and shares.sum() > 0
    epsilon_squared = float(np.average(tail, weights=shares) if optimal else tail[0])
    kept = epsilon_squared * np.eye(len(among))
    kept[:rank, :rank] = among[:rank, :rank]
    return Spectrum(
        rank,
        values,
        vectors * np.where(projections < 0, -1, 1),
        epsilon_squared,
        hlr_error=float(np.linalg.norm(tail - epsilon_squared)),
        nn_error=float(np.linalg.norm(among - kept)),
    )


def summing_matrix(k: int, rank: int) -> Floats:
    """A: it leaves the nearest of k neighbours single, and pairs the farthest 2 (k − r)."""
    pairs = max(0, k - rank)
    return np.repeat(np.eye(k - pairs), [1] * (k - 2 * pairs) + [2] * pairs, axis=0)


def _predictor(
    hierarchies: Hierarchies, covariance: Covariance, so_far: Integers, exact: float
) -> PointPredictor:
    """Read from the engine's own row of W, which is (1, −x) / √v. The point ends `so_far`."""
    method, point, turn = hierarchies.approximation.method, so_far[-1], len(so_far) - 1
    own = int(np.searchsorted(hierarchies.starts, turn, side="right")) - 1
    if method == "ind":
        near = so_far[hierarchies.starts[own] : -1]
    else:
        near = hierarchies.points[hierarchies.neighbours[own, : hierarchies.counts[own]]]
    row = Terms(hierarchies).factor(covariance)[[point]].toarray()[0]
    paired = 2 * max(0, len(near) - hierarchies.ranks[own]) if method in ("sum", "nnsum") else 0
    return PointPredictor(
        neighbours=near,
        weights=-row[near] / row[point],
        pairs=near[len(near) - paired :].reshape(-1, 2),
        variance=float(row[point] ** -2),
        earlier=np.isin(np.arange(len(row)), so_far[:-1]),
        exact=float(exact),
    )
