import pytest

from hlr_explorer.ui.parts.text import plain, table, tag


def test_cells_and_attributes_are_escaped_once():
    inner = tag("b", "<i>", title='"x" & y')
    assert inner == '<b title="&quot;x&quot; &amp; y">&lt;i&gt;</b>'
    assert f"<td>{inner}</td><td>a&lt;b</td>" in table([[inner, "a<b"]])


@pytest.mark.parametrize("formula", ["$$x$$", r"\(x\)", r"\[x\]", "$$$x$$$"])
def test_a_name_that_looks_like_a_formula_loses_its_delimiters_but_not_its_look(formula):
    assert not any(opening in plain(formula) for opening in ("$$", r"\(", r"\["))
    assert plain(formula).replace("\u200b", "") == formula
