"""Keep nearly singular matrices from giving wrong numbers: add the least jitter that works."""

from collections.abc import Callable
from typing import TypeVar

from hlr_explorer.errors import InputError
from hlr_explorer.model.covariance import Covariance

# A variance below this share of the sill has too few correct digits to be used.
LEAST_PIVOT = 1e-10
# As shares of the sill. No variance is below the nugget, so the second should always do.
_JITTERS = (0.0, 2 * LEAST_PIVOT, 1e-9, 1e-8)

Kind = TypeVar("Kind", bound=Covariance)
Result = TypeVar("Result")


class SingularError(InputError):
    """A covariance matrix too close to singular to give a right answer."""


def require_regular(least_pivot: float) -> None:
    """Refuse a result whose factorisation met too small a pivot."""
    if least_pivot < LEAST_PIVOT:
        raise SingularError(
            "The covariance is singular to rounding: some points are too close together for so "
            "smooth a field. Use a larger nugget or a lower smoothness."
        )


def jittered(covariance: Kind, jitter: float) -> Kind:
    """The covariance with this much more nugget."""
    return covariance.replace(nugget=covariance.nugget + jitter)


def with_least_jitter(evaluate: Callable[[Kind], Result], covariance: Kind) -> tuple[Result, float]:
    """`evaluate` with the least jitter at which it raises no `SingularError`, and that jitter."""
    *smaller, largest = (share * covariance.sill for share in _JITTERS)
    for jitter in smaller:
        try:
            return evaluate(jittered(covariance, jitter)), jitter
        except SingularError:
            continue
    return evaluate(jittered(covariance, largest)), largest


def jitter_notice(jitter: float) -> str:
    """What to tell the user when jitter was added."""
    return (
        f"The covariance is nearly singular, so a jitter of {jitter:.2g} was added to the nugget. "
        "The results depend on it: a small nugget or a lower smoothness would suit better."
    )
