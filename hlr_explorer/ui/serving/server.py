"""The web server behind `hlr-explorer`."""

import errno
import logging
import socket
import threading
import webbrowser
from collections.abc import Callable

import panel as pn
import psutil
from panel.io.server import Server
from tornado.websocket import WebSocketClosedError

from hlr_explorer.errors import InputError
from hlr_explorer.ui.page import page
from hlr_explorer.ui.serving.paths import is_loopback
from hlr_explorer.ui.serving.site import Site, shared_runner
from hlr_explorer.ui.session.background import THREADS
from hlr_explorer.ui.session.loading import load
from hlr_explorer.ui.session.workspace import sweep_uploads

USUAL_PORT = 5006
EVERY_INTERFACE = ("0.0.0.0", "::")


def serve(
    site: Site, address: str, port: int | None, browser: bool, announce: Callable[[str], None]
) -> None:
    """Serve until Ctrl-C. Without a `port`, take the usual one or the next that is free."""
    # Read now, so that a bad file is refused on the command line; held, so that tabs share it.
    _held = load(site.source).within(site.region)
    server = _listen(site, address, port)
    THREADS.submit(sweep_uploads)
    local = address == "127.0.0.1" or address in EVERY_INTERFACE
    host = "localhost" if local else f"[{address}]" if ":" in address else address
    url = f"http://{host}:{server.port}/"
    announce(f"HLR Explorer is at {url} (Ctrl-C stops it)")
    if address in EVERY_INTERFACE:
        for name in filter(lambda name: not is_loopback(name), _own_names(address)):
            announce(f"Other machines can try http://{name}:{server.port}/")
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_is_news)
    if browser:
        # Some browsers' commands return only when the browser is closed.
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    try:
        server.start()
        server.io_loop.start()
    except KeyboardInterrupt:
        pass
    finally:
        shared_runner().close()
        THREADS.shutdown(wait=False, cancel_futures=True)


def _is_news(record: logging.LogRecord) -> bool:
    """False for a message that could not be sent because its tab has just been closed."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError) and "was closed" not in str(record.msg)


def _listen(site: Site, address: str, port: int | None) -> Server:
    for candidate in range(USUAL_PORT, USUAL_PORT + 50) if port is None else [port]:
        try:
            return pn.io.server.get_server(
                {"/": lambda: page(site)},
                address=address,
                port=candidate,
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
