"""How much may be read at once."""

from hlr_explorer.data.free_memory import free_memory
from hlr_explorer.errors import InputError

MAX_CELLS = 1_000_000_000
# A value, its position, and the masks and copies made on the way.
_BYTES_PER_CELL = 64


class TooLargeError(InputError):
    """More was asked for than can be held. A part, or a thinned view, may still be read."""


def require_room(cells: int, what: str) -> None:
    """Refuse, before allocating, more cells than the limit or the free memory allows."""
    remedy = "Read a part of it with --region, or use a coarser or smaller file."
    if cells > MAX_CELLS:
        raise TooLargeError(
            f"{what} is too large: {cells:,} cells, and the limit is {MAX_CELLS:,}. {remedy}"
        )
    require_memory(cells * _BYTES_PER_CELL, f"{what} ({cells:,} cells)", remedy)


def require_memory(size: int, what: str, remedy: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if size > 2**26 and size > (free := free_memory()):
        raise TooLargeError(
            f"{what} is too large: it needs about {size / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB are free. {remedy}"
        )
