"""The rank, block and order for those who name none. The performance page has the evidence."""

import dataclasses

from hlr_explorer.data.field import Field
from hlr_explorer.likelihood.approximation import Approximation

DEFAULT_RANK = 30
# Up to here an evaluation takes milliseconds even point by point, which is more accurate.
_SINGLE_POINTS_UP_TO = 1000
# Exact max-min ordering runs on one core.
_MAXMIN_UP_TO = 100_000


def resolve(approximation: Approximation, field: Field) -> Approximation:
    """The approximation with every choice made."""
    return resolve_for(approximation, field.n, field.grid is not None)


def resolve_for(approximation: Approximation, n: int, gridded: bool) -> Approximation:
    """As `resolve`, for a field that is not in memory."""
    rank = approximation.rank or DEFAULT_RANK
    order = approximation.order
    if order == "auto":
        order = "levels" if gridded or n > _MAXMIN_UP_TO else "maxmin"
    if approximation.method == "ind":
        block = rank
    else:
        block = approximation.block or _default_block(approximation.method, rank, n)
    return dataclasses.replace(approximation, rank=rank, block=block, order=order)


def _default_block(method: str, rank: int, n: int) -> int:
    if n <= _SINGLE_POINTS_UP_TO:
        return 1
    # Blocks share hlr's eigendecomposition at little loss, and spoil the pairing of the sums.
    return max(1, {"hlr": min(9 * rank // 10, 48), "nn": rank // 8}.get(method, 1))
