"""Learn from the errors at hidden readings how wide the intervals must be, and where."""

import numpy as np
from scipy import optimize, special

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.estimation.blend import Spread
from hlr_explorer.filling.trials import advantage
from hlr_explorer.prediction.distribution import LEVEL
from hlr_explorer.prediction.surroundings import spread_terms

_BOUND = float(special.ndtri((1 + LEVEL) / 2))
# The models were chosen on these same errors, which flatters them a little.
_ALLOWANCE = 0.006
_FEWEST_VARYING = 100
_PARTS = 5
# As numbers of independent errors: the weight of the belief that the slopes are zero, that the
# model's own variance is right, and that errors are normal.
_NO_SLOPES, _RIGHT_VARIANCE, _NORMAL = 10.0, 20.0, 300.0


def learn_spread(errors: Floats, found: Floats, patch: Integers) -> Spread:
    """From transformed errors and their `predictors`, the first of which is the log variance.

    The spread varies only if that serves patches that it was not learnt on better.
    """
    sd = np.exp(found[:, 0] / 2)
    usable = np.isfinite(errors) & (sd > 1e-6 * np.nanmax(sd))
    if not usable.any() or not errors[usable].any():
        return Spread()
    sizes, found = np.abs(errors[usable]) / sd[usable], found[usable]
    patch = np.unique(patch[usable], return_inverse=True)[1]
    # The errors of a patch go together, so they are worth fewer than their number.
    worth = float(np.sqrt(np.bincount(patch)).sum())
    constant = Spread((_level(sizes, worth, _RIGHT_VARIANCE),))
    if len(sizes) < _FEWEST_VARYING or patch.max() < 2 * _PARTS:
        return constant
    centres, scales = found.mean(axis=0), found.std(axis=0)
    scales = np.where(scales > 1e-9 * np.abs(centres), scales, 1.0)
    terms, penalty = spread_terms(found, centres, scales), _NO_SLOPES / worth
    unseen, parts = np.empty(len(sizes)), patch % _PARTS
    for own in (parts == number for number in range(_PARTS)):
        unseen[own] = terms[own] @ _regression(terms[~own], sizes[~own], penalty)
    flat = np.full(len(sizes), 2 * np.log(sizes.mean()))
    if advantage(_losses(sizes, unseen), _losses(sizes, flat), patch) < 1:
        return constant
    coefficients = _regression(terms, sizes, penalty)
    coefficients[0] += _level(sizes * np.exp(-unseen / 2), worth, 0.0)
    return Spread(*(tuple(numbers.tolist()) for numbers in (coefficients, centres, scales)))


def _losses(sizes: Floats, logarithms: Floats) -> Floats:
    """Minus the log density of Laplace's distribution, which a few wild errors do not rule."""
    return logarithms / 2 + sizes * np.exp(-logarithms / 2)


def _regression(terms: Floats, sizes: Floats, penalty: float) -> Floats:
    """The coefficients of twice the logarithm of the errors' mean size."""
    ridge = np.r_[0.0, np.full(terms.shape[1] - 1, penalty)]

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        logarithms = np.einsum("ij,j", terms, coefficients)
        slopes = np.einsum("ij,i", terms, 1 - sizes * np.exp(-logarithms / 2)) / (2 * len(sizes))
        total = _losses(sizes, logarithms).mean() + ridge @ coefficients**2
        return float(total), slopes + 2 * ridge * coefficients

    start = np.zeros(terms.shape[1])
    return optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(-20, 20)] * len(start)
    ).x


def _level(sizes: Floats, worth: float, trust: float) -> float:
    """The logarithm of the factor on the variance at which 95% of the errors are covered.

    A quantile of few errors is rough, so it leans on their mean square, and that on the model.
    """
    square = (worth * np.mean(sizes**2) + trust) / (worth + trust)
    quantile = max(
        np.quantile(sizes, LEVEL + _ALLOWANCE, method="weibull") / _BOUND, 0.1 * np.sqrt(square)
    )
    return float((worth * 2 * np.log(quantile) + _NORMAL * np.log(square)) / (worth + _NORMAL))
