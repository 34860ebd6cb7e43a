"""Explore, Models and Learn on small screens."""

import time

from playwright.sync_api import expect

from tests.ui.driver import PATIENCE_SECONDS
from tests.ui.looking import layout_faults, legends_on_data

LESSON = {
    "The idea": "A reading can be predicted",
    "One hierarchy": "Frobenius",
    "KL against rank": "least KL",
    "Efficiency": "might as well",
    "Estimation": "Mean squared error",
    "Filling gaps": "Error in the gaps",
    "Your data": "At the selected fit",
}


def expect_tidy(app):
    deadline = time.monotonic() + 15
    while layout_faults(app) and time.monotonic() < deadline:
        app.page.wait_for_timeout(200)
    assert layout_faults(app) == []
    assert legends_on_data(app) == []


def test_explore_and_models_fit_every_width_from_800_pixels(open_app, survey_fit):
    app = open_app(fits=[survey_fit], size=(800, 700))
    for tab, drawn in (("Explore", "model('kl curves').length"), ("Models", "model('quantiles')")):
        app.tab(tab)
        app.wait(drawn, PATIENCE_SECONDS)
        for width in (800, 1024, 1280):
            app.page.set_viewport_size({"width": width, "height": 768})
            expect_tidy(app)
        app.button("Settings").click()
        expect_tidy(app)
        app.button("Settings").click()


def test_every_view_of_learn_can_be_read_on_a_phone(open_app, survey_fit):
    app = open_app(fits=[survey_fit], size=(390, 844))
    learn = app.tab("Learn")
    for view, words in LESSON.items():
        app.button(view).click()
        shown = learn.get_by_text(words).filter(visible=True).first
        expect(shown).to_be_visible(timeout=1000 * PATIENCE_SECONDS)
        expect_tidy(app)
