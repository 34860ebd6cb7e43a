import re

import numpy as np
import pytest
from playwright.sync_api import expect

from hlr_explorer.data.opening import open_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.matern import Matern
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.kl import kl
from hlr_explorer.ui.learn.hierarchy import CASE
from hlr_explorer.ui.parts.text import number
from tests.ui.driver import PATIENCE_SECONDS
from tests.ui.looking import place_of, settled_view, wait_for_colour

PATIENTLY = {"timeout": 1000 * PATIENCE_SECONDS}


@pytest.fixture
def learn(app):
    panel = app.tab("Learn")
    expect(panel).to_contain_text("A reading can be predicted", **PATIENTLY)
    return panel


def column(app, source, name):
    return app.evaluate(f"Array.from(model('{source}').data.{name})")


def nudge(panel, slider, key):
    """Move a slider one step, by keyboard."""
    holder = panel.locator(".bk-input-group", has_text=slider)
    holder.filter(visible=True).get_by_role("slider").press(key)


def test_learn_opens_across_the_whole_width_with_a_picture_and_no_formula(app, learn):
    assert learn.bounding_box()["width"] == 1440
    expect(learn.locator(".formula")).to_have_count(0)
    wait_for_colour(app, "fast")


def test_a_click_chooses_the_point_and_the_rank_and_order_change_what_is_read(app, learn):
    design, point = paper_design(CASE.n), 350
    app.button("One hierarchy").click()
    expect(learn).to_contain_text("Frobenius", **PATIENTLY)
    settled_view(app, "design")
    app.page.mouse.click(*place_of(app, "design", design.x[point], design.y[point]))
    expect(learn).to_contain_text(f"Conditional variance of point {point + 1}")

    nudge(learn, "Rank r", "ArrowRight")
    app.wait("model('eigenvalues').data.y.length == 10")
    assert [len(column(app, f"pairs {name}", "x0")) for name in ("nn", "sum", "nnsum")] == [0, 5, 2]
    distances = np.hypot(design.x - design.x[point], design.y - design.y[point])[:point]
    assert column(app, "weights nn", "x") == design.x[distances.argsort()[:5]].tolist()
    assert len(column(app, "eigenvectors", "entry")) == 5 * 10

    app.type("Point no.", 1)
    expect(learn).to_contain_text("nothing is cut")
    learn.get_by_label("Order").select_option("maxmin")
    expect(learn.get_by_role("row", name="● nn 1 ")).to_be_visible()  # A corner comes second.
    app.type("Point no.", point + 1)
    expect(learn).to_contain_text(re.compile("The condition (holds|is not met)"))


def test_kl_follows_the_presets_and_sliders_and_efficiency_the_parameters(app, learn):
    app.button("KL against rank").click()
    expect(learn).to_contain_text("hlr has the least KL at 7 of 7 ranks")
    nudge(learn, "Nugget", "ArrowRight")
    expect(app.control("Preset")).to_have_value("Your own settings")
    approximation = Approximation("hlr", 2, 1, "given")
    expected = kl(paper_design(900), Matern(1.0, 0.1, 0.5, 0.16), approximation)
    app.wait(f"Math.abs(model('kl by rank hlr').data.y[0] - {expected}) < 1e-8")

    for button in ("The idea", "KL against rank", "Both"):
        app.button(button).click()
    wait_for_colour(app, "kl by seconds")

    app.choose("Preset", "One more column")
    expect(learn).to_contain_text("With 50 singles and one pair")
    expect(learn).to_contain_text("nn has less KL than hlr even at the same rank, for r = 32, 51")
    app.button("Seconds").click()
    app.wait("model('kl by seconds').visible && !model('kl by rank').visible")
    assert min(column(app, "kl by seconds hlr", "x")) > 0
    assert column(app, "kl by seconds hlr", "y") == column(app, "kl by rank hlr", "y")

    app.button("Efficiency").click()
    app.wait("model('efficiency smoothness hlr').data.y.length")
    hlr, nn = (np.array(column(app, f"efficiency range {name}", "y")) for name in ("hlr", "nn"))
    assert ((nn > 0) & (nn < hlr) & (hlr < 1)).all()
    app.choose("Smoothness is", "known")
    app.wait("model('efficiency smoothness hlr').data.y.length == 0")
    assert column(app, "efficiency range nn", "y")[0] > nn[0]


def test_the_study_fills_in_while_it_runs_and_cancel_keeps_what_it_had(app, learn):
    app.button("Your data").click()
    expect(learn).to_contain_text("It needs a fitted model")
    app.button("Estimation").click()
    app.button("Run study").click()
    app.wait("model('estimates range').data.x.includes('hlr')", PATIENCE_SECONDS)
    app.button("Cancel").click()
    expect(learn).to_contain_text("Cancelled")
    assert "ind" not in column(app, "estimates range", "x")
    assert column(app, "estimates range", "median")[0] == pytest.approx(0.1, rel=0.1)
    expect(learn.get_by_role("row", name="exact 500")).to_contain_text("× 1.00")


def test_your_data_compares_maps_ranks_and_sets_the_sidebar_to_its_suggestion(open_app):
    field = open_field("sample:survey")
    analysis = Analysis(field.source, family="two-scale", approximation=Approximation("hlr", 5))
    fit = fit_field(field, analysis)
    app = open_app(fits=(fit,))
    panel = app.tab("Learn")
    app.button("Your data").click()
    expect(panel).to_contain_text("far range")
    app.button("Compare").click()
    own, other = (kl(field, fit.covariance, Approximation(*a)) for a in (("hlr", 5), ("nn", 20)))
    expect(panel).to_contain_text(f"{number(own - other)} more KL", **PATIENTLY)

    app.button("Rank per hierarchy").click()
    app.button("Map ranks").click()
    expect(panel).to_contain_text("Ranks run from 1 to 5")

    app.button("Cheapest that will do").click()
    app.button("Suggest").click()
    for tolerance in (0.001, 0.0001):
        app.type("KL allowed", f"{tolerance:f}")
        app.wait(f"model('suggested').data.y[0] <= {tolerance}", PATIENCE_SECONDS)
        suggested = re.search(
            r"Suggested: (\w+) at rank (\d+)", panel.get_by_text("Suggested:").inner_text()
        )
        expect(app.control("Method")).to_have_value(re.compile(f"^{suggested[1]}\\b"))
        expect(app.control("Rank")).to_have_value(suggested[2])
    app.type("KL allowed", "0.000000001")
    expect(panel).to_contain_text("Nothing that was tried is within this tolerance")
