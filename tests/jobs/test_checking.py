import numpy as np

from hlr_explorer.data.opening import open_field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.jobs.checking import run_checks
from hlr_explorer.likelihood.approximation import Approximation


def test_local_variance_sets_the_rocky_mountains_apart_from_the_plains(public_data):
    field = open_field(public_data / "fields/mississippi.csv", distance="flat")
    fixed = ("range", 17.7), ("nugget", 0.0172), ("sill", 0.644)
    analysis = Analysis(family="exponential", fixed=fixed, approximation=Approximation("nn", 10))
    found = run_checks(fit_field(field, analysis), field, print).local_variance
    west, south, east, north = found.bounds
    rows, columns = found.variance.shape
    x, y = np.meshgrid(np.linspace(west, east, columns), np.linspace(south, north, rows))
    colorado = found.variance[(abs(x + 106.2) < 0.8) & (abs(y - 39) < 2)]
    kansas_and_oklahoma = found.variance[(abs(x + 98.5) < 1.5) & (abs(y - 37) < 2)]
    assert np.nanquantile(colorado, 0.1) > np.nanquantile(kansas_and_oklahoma, 0.9)
    assert np.nanmedian(colorado) > 2
    assert np.nanmedian(kansas_and_oklahoma) < 0.5
