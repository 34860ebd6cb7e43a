from dataclasses import replace

import pytest
from playwright.sync_api import expect

from hlr_explorer.saving.conventions import convention
from hlr_explorer.saving.files import load_fit
from hlr_explorer.saving.reproduce import as_command, as_python

HOSTILE = "</script><img src=x onerror=console.error(1)>"


def rows(app):
    return app.page.locator("table.fits tbody tr")


def test_the_papers_comparison_fills_the_table_and_a_row_brings_back_its_settings(app):
    panel = app.tab("Models")
    expect(panel).to_contain_text("Each fit gets a row here")
    app.button("Run the paper's comparison").click()
    expect(rows(app)).to_have_count(6, timeout=180_000)
    models = [
        f"{family}{method}, rank"
        for method in ("nn", "hlr")
        for family in ("Exponential", "Whittle", "Matérn")
    ]
    expect(rows(app)).to_contain_text(models)
    expect(rows(app).filter(has_text="best")).to_have_count(1)

    rows(app).nth(1).click()
    expect(app.control("Family").locator("option:checked")).to_have_text("Whittle")
    expect(app.control("Method").locator("option:checked")).to_contain_text("nn:")
    app.button("Select fit 4").press("Enter")
    expect(rows(app).nth(3)).to_have_attribute("aria-current", "true")
    expect(app.button("Select fit 4")).to_be_focused()
    expect(app.control("Family").locator("option:checked")).to_have_text("Exponential")
    app.wait("model('quantiles') && model('local variance')")
    app.button("Remove fit").click()
    expect(rows(app)).to_have_count(5)


def test_a_new_row_comes_into_sight_and_a_chosen_one_stays_there(open_app, fits):
    app = open_app(fits=[replace(fits[0], seconds=1.0 + n) for n in range(16)])
    app.tab("Models")
    expect(rows(app).last).to_be_in_viewport(ratio=0.9)
    rows(app).first.click()
    expect(rows(app).first).to_have_attribute("aria-current", "true")
    expect(rows(app).first).to_be_in_viewport(ratio=0.9)
    expect(rows(app).last).not_to_be_in_viewport()
    app.fit()
    expect(rows(app).nth(16)).to_be_in_viewport(ratio=0.9)


def test_work_is_saved_and_opens_in_another_tab_after_its_data_have_moved(
    open_app, fits, data_file, tmp_path
):
    app = open_app(fits=fits)
    app.tab("Models")
    assert load_fit(app.download("Save model", tmp_path)) == fits[-1]
    analysis = app.download("Save analysis", tmp_path)
    assert analysis.name == "plots_moisture_analysis.json"
    app.close()
    moved = data_file.rename(tmp_path / "moved.csv")

    app = open_app()
    panel = app.tab("Models")
    panel.locator("input[type=file]").set_input_files(moved)
    expect(app.alert).to_contain_text("moved.csv is not a saved model or analysis")
    panel.locator("input[type=file]").set_input_files(analysis)
    expect(rows(app)).to_contain_text(["plots.csv", "plots.csv", "0 to 0.5 by 0 to 1"])
    expect(panel.get_by_role("alert")).to_contain_text("plots.csv: they have moved")
    app.type("Where the data are now", moved)
    app.button("Use this file").click()
    expect(panel.get_by_role("alert")).to_be_hidden()
    expect(app.control("East")).to_have_value("0.5")
    ratios = app.evaluate("[...model('scale check').data.ratio]")
    assert ratios == [at.ratio for at in fits[-1].scale_check]
    app.wait("model('local variance')")


@pytest.fixture
def hostile_fit(fits):
    fit = fits[0]
    metric = replace(fit.metric, unit=HOSTILE)
    return replace(fit, variable=HOSTILE, units=HOSTILE, metric=metric, warnings=(HOSTILE,))


def test_code_is_copied_and_the_report_opens_offline_with_names_kept_as_text(
    open_app, browser, hostile_fit, tmp_path
):
    app = open_app(fits=[hostile_fit], permissions=["clipboard-read", "clipboard-write"])
    panel = app.tab("Models")
    expect(panel.get_by_role("list", name="Warnings")).to_have_text(HOSTILE)
    app.choose("Show code", "Its covariance, for GpGp")
    expect(panel.locator("pre")).to_contain_text("library(GpGp)")
    for label, code in {
        "Copy as Python": as_python(hostile_fit),
        "Copy as command": as_command(hostile_fit),
        "Copy": convention(hostile_fit, "GpGp"),
    }.items():
        app.button(label).click()
        expect(panel.locator(".copied").filter(has_text=label).last).to_be_visible()
        assert app.evaluate("navigator.clipboard.readText()").splitlines() == code.splitlines()

    app.wait("model('local variance')")
    report = app.download("Report", tmp_path)
    page, heard = browser.new_page(offline=True), []
    page.on("console", lambda message: message.type == "error" and heard.append(message.text))
    page.on("pageerror", lambda error: heard.append(str(error)))
    page.on("request", lambda request: heard.append(request.url))
    page.goto(report.as_uri())
    expect(page.locator("figure .bk-Figure")).to_have_count(7)
    expect(page.locator("h1")).to_have_text(f"Models of plots.csv · {HOSTILE}")
    expect(page.locator("table.fits")).to_contain_text("Exponentialnn, rank 7")
    expect(page.locator(".facts")).to_contain_text("plots.csv")
    expect(page.locator("img")).to_have_count(0)
    assert heard == [report.as_uri()]
    page.close()
