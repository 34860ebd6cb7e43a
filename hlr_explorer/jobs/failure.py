"""What to tell the user when background work raises."""

import logging

from hlr_explorer.errors import InputError


def explain(error: BaseException) -> str:
    """One message for the screen. A fault of the program's own is also logged in full."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Choose a smaller region or a lower rank."
    logging.getLogger("hlr_explorer").error("Background work failed", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}. The server's log has the details."
