"""The five methods, and the settings that choose among them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from hlr_explorer.errors import InputError, require_choice


@dataclass(frozen=True)
class Method:
    """How a hierarchy is predicted. `reads` gives K, the neighbours read at a rank."""

    label: str
    help: str
    colour: str
    reads: Callable[[Any], Any]


# The colours are from Okabe and Ito's palette, which colour-blind eyes can tell apart.
METHODS = {
    "ind": Method(
        "Independent blocks",
        "Treats small groups of points as unrelated to each other.",
        "#999999",
        lambda rank: 0 * rank,
    ),
    "nn": Method(
        "Nearest neighbours",
        "Predicts each point from its nearest neighbours.",
        "#0072B2",
        lambda rank: rank,
    ),
    "sum": Method(
        "Sums of neighbours",
        "Reads twice as many neighbours, added up in pairs.",
        "#009E73",
        lambda rank: 2 * rank,
    ),
    "nnsum": Method(
        "Neighbours and sums",
        "Reads the nearest neighbours singly and farther ones in pairs.",
        "#CC79A7",
        lambda rank: rank + rank // 2,
    ),
    "hlr": Method(
        "Hierarchical low rank",
        "Reads twice as many neighbours and keeps their main patterns.",
        "#D55E00",
        lambda rank: 2 * rank,
    ),
}

ORDERS = {
    "auto": "Coarse to fine, by whichever way suits the data.",
    "given": "As the points stand in the file.",
    "raster": "West to east, and south to north within a column.",
    "random": "Shuffled, by the seed.",
    "maxmin": "Always the point farthest from all before it.",
    "levels": "A coarse lattice first, then ever finer ones.",
}

EPSILONS = {
    "optimal": "The value that loses the least information.",
    "next": "The largest eigenvalue left out.",
}


@dataclass(frozen=True)
class Approximation:
    """A method and its settings. What is left as None or "auto" is chosen for the data.

    Parameters
    ----------
    method
        One of "ind", "nn", "sum", "nnsum" and "hlr".
    rank
        r of the method page; with `rank_tolerance`, the largest rank allowed.
    block
        The most points that one hierarchy may hold.
    order
        One of "auto", "given", "raster", "random", "maxmin" and "levels".
    epsilon
        The rule for ε² in "hlr": "optimal" or "next".
    rank_tolerance
        For "nn" and "hlr": each hierarchy takes the least rank that adds at most this much KL
        a point to that of the largest rank.
    """

    method: str = "hlr"
    rank: int | None = None
    block: int | None = None
    order: str = "auto"
    epsilon: str = "optimal"
    rank_tolerance: float | None = None

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("order", self.order, ORDERS)
        require_choice("epsilon rule", self.epsilon, EPSILONS)
        for name in ("rank", "block"):
            value = getattr(self, name)
            if value is None:
                continue
            if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
                raise InputError(f"The {name} must be a whole number from 1 up, not {value!r}.")
            object.__setattr__(self, name, int(value))
        tolerance = self.rank_tolerance
        if tolerance is None:
            return
        if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
            raise InputError(f"The rank tolerance must be above zero, not {tolerance!r}.")
        if self.method not in ("nn", "hlr"):
            raise InputError(f"A rank tolerance needs the method nn or hlr, not {self.method}.")
