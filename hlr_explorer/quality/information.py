"""Godambe information of an approximate likelihood, against the Fisher information."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.quality.exact import cholesky_factor, covariance_matrix

# In the logarithm of a parameter. Second differences lose more to rounding below this.
STEP = 2e-4


class Information:
    """Information matrices about the logarithms of some parameters of a zero-mean field."""

    def __init__(self, design: Field, covariance: Covariance, parameters: Sequence[str]) -> None:
        if "nugget" in parameters and covariance.nugget == 0:
            raise InputError("A zero nugget lies on its bound. Treat it as known, or raise it.")
        self.covariance, self.parameters = covariance, tuple(parameters)
        self._positions = design.positions()
        self._factor = np.ascontiguousarray(cholesky_factor(self._positions, covariance))
        self._matrix = self._factor @ self._factor.T
        self._steps = STEP * np.eye(len(parameters))

    def fisher(self) -> Floats:
        """F_ij = ½ tr(Σ⁻¹ Σ_i Σ⁻¹ Σ_j), where Σ_i is the derivative by parameter i."""
        products = []
        for step in self._steps:
            above = covariance_matrix(self._positions, self._moved(step))
            below = covariance_matrix(self._positions, self._moved(-step))
            products.append(linalg.cho_solve((self._factor, True), (above - below) / (2 * STEP)))
        return _half_traces(products)

    def godambe(self, terms: Terms) -> Floats:
        """H J⁻¹ H. With Q = WᵀW, the score's variance is J_ij = ½ tr(Q_i Σ Q_j Σ)."""
        pairs = [(self._expect(terms, s), self._expect(terms, -s)) for s in self._steps]
        slopes = [(up.T @ up - down.T @ down) / (2 * STEP) for (_, up), (_, down) in pairs]
        variability = _half_traces([slope @ self._matrix for slope in slopes])
        sensitivity = self._sensitivity(terms, [above[0] + below[0] for above, below in pairs])
        return sensitivity @ np.linalg.pinv(variability, rcond=1e-12, hermitian=True) @ sensitivity

    def _sensitivity(self, terms: Terms, both_sides: list[float]) -> Floats:
        """H, by second differences: HLR's score is biased, so no shortcut through first ones."""
        centre = 2 * self._expect(terms, 0 * self._steps[0])[0]
        curvature = np.diag(np.array(both_sides) - centre)
        for i, j in itertools.combinations(range(len(self._steps)), 2):
            step = self._steps[i] + self._steps[j]
            along = self._expect(terms, step)[0] + self._expect(terms, -step)[0] - centre
            curvature[i, j] = curvature[j, i] = (along - curvature[i, i] - curvature[j, j]) / 2
        return curvature / STEP**2

    def _expect(self, terms: Terms, step: Floats) -> tuple[float, sparse.csr_array]:
        """The expected −log L at moved parameters, ½ (tr QΣ − log|Q|), and that W."""
        factor = terms.factor(self._moved(step))
        # tr QΣ as |W L|², in which no large terms cancel.
        whitened = factor @ self._factor
        trace = np.einsum("ij,ij->i", whitened, whitened).sum()
        return trace / 2 - np.log(factor.diagonal()).sum(), factor

    def _moved(self, step: Floats) -> Covariance:
        values = np.array([getattr(self.covariance, name) for name in self.parameters])
        moved = dict(zip(self.parameters, values * np.exp(step), strict=True))
        return self.covariance.replace(**moved)


def variances(information: Floats) -> Floats:
    """Large-sample variances of the estimates; infinite if the parameters cannot be told apart."""
    values = np.linalg.eigvalsh(information)
    if values[0] <= 1e-11 * values[-1]:
        return np.full(len(information), np.inf)
    return np.diag(np.linalg.inv(information))


def _half_traces(matrices: list[Floats]) -> Floats:
    """½ tr(A_i A_j) for every pair."""
    return np.array([[np.einsum("ij,ji", a, b) / 2 for b in matrices] for a in matrices])
