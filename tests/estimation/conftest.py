import pytest

from hlr_explorer.data.opening import open_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field


@pytest.fixture(scope="session")
def survey_fit():
    field = open_field("sample:survey")
    return fit_field(field, Analysis(field.source, family="exponential"))
