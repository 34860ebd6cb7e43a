"""Open an installed `hlr-explorer` in Chromium, and fit the small sample."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.ui.driver import QUIET_CHROMIUM, App, Server

command = (str(Path(sys.argv[1]).absolute()), "--no-browser")
with Server(Path.cwd(), "sample:survey", command=command) as server, sync_playwright() as tools:
    browser = tools.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_CHROMIUM)
    app = App(browser).open(server.url)
    app.fit()
    if app.faults:
        sys.exit("\n".join(app.faults))
print("The installed app opened its sample and fitted it.")
