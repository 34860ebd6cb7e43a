import re
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import hlr_explorer as hx
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.cost import estimate_cost, require_affordable

FIELD = hx.Field.from_points(*np.random.default_rng(0).random((3, 100_000)))


def analysis(rank):
    return Analysis(approximation=hx.Approximation("hlr", rank, 1))


def test_the_estimate_covers_the_neighbour_lists_and_grows_with_the_rank():
    low, high = (estimate_cost(FIELD, analysis(rank)) for rank in (10, 100))
    assert high.bytes - low.bytes >= 4 * FIELD.n * (200 - 20)
    assert high.seconds > 10 * low.seconds


def test_a_fit_beyond_the_memory_is_refused_with_a_rank_and_a_region_that_fit(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=80e6))
    with pytest.raises(hx.InputError, match="GB of memory") as refusal:
        hx.fit(FIELD, approximation=analysis(100).approximation)
    rank, points = re.search(r"rank (\d+).*most ([\d,]+) points", str(refusal.value)).groups()
    require_affordable(FIELD, analysis(int(rank)))
    require_affordable(FIELD.take(np.arange(int(points.replace(",", "")))), analysis(100))
