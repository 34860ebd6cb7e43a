"""The cards' contents, without a browser."""

from dataclasses import replace

import panel as pn
import pytest
from bokeh.models import ColumnDataSource

from hlr_explorer.model.two_scale import TwoScale
from hlr_explorer.ui.explore.estimates import estimates_card
from hlr_explorer.ui.explore.findings import Findings
from hlr_explorer.ui.explore.trace import trace_card
from hlr_explorer.ui.explore.variogram import VariogramCard
from hlr_explorer.ui.models.summary import fit_summary


def words(view):
    return " ".join(pane.object for pane in view.select(pn.pane.HTML))


def data(view, name):
    plots = (pane.object for pane in view.select(pn.pane.Bokeh))
    found = (plot.select_one({"type": ColumnDataSource, "name": name}) for plot in plots)
    return next(filter(None, found)).data


@pytest.fixture
def findings(state, settle, survey_fit):
    """Of a two-scale fit of the survey, weighted by scale, with a long warning."""
    fit = replace(
        survey_fit,
        analysis=replace(survey_fit.analysis.with_family("two-scale"), weighting="scales"),
        covariance=TwoScale(10.0, 0.02, 1.5, far_share=0.75, far_range=0.4, nugget=1.0),
        warnings=("Try --weighting scales. " * 10,),
    )
    findings = Findings(state)
    state.select(fit)
    settle(state, lambda: findings.current)
    return findings


def test_a_fields_variogram_is_in_metres_and_shows_both_parts(state, settle, findings):
    view = VariogramCard(state, findings).view
    settle(state, lambda: len(data(view, "model variogram 2")["x"]))
    model, near, far = (data(view, f"model variogram {index}") for index in range(3))
    assert model["y"] == pytest.approx(findings.course.covariance.semivariance(model["x"] / 1000))
    assert near["y"] + far["y"] + 1 == pytest.approx(model["y"])

    lag = view.select(pn.widgets.TextInput)[0]
    assert lag.label == "Largest lag (m)"
    lag.value = "150"
    settle(state, lambda: data(view, "model variogram 0")["x"][-1] == pytest.approx(150))


def test_the_trace_names_what_is_maximised(findings):
    assert "weighted · higher is better" in words(trace_card(findings))


def test_the_estimates_list_every_parameter_and_offer_long_warnings_whole_without_flags(findings):
    shown = words(estimates_card(findings))
    assert "Far range (m)</span></td><td><b>400</b>" in shown
    assert "Read the warning" in shown
    assert "--" not in shown + fit_summary(findings.course.fit)
