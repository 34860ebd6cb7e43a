"""A progress bar under the cell that is running. It needs no widgets, only IPython's display."""

import contextlib
import sys
import time
from collections.abc import Iterator

from hlr_explorer.drawing.markup import tag
from hlr_explorer.progress import Progress, Report, silent

# A call that ends sooner shows no bar.
DELAY_SECONDS = 1.0
REDRAW_SECONDS = 0.2


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel. IPython is never imported for the question."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


@contextlib.contextmanager
def progress_bar() -> Iterator[Report]:
    """A `Report` that draws in a notebook, and is silent elsewhere. The bar goes at the end."""
    if not in_notebook():
        yield silent
        return
    from IPython.display import DisplayHandle

    handle, shown, due = DisplayHandle(), False, time.monotonic() + DELAY_SECONDS

    def report(news: Progress) -> None:
        nonlocal shown, due
        if time.monotonic() < due:
            return
        share = min(max(news.fraction, 0.0), 1.0)
        bar = tag("div", tag("progress", value=f"{share:.3f}"), " ", news.message)
        forms = {"text/html": str(bar), "text/plain": f"{share:.0%} {news.message}"}
        (handle.update if shown else handle.display)(forms, raw=True)
        shown, due = True, time.monotonic() + REDRAW_SECONDS

    try:
        yield report
    finally:
        if shown:
            handle.update({"text/html": "", "text/plain": ""}, raw=True)
