from dataclasses import replace

import hlr_explorer as hx
from hlr_explorer.notebook.forms import field_html, model_html

HOSTILE = "<img src=x onerror=alert(1)>"


def test_a_fields_form_writes_its_facts_as_people_do():
    field = hx.Field.from_points(
        [5e5, 500_100, 500_050], [5.1812e6] * 3, [0.2, 0.3, 0.4], "EPSG:32611"
    )
    form = replace(field, units="m3 m-3", date="2020-01-01")._repr_html_()
    for fact in ("0.2 to 0.4 m³/m³", "5,181,200 m", "1 Jan 2020", "UTM zone 11N"):
        assert fact in form


def test_a_models_form_has_each_estimate_and_warning(survey_fit):
    form = model_html(survey_fit, ["Mind the gap."])
    assert f"<td>Range (m)</td><td>{1000 * survey_fit.covariance.range:.4g}</td>" in form
    assert "Mind the gap." in form


def test_names_from_a_file_stay_text(survey_fit):
    named = {"variable": HOSTILE, "units": HOSTILE}
    field = replace(hx.open_field("sample:survey"), notices=(HOSTILE,), **named)
    assert "<img" not in field_html(field) + model_html(replace(survey_fit, **named), [HOSTILE])
