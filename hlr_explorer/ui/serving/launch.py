"""The app from Python: on a file, or on an object in memory."""

import asyncio
import html
import os
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hlr_explorer.data import memory
from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import located
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError, require_choice

if TYPE_CHECKING:
    from panel.io.server import Server

    from hlr_explorer.ui.serving.site import Site


class Explorer:
    """The app, served on this machine from a thread of its own. `url` is its address."""

    def __init__(self, site: "Site", port: int | None) -> None:
        from hlr_explorer.ui.serving import server

        self._path, self._data = site.source.path, server.first_data(site)
        started: Future[Server] = Future()
        self._thread = threading.Thread(target=_run, args=(site, port, started), daemon=True)
        self._thread.start()
        self._server = started.result()
        self.url = server.url_of(self._server)

    def __repr__(self) -> str:
        return f"<HLR Explorer at {self.url}>"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return f'HLR Explorer is at <a href="{url}" target="_blank">{url}</a>'

    def wait(self) -> None:
        """Block until Ctrl-C, and then stop."""
        with suppress(KeyboardInterrupt):
            while self._thread.is_alive():
                self._thread.join(0.5)
        self.stop()

    def stop(self) -> None:
        """Stop serving, and let go of the data."""
        if self._thread.is_alive():
            self._server.io_loop.add_callback(self._server.io_loop.stop)
            self._thread.join()
        self._data = None
        if memory.is_held(self._path):
            memory.release(self._path)


def explore(
    data: Any = "sample:basin",
    *,
    region: Any = None,
    port: int | None = None,
    browser: bool = True,
    block: bool | None = None,
    **options: Any,
) -> Explorer:
    """Open the app, and return it. It has a `url`, and `stop()` ends it.

    Parameters
    ----------
    data
        A `Field`, a DataArray, a Dataset, a DataFrame, a path or the name of a sample.
    region, **options
        As for `open_field`: `variable`, `crs`, `select` and so on.
    port
        By default 5006, or the next that is free. Only this machine can connect.
    browser
        Whether to open the app in a browser.
    block
        Whether to wait for Ctrl-C. By default a script does, and a notebook or a prompt does not.
    """
    # Here, so that importing the package need not wait for Panel.
    from hlr_explorer.ui.serving import server
    from hlr_explorer.ui.serving.site import Site

    for name in options:
        require_choice("option", name, Source.options())
    place = None if region is None else Region.of(region)
    source = _source(data, Source.of("", **options))
    try:
        explorer = Explorer(Site(source, region=place), port)
    except InputError:
        if memory.is_held(source.path):
            memory.release(source.path)
        raise
    if browser:
        server.open_browser(explorer.url)
    if not _is_interactive() if block is None else block:
        sys.stderr.write(f"HLR Explorer is at {explorer.url} (Ctrl-C stops it)\n")
        explorer.wait()
    return explorer


def _source(data: object, options: Source) -> Source:
    if isinstance(data, str | os.PathLike):
        return located(replace(options, path=os.fspath(data)))
    name = data.variable if isinstance(data, Field) else getattr(data, "name", None)
    path = memory.hold(data, name if isinstance(name, str) else type(data).__name__)
    return replace(options, path=path)


def _is_interactive() -> bool:
    """Whether the interpreter lives on after this call: a kernel's, IPython's or a prompt's."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return bool(shell or hasattr(sys, "ps1") or sys.flags.interactive)


def _run(site: "Site", port: int | None, started: "Future[Server]") -> None:
    """A notebook's own loop is busy whenever a cell runs, so the server has another."""
    from tornado.ioloop import IOLoop

    from hlr_explorer.ui.serving.server import listen

    asyncio.set_event_loop(asyncio.new_event_loop())
    loop = IOLoop.current()
    try:
        server = listen(site, "127.0.0.1", port, loop)
        server.start()
    except Exception as error:
        started.set_exception(error)
        return
    loop.add_callback(started.set_result, server)
    loop.start()
    server.stop()
