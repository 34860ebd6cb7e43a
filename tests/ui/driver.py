"""A real server and a real browser tab, for the tests and the benchmark of the app."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect

from hlr_explorer.ui.session.workspace import CONTENTS, SavedWorkspace

# The first fit in a fresh checkout has to compile the kernels.
PATIENCE_SECONDS = 180
COMMAND = (sys.executable, "-c", "from hlr_explorer.cli import main; main()")
QUIET_CHROMIUM = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`hlr-explorer ARGUMENTS` on a free loopback port, with its state and log in `folder`."""

    def __init__(
        self, folder, *arguments, command=(*COMMAND, "--no-browser"), path="", **variables
    ):
        self.folder, self.port = folder, free_port()
        self.url = f"http://localhost:{self.port}/{path}"
        self._command = [*command, *map(str, arguments), "--port", str(self.port)]
        self._environment = (
            os.environ
            | {"HLR_EXPLORER_STATE": str(folder), "HLR_EXPLORER_TILES": "/tiles/{Z}/{X}/{Y}.png"}
            | variables
        )
        self._log = folder / "server.log"

    def start(self):
        # A shell's background job ignores Ctrl-C, and would pass that on to the server.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command, env=self._environment, cwd=self.folder, stdout=log, stderr=log
            )
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
                return self
            time.sleep(0.02)
        self.process.kill()
        raise RuntimeError(f"The server did not start:\n{self.log}")

    def stop(self):
        """Press Ctrl-C."""
        self.process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
        try:
            self.process.wait(20)
        finally:
            self.process.kill()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    @property
    def workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def url_with(self, analysis=None, fits=()):
        """The address of a new workspace that holds these settings and finished fits."""
        name = secrets.token_hex(12)
        selected = fits[-1] if fits else None
        analysis = analysis or (selected and selected.analysis)
        path = self.folder / "workspaces" / f"{name}.json"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(CONTENTS.dump_json(SavedWorkspace(True, analysis, tuple(fits), selected)))
        return f"{self.url}?workspace={name}"


class App:
    """One browser tab. `faults` collects console errors, and requests that tried to leave."""

    def __init__(self, browser, size=(1440, 900), **options):
        viewport = {"width": size[0], "height": size[1]}
        self.page = browser.new_context(viewport=viewport, **options).new_page()
        self.page.set_default_timeout(120_000)
        self.faults = []
        self.page.on("console", self._hear)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.route(lambda url: urlsplit(url).hostname != "localhost", self._block)
        self.status = self.page.locator("#actions [role=status]")
        self.caption = self.page.locator("#caption [data-stale]")
        self.alert = self.page.locator("#alert [role=alert]")

    def _hear(self, message):
        if message.type == "error":
            self.faults.append(message.text)

    def _block(self, route):
        self.faults.append(f"A request left localhost: {route.request.url}")
        route.abort()

    def open(self, url):
        """Go to the app, and wait for its map."""
        self.page.goto(url)
        self.wait("document.documentElement.dataset.workspace")
        self.wait("['map image', 'map points'].some(name => model(name).data_source.length)")
        return self

    def close(self):
        self.page.context.close()

    def evaluate(self, expression):
        """JavaScript in which `model(name)` is the Bokeh model of that name."""
        return self.page.evaluate(_with_model(expression))

    def wait(self, expression, seconds=120):
        """Wait until `evaluate` would give something true."""
        function = _with_model(f"{{ try {{ return {expression} }} catch {{ return false }} }}")
        self.page.wait_for_function(function, timeout=1000 * seconds, polling=20)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def control(self, label):
        """The input or the drop-down whose label starts so."""
        return self.page.get_by_label(label).and_(self.page.locator("input, select")).first

    def choose(self, label, option):
        """Pick the option of a drop-down whose text starts with `option`."""
        select = self.control(label)
        texts = select.locator("option").all_text_contents()
        select.select_option(index=[text.startswith(option) for text in texts].index(True))

    def type(self, label, text):
        self.control(label).fill(str(text))
        self.control(label).press("Tab")

    def download(self, name, folder):
        """Press a button, and save the file that comes under the name that it came with."""
        with self.page.expect_download() as download:
            self.button(name).click()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def tab(self, name):
        """Bring a tab to the front, and return its panel."""
        self.page.get_by_role("tab", name=name).click()
        return self.page.get_by_role("tabpanel", name=name)

    def on_map(self, x, y):
        """The place on the screen that is these fractions across and down the map."""
        left, top, width, height = self.evaluate(
            "{ const view = Bokeh.index.find_one(model('map plot'));"
            "const page = view.el.getBoundingClientRect(), frame = view.frame.bbox;"
            "return [page.x + frame.x, page.y + frame.y, frame.width, frame.height] }"
        )
        return left + x * width, top + y * height

    def drag(self, *corners, release=True):
        """Drag through places on the map, each as for `on_map`."""
        first, *rest = (self.on_map(*corner) for corner in corners)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for corner in rest:
            self.page.mouse.move(*corner, steps=3)
        if release:
            self.page.mouse.up()

    def fit(self):
        """Press Fit, and wait for it to converge."""
        before = int(self.status.get_attribute("data-fits"))
        self.button("Fit").click()
        expect(self.status).to_have_attribute(
            "data-fits", str(before + 1), timeout=1000 * PATIENCE_SECONDS
        )
        expect(self.status).to_contain_text("Converged")


def _with_model(body):
    finder = "name => [...Bokeh.documents[0].all_models].find(model => model.name == name)"
    return f"() => (model => {body})({finder})"
