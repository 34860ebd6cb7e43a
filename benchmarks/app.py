"""What a user of the app feels, measured in Chromium on the simulated basin with warm caches."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.figures import Figure, seconds
from tests.ui.driver import PATIENCE_SECONDS, QUIET_CHROMIUM, App, Server

MAP = "model('map image').data_source.data"
VARIOGRAM = "String(model('variogram 0').data.y)"
STEPS = "model('trace of subset').length + model('trace of all points').length"


def run() -> list[Figure]:
    """Each wait, from the user's action to the new data in the browser's plot."""
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET_CHROMIUM
        )
        app = App(browser)
        first_fit = _first_fit(app, Path(folder))
        with Server(Path(folder), "sample:survey") as server:
            app.open(server.url).fit()  # Fills the caches of compiled code.
        with Server(Path(folder)) as server:
            app.open(server.url_with())  # And that of the sample.
        app.page.goto("about:blank")
        start = time.perf_counter()
        with Server(Path(folder)) as server:
            app.open(server.url_with())
            first_map = Figure("command to first map", time.perf_counter() - start, "s", at_most=4)
            app.wait("model('variogram 0').length")
            app.page.wait_for_timeout(5000)  # A person looks at the page before acting.
            return [first_fit, first_map, _zoom(app), *_diagnostics(app), *_fits(app), _stop(app)]


def _first_fit(app: App, folder: Path) -> Figure:
    """With no compiled code yet, by someone who presses Fit as soon as the map is there."""
    with Server(folder, "sample:survey", NUMBA_CACHE_DIR=str(folder / "empty")) as server:
        wait = seconds(app.open(server.url).fit)
        app.page.goto("about:blank")
    return Figure("the very first fit after installing, of the survey", wait, "s", at_most=15)


def _until_changed(app: App, expression: str, action: Callable[[], object]) -> float:
    """The seconds from an action to a new value of a JavaScript expression."""
    app.evaluate(f"{{ window.before = {expression} }}")
    wait = seconds(lambda: (action(), app.wait(f"{expression} != window.before")))
    app.page.wait_for_timeout(1000)
    return wait


def _zoom(app: App) -> Figure:
    app.page.mouse.move(*app.on_map(0.5, 0.5))
    waits = [
        _until_changed(app, f"{MAP}.dw[0]", lambda turn=turn: app.page.mouse.wheel(0, turn))
        for turn in (-120, -120, 120, 120, -120)
    ]
    app.page.locator("#map .bk-tool-icon-reset").click()
    return Figure("zoom to redrawn map", statistics.median(waits), "s", at_most=0.5)


def _diagnostics(app: App) -> list[Figure]:
    app.page.wait_for_timeout(1000)
    app.drag((0.1, 0.1), (0.9, 0.9), release=False)
    region = _until_changed(app, VARIOGRAM, app.page.mouse.up)
    _until_changed(app, VARIOGRAM, app.button("Reset").click)
    transforms = [
        _until_changed(app, VARIOGRAM, lambda name=name: app.choose("Transform", name))
        for name in ("Box-Cox", "Normal score", "Shifted log")
    ]
    return [
        Figure("new region to new diagnostics", region, "s", at_most=2),
        Figure("new transform to new diagnostics, the slowest", max(transforms), "s", at_most=2),
    ]


def _fits(app: App) -> list[Figure]:
    start = time.perf_counter()
    app.button("Fit").click()
    app.wait(f"{STEPS} > 0")
    first_step = time.perf_counter() - start
    app.status.filter(has_text="Converged").wait_for(timeout=1000 * PATIENCE_SECONDS)
    default = time.perf_counter() - start
    app.wait("model('kl curves').length")
    app.page.wait_for_timeout(1000)
    comparing = app.evaluate("model('kl curves').tags[0]")
    app.type("Rank", 60)
    return [
        Figure("Fit to first point of the trace", first_step, "s", at_most=3),
        Figure("Fit to Converged, free ν, default method and rank", default, "s", at_most=5),
        Figure("the paper's fit: hlr, rank 60, free ν", seconds(app.fit), "s", at_most=10),
        Figure("live KL as a share of the default fit's time", comparing / default, at_most=0.1),
    ]


def _stop(app: App) -> Figure:
    app.button("Fit").click()
    app.status.filter(has_text="Fitting all").wait_for()
    stopped = app.status.filter(has_text="Stopped")
    wait = seconds(lambda: (app.button("Stop").click(), stopped.wait_for()))
    return Figure("Stop to Stopped", wait, "s", at_most=1)
