"""The web server behind `hlr-explorer`."""

import errno
import logging
import socket
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

import panel as pn
import psutil
from panel.io.server import Server
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketClosedError

from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.first_run import is_first_run
from hlr_explorer.ui.page import page
from hlr_explorer.ui.serving.paths import Paths, is_loopback
from hlr_explorer.ui.serving.site import Site, shared_runner
from hlr_explorer.ui.session.background import THREADS
from hlr_explorer.ui.session.loading import Loaded, load
from hlr_explorer.ui.session.messages import asks_for_variable
from hlr_explorer.ui.session.several import one_map
from hlr_explorer.ui.session.workspace import sweep_uploads

USUAL_PORT = 5006
# A page that connects after its session has expired is built again, with its styles from a CDN.
CONNECTING_MILLISECONDS = 60_000
EVERY_INTERFACE = ("0.0.0.0", "::")


class _OrLoopback(set[str]):
    """Origins, and any on loopback besides: a forwarded port has a number that we cannot know."""

    def __contains__(self, origin: object) -> bool:
        return super().__contains__(origin) or is_loopback(str(origin).rpartition(":")[0])


def serve(
    site: Site, address: str, port: int | None, browser: bool, announce: Callable[[str], None]
) -> None:
    """Serve until Ctrl-C. Without a `port`, take the usual one or the next that is free."""
    _held = first_data(site)
    if is_first_run():  # Compiling takes longer than a first look at the map.
        shared_runner().start()
    server = listen(site, address, port)
    announce(f"HLR Explorer is at {url_of(server)} (Ctrl-C stops it)")
    if address in EVERY_INTERFACE:
        for name in filter(lambda name: not is_loopback(name), _own_names(address)):
            announce(f"Other machines can try http://{name}:{server.port}/")
    if browser:
        open_browser(url_of(server))
    try:
        server.start()
        server.io_loop.start()
    except KeyboardInterrupt:
        pass
    finally:
        shared_runner().close()
        THREADS.shutdown(wait=False, cancel_futures=True)


def first_data(site: Site) -> Loaded | None:
    """Read before serving, so that a bad file is refused at once. Hold them for tabs to share.

    A doubt about the variable is left for the page to ask about.
    """
    try:
        owner = Paths(local=True, root=None, uploads=Path.cwd())
        return load(one_map(site.source, owner)).within(site.region)
    except InputError as error:
        if not asks_for_variable(str(error)):
            raise
        return None


def listen(site: Site, address: str, port: int | None, loop: IOLoop | None = None) -> Server:
    """A server that has its port, and is yet to be started."""
    server = _bind(site, address, port, loop)
    if is_loopback(address):
        server._tornado._websocket_origins = _OrLoopback(server._tornado.websocket_origins)
    THREADS.submit(sweep_uploads)
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_is_news)
    return server


def url_of(server: Server) -> str:
    """Where a browser on this machine finds the app."""
    address = server.address
    local = address == "127.0.0.1" or address in EVERY_INTERFACE
    host = "localhost" if local else f"[{address}]" if ":" in address else address
    return f"http://{host}:{server.port}/"


def open_browser(url: str) -> None:
    """In a thread, since some browsers' commands return only when the browser is closed."""
    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _is_news(record: logging.LogRecord) -> bool:
    """False for a message that could not be sent because its tab has just been closed."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError) and "was closed" not in str(record.msg)


def _bind(site: Site, address: str, port: int | None, loop: IOLoop | None) -> Server:
    for candidate in range(USUAL_PORT, USUAL_PORT + 50) if port is None else [port]:
        try:
            return pn.io.server.get_server(
                {"/": lambda: page(site)},
                address=address,
                port=candidate,
                loop=loop,
                unused_session_lifetime_milliseconds=CONNECTING_MILLISECONDS,
                websocket_origin=[f"{name}:{candidate}" for name in _own_names(address)],
            )
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    f"Cannot listen on {address}, port {candidate}: {error.strerror}. "
                    "Give --address one of this machine's own, or 0.0.0.0 for all of them."
                ) from None
    raise InputError(f"Port {candidate} is in use. Choose another with --port.")


def _own_names(address: str) -> list[str]:
    """The names by which a browser may reach us. Pages of any other origin are turned away."""
    names = ["localhost", "127.0.0.1"]
    if address in EVERY_INTERFACE:
        interfaces = (entry for entries in psutil.net_if_addrs().values() for entry in entries)
        names += [entry.address for entry in interfaces if entry.family == socket.AF_INET]
        names.append(socket.gethostname().lower())
    elif ":" not in address:
        names.append(address.lower())
    return list(dict.fromkeys(names))
