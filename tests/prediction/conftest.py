import pytest

from hlr_explorer.prediction import pieces


@pytest.fixture
def many_targets(monkeypatch):
    """Gives a small map the rank of a large one."""
    monkeypatch.setattr(pieces, "_FEW_TARGETS", 0)
