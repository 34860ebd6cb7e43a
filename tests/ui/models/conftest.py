from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hlr_explorer.data.opening import open_field
from hlr_explorer.data.region import Region
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.likelihood.approximation import Approximation


@pytest.fixture
def data_file(tmp_path):
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 150))
    moisture = 20 + np.sin(5 * x) + np.cos(7 * y) + rng.normal(0, 0.2, 150)
    path = tmp_path / "plots.csv"
    pd.DataFrame({"x": x, "y": y, "moisture": moisture}).to_csv(path, index=False)
    return path


@pytest.fixture
def fits(data_file):
    """Two fits to all of `data_file`, and one to its western half."""
    field = open_field(data_file)
    first = Analysis(field.source, family="exponential", approximation=Approximation("nn", 7))
    half = field.within(Region(0, 0, 0.5, 1))
    return [
        fit_field(field, first),
        fit_field(field, replace(first, family="matern52", approximation=Approximation("hlr", 9))),
        fit_field(half, replace(first, region=half.region)),
    ]
