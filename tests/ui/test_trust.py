import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import expect

import hlr_explorer
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.likelihood.approximation import Approximation
from tests.ui.driver import COMMAND, PATIENCE_SECONDS, Server


def write_table(path, n=60, header="x,y,moisture"):
    path.parent.mkdir(exist_ok=True)
    rows = np.random.default_rng(0).random((n, header.count(",") + 1))
    rows[:, 2] += np.sin(5 * rows[:, 0])
    np.savetxt(path, rows, delimiter=",", header=header, comments="", encoding="utf-8")
    return path


def test_a_finished_fit_survives_a_killed_worker_and_a_restart(tmp_path, new_tab):
    table = write_table(tmp_path / "plots.csv", 3000)
    slow = Analysis(Source(str(table)), family="exponential", approximation=Approximation(rank=4))
    server = Server(tmp_path, table)
    with server:
        listening = psutil.Process(server.process.pid).net_connections()
        assert {end.laddr.ip for end in listening} == {"127.0.0.1"}
        app = new_tab().open(server.url_with(slow))
        app.fit()
        app.type("Rank", 400)
        app.button("Fit").click()
        expect(app.status).to_contain_text("Fitting", timeout=1000 * PATIENCE_SECONDS)
        (worker,) = server.workers
        worker.kill()
        expect(app.alert).to_contain_text("ended unexpectedly")
        app.type("Rank", 5)
        app.fit()
        address, workers = app.page.url, server.workers
        app.page.goto("about:blank")
    assert server.process.returncode == 0
    assert workers
    assert not any(worker.is_running() for worker in workers)
    with server:
        app.open(address)
        expect(app.status).to_have_attribute("data-fits", "2")
        expect(app.page.locator("#estimates h3")).to_contain_text("rank 5")
        app.page.goto("about:blank")
    assert "Traceback" not in server.log


def test_a_duplicated_tab_goes_its_own_way(app, new_tab):
    twin = new_tab().open(app.page.url)
    assert twin.page.url != app.page.url
    twin.choose("Family", "Whittle")
    twin.fit()
    app.open(app.page.url)
    expect(app.status).to_have_attribute("data-fits", "0")
    expect(app.control("Family").locator("option:checked")).to_have_text("Matérn")


def test_names_from_a_file_stay_text(open_app, tmp_path):
    name, covariate = "<img src=a onerror=console.error(1)>$$x$$", "<b id=bold>clay</b>"
    table = write_table(tmp_path / "names.csv", header=f"x,y,{name},{covariate}")
    app = open_app(Analysis(Source(str(table), variable=name), family="exponential"))
    app.page.locator("#preparation-settings .choices").first.click()
    app.page.locator(".choices").get_by_role("option", name=covariate).click()
    app.page.keyboard.press("Escape")
    app.fit()
    expect(app.page.locator("#estimates td", has_text=covariate)).to_be_visible()
    assert app.page.locator("#bold, img[src=a]").count() == 0


def test_a_shared_folder_confines_the_page(tmp_path, new_tab):
    inside = write_table(tmp_path / "class" / "plots.csv")
    link = inside.with_name("link.csv")
    link.symlink_to(write_table(tmp_path / "marks.csv", 70))
    with Server(tmp_path, "plots.csv", "--data-dir", inside.parent) as server:
        app = new_tab().open(server.url_with(Analysis(Source(str(link)))))
        expect(app.alert).to_contain_text("outside the folder")
        expect(app.page.locator("#map h3")).to_contain_text("60 points")
        app.page.goto("about:blank")


def test_under_panel_serve_a_visitor_through_a_proxy_reaches_no_file(tmp_path, new_tab):
    script = Path(hlr_explorer.__file__).with_name("app.py")
    command = (sys.executable, "-m", "panel", "serve", script, "--address", "127.0.0.1")
    private = Analysis(Source(str(write_table(tmp_path / "marks.csv"))))
    with Server(tmp_path, command=command, path="app") as server:
        app = new_tab(extra_http_headers={"X-Forwarded-For": "192.0.2.7"})
        app.open(server.url_with(private))
        expect(app.alert).to_contain_text("shares no folder")
        expect(app.page.locator("#map h3")).to_contain_text("2,153,888 cells")
        expect(app.control("Transform").locator("option:checked")).to_contain_text("Shifted log")
        expect(app.control("Dask scheduler")).to_be_disabled()
        app.page.goto("about:blank")


def test_a_port_in_use_is_refused_in_words():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [*COMMAND, "sample:survey", "--no-browser", "--port", port]
        result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert result.returncode == 2
    assert f"Port {port} is in use" in result.stderr
