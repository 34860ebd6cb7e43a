import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

import hlr_explorer as hx
from hlr_explorer.ui.serving.launch import explore
from tests.ui.cubes import cube
from tests.ui.driver import Server, free_port


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("HLR_EXPLORER_STATE", str(tmp_path))
    running = []

    def start(data, **options):
        running.append(explore(data, port=free_port(), browser=False, block=False, **options))
        return running[-1]

    yield start
    for explorer in running:
        explorer.stop()


def test_the_app_opens_on_an_array_in_memory_with_all_its_days(start, new_tab):
    app = new_tab().open(start(cube()).url)
    app.choose("time", "3 May")
    expect(app.caption).to_contain_text("3 May 2020")
    app.fit()
    tab = app.tab("Predict")
    app.button("Predict").click()
    expect(tab).to_contain_text("Predicted 9 places")
    app.page.goto("about:blank")


def test_in_jupyter_the_call_returns_and_the_app_serves_while_a_cell_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("HLR_EXPLORER_STATE", str(tmp_path))
    cells = [
        f"import hlr_explorer as hx; app = hx.explore('sample:survey', port={free_port()}, "
        "browser=False); app",
        "from urllib.request import urlopen; print(urlopen(app.url).read().decode()); app.stop()",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    opened, asked = NotebookClient(notebook, timeout=300).execute().cells
    assert 'href="http://localhost:' in opened.outputs[-1].data["text/html"]
    assert "<h1>HLR Explorer</h1>" in "".join(output.text for output in asked.outputs)


def test_it_opens_on_a_field_and_on_a_table_and_gives_its_port_back(start):
    x, y, values = np.random.default_rng(0).random((3, 20))
    for data in (hx.Field.from_points(x, y, values), pd.DataFrame({"x": x, "y": y, "sm": values})):
        explorer = start(data)
        assert explorer.url in explorer._repr_html_()
        explorer.stop()
        explore(data, port=urlsplit(explorer.url).port, browser=False, block=False).stop()


def test_what_cannot_be_opened_is_refused_before_anything_is_served(start):
    with pytest.raises(hx.InputError, match="Cannot open a list"):
        start([1, 2, 3])
    with pytest.raises(hx.InputError, match="Unknown option 'colour'"):
        start(cube(), colour="red")


def test_a_script_waits_for_ctrl_c(tmp_path):
    script = (
        "import sys; from hlr_explorer.ui.serving.launch import explore;"
        "explore('sample:survey', port=int(sys.argv[-1]), browser=False); print('after')"
    )
    server = Server(tmp_path, command=(sys.executable, "-c", script))
    with server, pytest.raises(subprocess.TimeoutExpired):
        server.process.wait(1)
    assert (server.process.returncode, server.log.split()[-1]) == (0, "after")


def test_a_websocket_is_accepted_from_any_loopback_port_and_from_nowhere_else(start):
    port = urlsplit(start("sample:survey").url).port

    def status(origin):
        """Only the header differs: every request goes to our own server."""
        connection = HTTPConnection("127.0.0.1", port, timeout=30)
        headers = {"Upgrade": "websocket", "Connection": "Upgrade", "Origin": origin}
        headers |= {"Sec-WebSocket-Key": "a" * 22 + "==", "Sec-WebSocket-Version": "13"}
        with closing(connection):
            connection.request("GET", "/ws", headers=headers)
            return connection.getresponse().status

    for origin in ("localhost:8080", "localhost", "127.0.0.1:1234", "[::1]:8080"):
        assert status(f"http://{origin}") == 101
    for origin in ("example.org", f"localhost.example.org:{port}", "127.0.0.1.example.org"):
        assert status(f"http://{origin}") == 403


def test_panel_serve_warms_up_without_an_error(tmp_path):
    script = Path(hx.__file__).with_name("app.py")
    command = (sys.executable, "-m", "panel", "serve", script, "--warm", "--address", "127.0.0.1")
    with Server(tmp_path, command=command) as server:
        pass
    assert "Error" not in server.log
