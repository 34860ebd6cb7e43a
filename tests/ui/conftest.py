import re
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from hlr_explorer.data.source import Source
from hlr_explorer.ui.serving.site import Site
from tests.ui.driver import PATIENCE_SECONDS, QUIET_CHROMIUM, App, Server

expect.set_options(timeout=120_000)

# What Bokeh logs, with none of our code in it, if a page is left while its messages are queued.
LEFT_MID_MESSAGE = re.compile(
    r"Traceback.*\n(?:  (?!.*hlr_explorer).*\n)*? +assert self._session is not None\n"
)


@pytest.fixture(scope="session")
def server(tmp_path_factory, chromium_path):
    """One server for all the tests that leave it running. It opens on the small sample."""
    with Server(tmp_path_factory.mktemp("server"), "sample:survey") as server:
        yield server


@pytest.fixture(scope="session")
def browser(chromium_path):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path, args=QUIET_CHROMIUM)


@pytest.fixture
def new_tab(browser):
    """Makes blank tabs. A console error, or a request that leaves localhost, fails the test."""
    tabs = []

    def new_tab(**options):
        tabs.append(App(browser, **options))
        return tabs[-1]

    yield new_tab
    faults = [fault for tab in tabs for fault in tab.faults]
    for tab in tabs:
        tab.close()
    assert faults == []


@pytest.fixture
def open_app(server, new_tab):
    """Opens the app with some settings and finished fits. A server traceback fails the test."""
    logged = len(server.log)
    yield lambda analysis=None, fits=(), **options: new_tab(**options).open(
        server.url_with(analysis, fits)
    )
    assert "Traceback" not in LEFT_MID_MESSAGE.sub("", server.log[logged:]), server.log[logged:]


@pytest.fixture
def app(open_app):
    return open_app()


@pytest.fixture
def settle():
    """Polls a state, as its page would, until a condition holds."""

    def settle(state, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, f"Timed out. The page's error: {state.error!r}"
            time.sleep(0.005)
            state.poll()

    return settle


@pytest.fixture
def state(tmp_path, monkeypatch, settle):
    """A local visitor's state on the small sample, with no server and no browser."""
    monkeypatch.setenv("HLR_EXPLORER_STATE", str(tmp_path / "state"))
    state = Site(Source("sample:survey")).visit("", local=True)
    settle(state, lambda: state.field is not None)
    yield state
    state.stop()
    state.close()
