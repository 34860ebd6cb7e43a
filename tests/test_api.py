import pytest

import hlr_explorer as hx

QUICK = {"family": "exponential", "approximation": hx.Approximation("nn", 10)}


def test_a_field_brings_its_covariates_unless_told_otherwise():
    field = hx.open_field("sample:survey", covariates=["clay", "elevation"])
    assert list(hx.fit(field, **QUICK).coefficients)[1:] == ["clay", "elevation"]
    assert hx.fit(field, **QUICK, covariates=()).loglik == hx.fit("sample:survey", **QUICK).loglik


def test_a_model_that_uses_some_of_the_covariates_finds_its_data_again(tmp_path):
    field = hx.open_field("sample:survey", covariates=["clay", "elevation"])
    model = hx.fit(field, **QUICK, covariates="clay")
    model.save(tmp_path / "model.json")
    target = {"x": field.x[:1] + 1e-4, "y": field.y[:1], "covariates": {"clay": [20.0]}}
    for data in (None, field):
        again = hx.load_model(tmp_path / "model.json", data)
        assert again.predict(**target).equals(model.predict(**target))


def test_a_model_refuses_other_readings(tmp_path):
    field = hx.open_field("sample:survey")
    hx.fit(field, **QUICK).save(tmp_path / "model.json")
    other = hx.Field.from_points(field.x, field.y, field.values + 1, crs=field.crs)
    with pytest.raises(hx.InputError, match="does not hold the readings"):
        hx.load_model(tmp_path / "model.json", other)


def test_fitting_something_that_is_no_field_says_what_to_do():
    with pytest.raises(hx.InputError, match="open_field first"):
        hx.fit([1, 2, 3])
