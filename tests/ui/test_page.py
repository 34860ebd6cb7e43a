"""The frame of the page: its bars, its sidebar, the keyboard, and what a reload keeps."""

import random
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from tests.ui.cubes import LEVELS, write_cube
from tests.ui.driver import Server
from tests.ui.looking import layout_faults

TABS = ("Explore", "Models", "Predict", "Learn")


@pytest.fixture
def on_cube(open_app, tmp_path):
    source = Source(str(write_cube(tmp_path / "cube.nc")))
    return lambda **options: open_app(Analysis(source, family="exponential"), **options)


def predict(app):
    app.button("Predict").click()
    expect(app.caption).to_have_attribute("data-stale", "")
    expect(app.page.locator("#predict")).to_contain_text("Predicted 9 places")


def apart(first, second):
    a, b = first.bounding_box(), second.bounding_box()
    return any(
        a[at] + a[size] <= b[at] or b[at] + b[size] <= a[at]
        for at, size in (("x", "width"), ("y", "height"))
    )


def test_a_map_of_another_day_is_marked_redone_and_kept_through_a_reload(on_cube, tmp_path):
    app = on_cube()
    app.fit()
    app.tab("Predict")
    predict(app)
    app.choose("time", "3 May")
    expect(app.caption).to_contain_text(re.compile("Out of date.*cube.nc.*1 May 2020.*Exponential"))
    expect(app.status).not_to_contain_text("Converged")
    app.button("Redo").click()
    expect(app.caption).to_contain_text(re.compile("^Results of.*3 May 2020"))
    expect(app.page.locator("#predict")).to_contain_text("Predicted 9 places")

    app.choose("Sample or file", "Simulated field survey")
    expect(app.caption).to_have_attribute("data-stale", "data")
    app.open(app.page.url)
    expect(app.page.get_by_role("tab", name="Predict")).to_have_attribute("aria-selected", "true")
    expect(app.control("Sample or file")).to_contain_text("cube.nc")
    app.button("Go back").click()
    expect(app.caption).to_have_attribute("data-stale", "")
    path = app.download("CSV", tmp_path)
    assert path.name == "cube_sm_2020-05-03_predicted.csv"
    assert pd.read_csv(path, comment="#")["mean"].mean() == pytest.approx(LEVELS[2], abs=2)


def test_nothing_covers_the_controls_or_the_result(on_cube):
    app = on_cube()
    app.button("Fit").hover()
    tooltip = app.page.get_by_text("Estimates the covariance")
    expect(tooltip).to_be_visible()
    assert apart(tooltip, app.page.get_by_text("Fit needs about"))
    app.fit()
    tab = app.tab("Predict")
    predict(app)
    app.choose("Predict at", "A file")
    app.button("Predict").click()
    expect(app.alert).to_contain_text("Drop the file")
    maps = tab.locator(".bk-Figure").locator("visible=true").all()
    assert maps
    for part in (app.button("Predict"), app.button("CSV"), tab.get_by_text("Predicted 9 places")):
        expect(part).to_be_in_viewport(ratio=1)
        assert all(apart(part, other) for other in (app.alert, *maps))


def test_the_keyboard_steps_through_drop_downs_and_reaches_their_help(on_cube):
    app = on_cube()
    for label in ("time", "Trend"):
        app.control(label).focus()
        for _ in range(2):
            app.page.keyboard.press("ArrowDown")
            app.page.wait_for_timeout(500)
            expect(app.control(label)).to_be_focused()
    expect(app.caption).to_contain_text("3 May 2020")
    expect(app.control("Trend").locator("option:checked")).to_have_text("Quadratic")
    app.page.keyboard.press("Shift+Tab")
    expect(app.page.get_by_text("The large-scale pattern of the mean")).to_be_visible()


def test_a_double_click_on_fit_makes_one_fit(on_cube):
    app = on_cube()
    app.button("Fit").dblclick(delay=100)
    expect(app.status).to_contain_text("Converged")
    app.choose("Family", "Whittle")
    app.button("Fit").click()
    expect(app.caption).to_contain_text(re.compile("^Results of.*Whittle"))
    expect(app.status).to_have_attribute("data-fits", "2")


def test_every_tab_fits_a_narrow_window_and_the_sidebar_folds_away(on_cube):
    app = on_cube(size=(800, 700))
    app.fit()
    sidebar = app.page.locator("aside")
    for name in TABS:
        tab = app.tab(name)
        expect(tab).not_to_contain_text("Opening…")
        expect(sidebar).to_be_visible(visible=name != "Learn")
        app.page.wait_for_timeout(500)
        assert layout_faults(app) == []
    tab = app.tab("Explore")
    app.button("Settings").click()
    expect(sidebar).to_be_hidden()
    assert tab.bounding_box()["width"] == 800
    app.page.set_viewport_size({"width": 390, "height": 800})
    for name in TABS:
        expect(app.page.get_by_role("tab", name=name)).to_be_in_viewport(ratio=1)


def test_a_file_with_several_candidates_opens_the_app_on_a_question(tmp_path, new_tab):
    rows = (f"{n},{n * n % 7},{n % 5},{n % 3}" for n in range(24))
    (path := tmp_path / "metals.csv").write_text("\n".join(["x,y,zinc,lead", *rows]), "utf-8")
    with Server(tmp_path, path) as server:
        app = new_tab()
        app.page.goto(server.url)
        expect(app.page.locator("#alert")).to_contain_text("Which variable of metals.csv")
        expect(app.alert).to_be_hidden()
        app.button("lead").click()
        expect(app.caption).to_contain_text("metals.csv · lead")
        expect(app.button("zinc")).to_be_hidden()
        app.page.goto("about:blank")


def test_a_random_walk_in_the_browser_raises_no_error_and_ends_on_the_right_day(on_cube):
    app, rng = on_cube(), random.Random(0)
    app.fit()

    def press(name):
        button = app.button(name).first
        if button.is_visible() and button.is_enabled():
            button.evaluate("button => button.click()")

    def drag():
        app.tab("Explore")
        app.drag((0.2, 0.15), (0.8, 0.85))

    steps = [
        lambda: app.choose("time", f"{rng.randint(1, 3)} May"),
        lambda: app.choose("Family", rng.choice(["Exponential", "Whittle"])),
        lambda: app.tab(rng.choice(TABS[:3])),
        lambda: (app.tab("Predict"), press("Predict")),
        lambda: app.open(app.page.url),
        drag,
        *(lambda name=name: press(name) for name in ("Fit", "Stop", "Reset", "Redo", "Go back")),
    ]
    for step in rng.sample(2 * steps, 2 * len(steps)):
        step()
        app.page.wait_for_timeout(rng.choice([0, 100, 400]))
    app.choose("time", "2 May")
    app.choose("Family", "Matérn 3/2")
    expect(app.button("Stop")).to_be_disabled()
    expect(app.caption).to_contain_text("Out of date")
    app.tab("Predict")
    predict(app)
    expect(app.caption).to_contain_text(re.compile("^Results of.*2 May 2020 · Matérn 3/2"))
