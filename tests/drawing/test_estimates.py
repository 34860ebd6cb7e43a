from dataclasses import replace

import numpy as np
import pytest

from hlr_explorer.drawing.estimates import estimates
from hlr_explorer.drawing.semivariances import model_lines
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.preparation import Preparation
from hlr_explorer.model.two_scale import TwoScale

TWO = TwoScale(
    0.004, 0.25, 1.5, far_share=0.75, far_range=11_600.0, nugget=0.0, azimuth=30, ratio=0.5
)


def test_each_parameter_of_any_kind_takes_its_own_unit():
    analysis = Analysis(family="two-scale", fixed=(("smoothness", 1.5),))
    errors = {"sill": 0.001, "range": 0.02, "far_share": 0.1}
    found = estimates(TWO, analysis, "km", "m3 m-3", errors)
    assert [(each.text, each.error_text) for each in found] == [
        ("0.004", "± 0.001"),
        ("250 m", "± 20"),
        ("1.5", "fixed"),
        ("0.75", "± 0.1"),
        ("11,600 km", "undetermined"),
        ("0", "at its limit"),
    ]
    assert found[0].unit == "(m³/m³)²"
    smoothest = estimates(TWO.replace(smoothness=5.0), Analysis(family="two-scale"), "km", "", {})
    assert smoothest[2].error_text == "at its limit"
    logged = replace(analysis, preparation=Preparation(transform="log"))
    assert estimates(TWO, logged, "km", "m3 m-3", {})[0].unit == ""


def test_the_two_parts_and_the_nugget_add_up_to_the_model():
    model, near, far = model_lines(TWO.replace(nugget=0.001, ratio=1.0), 50.0, anisotropic=False)
    assert (near.label, far.label) == ("near part", "far part")
    np.testing.assert_allclose(near.values + far.values + 0.001, model.values)
    assert near.values[-1] == pytest.approx(0.001)


def test_one_matern_has_a_line_for_each_direction_and_no_parts():
    lines = model_lines(Matern(1, 1, 0.5, ratio=0.5), 2.0, anisotropic=True)
    assert [line.label for line in lines] == [""] * 4
    assert [lines[0].values[-1], lines[2].values[-1]] == pytest.approx(1 - np.exp([-2, -4]))
