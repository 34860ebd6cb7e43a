"""Refuse work that cannot fit in memory, before allocating it."""

from hlr_explorer.data.free_memory import free_memory
from hlr_explorer.errors import InputError

_ALWAYS_AFFORDABLE = 2**27
_REMEDY = "Choose a lower rank, another block size or a smaller region."


def require_memory(size: float, what: str, remedy: str = _REMEDY) -> None:
    """Refuse `what` if it needs more bytes than are free."""
    if size > _ALWAYS_AFFORDABLE and size > (free := free_memory()):
        raise InputError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free. "
            + remedy
        )
