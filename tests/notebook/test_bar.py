from types import SimpleNamespace

import IPython
import pytest
from IPython.display import DisplayHandle

from hlr_explorer.notebook import bar
from hlr_explorer.progress import Progress, silent


@pytest.fixture
def shown(monkeypatch):
    """What a notebook would be sent, in order."""
    sent = []
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=object()))
    for method in ("display", "update"):
        monkeypatch.setattr(DisplayHandle, method, lambda _, forms, raw: sent.append(forms))
    return sent


def test_a_script_gets_no_bar():
    with bar.progress_bar() as report:
        assert report is silent


def test_a_short_call_shows_nothing(shown, monkeypatch):
    monkeypatch.setattr(bar, "DELAY_SECONDS", 3600)
    with bar.progress_bar() as report:
        report(Progress("Fitting", 0.5))
    assert shown == []


def test_a_long_call_shows_a_bar_that_goes_even_if_the_call_fails(shown, monkeypatch):
    def interrupted():
        with bar.progress_bar() as report:
            report(Progress("Fitting <sm>", 0.25))
            raise KeyboardInterrupt

    monkeypatch.setattr(bar, "DELAY_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    first, last = (forms["text/html"] for forms in shown)
    assert '<progress value="0.250"></progress> Fitting &lt;sm&gt;' in first
    assert last == ""
